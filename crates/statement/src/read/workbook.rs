//! XLSX, read a cell at a time.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Read, Seek};
use std::ops::ControlFlow;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::cell::unguard;
use super::header::{self, Header, Row, SEARCHED_ROWS};
use super::id::SPREADSHEET_DIGITS;
use super::table::Table;
use super::{Result, Statement};
use crate::{BadRow, Cause, Options, StatementError};

/// For all but the sheets, which are streamed. The rest is held in memory.
const MAX_UNPACKED_BYTES: u64 = 512 << 20;
const MAX_COLUMNS: usize = 16_384;

pub(super) fn read(mut file: impl Read + Seek, options: &Options) -> Result<Statement> {
    check_size(&mut file)?;
    file.rewind()?;
    let mut workbook = Xlsx::new(file).map_err(broken)?;
    let (sheet, mut header) = choose_sheet(&mut workbook, options)?;
    header.layout.sheet = Some(sheet.clone());

    let mut table = Table::new(header);
    each_row(&mut workbook, &sheet, |row, values| {
        let texts: Vec<_> = values.iter().map(text).collect();
        let cells: Vec<_> = texts.iter().map(|text| &**text).collect();
        let id = table.header.id;
        let fault = values
            .get(id)
            .and_then(id_fault)
            .map(|cause| BadRow::new(row, cells[id], cause));
        table.push(row, &cells, fault);
        ControlFlow::Continue(())
    })?;
    table.finish()
}

fn check_size(file: impl Read + Seek) -> Result<()> {
    let mut archive = ZipArchive::new(file).map_err(broken)?;
    let mut room = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(broken)?;
        if !part.name_raw().starts_with(b"xl/worksheets/") {
            // Counted, since the size that an archive declares may be wrong.
            room -= io::copy(&mut part.take(room), &mut io::sink()).map_err(broken)?;
        }
        if room == 0 {
            return Err(StatementError::WorkbookTooLarge);
        }
    }
    Ok(())
}

/// The sheet that was asked for, or else the only visible one with a header.
fn choose_sheet<R: Read + Seek>(
    workbook: &mut Xlsx<R>,
    options: &Options,
) -> Result<(String, Header)> {
    let sheets = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| match &options.sheet {
            Some(wanted) => sheet.name == *wanted,
            None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
        });
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = options.sheet.clone().filter(|_| names.is_empty()) {
        return Err(StatementError::NoSuchSheet {
            wanted,
            sheets: workbook.sheet_names(),
        });
    }

    let mut tops = Vec::new();
    for name in names {
        let top = top(workbook, &name)?;
        tops.push((header::likelihood(&top, options), name, top));
    }
    let with_header = tops.iter().filter(|((columns, _), ..)| *columns == 2);
    let with_header: Vec<_> = with_header.map(|(_, name, _)| name.clone()).collect();
    if with_header.len() > 1 {
        return Err(StatementError::SeveralSheets(with_header));
    }
    let likeliest = tops.into_iter().max_by_key(|(likelihood, ..)| *likelihood);
    let (_, name, top) = likeliest.ok_or(StatementError::Empty)?;
    Ok((name, header::find(&top, options)?))
}

fn top<R: Read + Seek>(workbook: &mut Xlsx<R>, sheet: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    each_row(workbook, sheet, |row, values| {
        let cells: Vec<String> = values.iter().map(|value| text(value).into()).collect();
        if cells.iter().any(|cell| !unguard(cell).is_empty()) {
            rows.push((row, cells));
        }
        if rows.len() < SEARCHED_ROWS {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    Ok(rows)
}

fn each_row<R: Read + Seek>(
    workbook: &mut Xlsx<R>,
    sheet: &str,
    mut take: impl FnMut(u64, &[DataRef]) -> ControlFlow<()>,
) -> Result<()> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(broken)?;
    let (mut row, mut values) = (0, Vec::new());
    while let Some(cell) = reader.next_cell().map_err(broken)? {
        let (index, column) = cell.get_position();
        let (cell_row, column) = (u64::from(index) + 1, column as usize);
        if cell_row != row {
            if take(row, &values).is_break() {
                return Ok(());
            }
            values.clear();
            row = cell_row;
        }
        if column < MAX_COLUMNS {
            values.resize(values.len().max(column + 1), DataRef::Empty);
            values[column] = cell.get_value().clone();
        }
    }
    let _ = take(row, &values);
    Ok(())
}

fn text<'a>(value: &'a DataRef) -> Cow<'a, str> {
    match value {
        DataRef::Empty => "".into(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.into()
        }
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Float(number) => decimal(*number).into(),
        DataRef::Bool(truth) => truth.to_string().into(),
        DataRef::DateTime(_) => "#DATE".into(),
        DataRef::Error(error) => error.to_string().into(),
    }
}

/// The decimal that a spreadsheet shows. A cell stores 19.9 as 19.899999999999999, and a formula's result
/// may be further off, but never within the 15 digits that count.
fn decimal(number: f64) -> String {
    let shortest = number.to_string();
    if shortest.len() <= SPREADSHEET_DIGITS {
        return shortest;
    }
    let rounded = format!("{number:.*e}", SPREADSHEET_DIGITS - 1).parse::<f64>();
    rounded.map_or(shortest, |rounded| rounded.to_string())
}

fn id_fault(value: &DataRef) -> Option<Cause> {
    match value {
        DataRef::Float(_) | DataRef::Int(_) => match text(value) {
            digits if digits.contains(['.', '-']) => Some(Cause::IdReformatted),
            digits => (digits.len() > SPREADSHEET_DIGITS).then_some(Cause::IdRounded),
        },
        DataRef::Empty | DataRef::String(_) | DataRef::SharedString(_) => None,
        _ => Some(Cause::IdReformatted),
    }
}

fn broken(error: impl Display) -> StatementError {
    StatementError::BrokenWorkbook(error.to_string())
}
