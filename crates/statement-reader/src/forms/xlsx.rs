//! XLSX, read a cell at a time.

use std::io::{Cursor, Read, Seek};

use calamine::{DataRef, Reader, Style, Xlsx};
use memchr::memmem;
use zip::{ZipArchive, ZipWriter};

use super::workbook::{self, Placed};
use super::{Consumer, MAX_INNER_BYTES, ReadSeek};
use crate::row::Sink;
use crate::{ReadError, Result, units};

/// Parts are measured a mebibyte at a time.
const CHUNK: u64 = 1 << 20;
/// For the sheets, which are streamed.
const MAX_STREAMED_BYTES: u64 = 2 << 30;
/// For one row of a sheet, and for what follows its last.
const MAX_ROW_BYTES: u64 = 32 << 20;
/// For the other parts, which are held in memory. Most of that is the texts that cells refer to.
const MAX_HELD_BYTES: u64 = 320 << 20;
/// The places of a sheet's formulas that have no result are held in memory.
const MAX_BLANK_FORMULAS: usize = 8_000_000;
/// What holding a text costs beyond the bytes of its XML. A wide workbook has millions of short ones.
const TEXT_OVERHEAD: u64 = 24;

/// What a first pass over a workbook's parts finds.
#[derive(Default)]
struct Survey {
    has_formulas: bool,
    /// Its writer asks the spreadsheet to work out the formulas, so a result of 0 may only hold the place.
    asks_for_results: bool,
}

pub(super) fn is_workbook(zip: &ZipArchive<impl Read + Seek>) -> bool {
    let parts = ["_rels/.rels", "[Content_Types].xml", "xl/workbook.xml"];
    parts.iter().any(|part| zip.index_for_name(part).is_some())
}

pub(super) fn read(mut zip: ZipArchive<impl Read + Seek>, sink: &mut dyn Consumer) -> Result<()> {
    let max_held = sink.max_held_bytes();
    let survey = survey(&mut zip, MAX_HELD_BYTES.min(max_held))?;
    if zip.validate_header_consistency().is_ok() {
        return read_sheets(Box::new(zip.into_inner()), &survey, sink);
    }
    // A zip describes each part twice, and calamine refuses one whose two times or flags differ. The checksums were right.
    let (mut copy, mut size) = (ZipWriter::new(Cursor::new(Vec::new())), 0);
    for index in 0..zip.len() {
        let part = zip.by_index_raw(index)?;
        size += part.compressed_size();
        if size > MAX_INNER_BYTES.min(max_held) {
            return Err(ReadError::TooLarge);
        }
        copy.raw_copy_file(part)?;
    }
    read_sheets(Box::new(copy.finish()?), &survey, sink)
}

/// Unpacks each part once to count, since the sizes that an archive declares may be wrong.
fn survey(zip: &mut ZipArchive<impl Read + Seek>, max_held: u64) -> Result<Survey> {
    let (mut streamed, mut held, mut chunk) = (0, 0, Vec::new());
    let mut survey = Survey::default();
    for index in 0..zip.len() {
        let mut part = zip.by_index(index)?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let mut in_row = 0;
        loop {
            chunk.clear();
            let read = (&mut part).take(CHUNK).read_to_end(&mut chunk);
            let size = read.map_err(ReadError::broken)? as u64;
            let has = |text: &str| memmem::find(&chunk, text.as_bytes()).is_some();
            if is_sheet {
                // A chunk may end inside the tag.
                survey.has_formulas |= has("f>") || chunk.ends_with(b"f");
                streamed += size;
                in_row = if has("row") { 0 } else { in_row + size };
            } else {
                survey.asks_for_results |= has(r#"fullCalcOnLoad="1""#);
                held += size + TEXT_OVERHEAD * memmem::find_iter(&chunk, b"si>").count() as u64 / 2;
            }
            if streamed > MAX_STREAMED_BYTES || in_row > MAX_ROW_BYTES || held > max_held {
                return Err(ReadError::TooLarge);
            } else if size < CHUNK {
                break;
            }
        }
    }
    Ok(survey)
}

fn read_sheets(
    mut file: Box<dyn ReadSeek + '_>,
    survey: &Survey,
    sink: &mut dyn Sink,
) -> Result<()> {
    file.rewind()?;
    let mut book = Xlsx::new(file).map_err(ReadError::broken)?;
    for sheet in book.sheets_metadata().to_vec() {
        if !workbook::begin(&sheet, sink) {
            continue;
        }
        let blank_formulas = blank_formulas(&mut book, &sheet.name, survey)?;
        let mut reader = (book.worksheet_cells_reader(&sheet.name)).map_err(ReadError::broken)?;
        let is_foreign = |style: &Style| {
            let format = style.number_format.as_ref();
            format.is_some_and(|format| units::is_foreign_format(&format.format_code))
        };
        let foreign = Vec::from_iter(reader.styles().iter().map(is_foreign));
        let is_struck = |style: &Style| style.font.as_ref().is_some_and(|font| font.strikethrough);
        let struck = Vec::from_iter(reader.styles().iter().map(is_struck));
        let cells = std::iter::from_fn(|| reader.next_cell_with_style_id().transpose());
        let cells = cells.map(|cell| {
            let (cell, style) = cell.map_err(ReadError::broken)?;
            Ok(Placed {
                place: cell.get_position(),
                value: cell.get_value().clone(),
                is_foreign: foreign.get(style) == Some(&true),
                is_struck: struck.get(style) == Some(&true),
                lacks_result: blank_formulas.binary_search(&cell.get_position()).is_ok(),
            })
        });
        workbook::pour(cells, sink)?;
    }
    Ok(())
}

/// Where a sheet has formulas that were never worked out. calamine gives a cell's formula or its format, so this is a pass of its own.
fn blank_formulas(
    book: &mut Xlsx<impl Read + Seek>,
    sheet: &str,
    survey: &Survey,
) -> Result<Vec<(u32, u32)>> {
    let (mut blank, mut zero, mut has_results) = (Vec::new(), Vec::new(), false);
    if !survey.has_formulas {
        return Ok(blank);
    }
    let mut reader = (book.worksheet_cells_reader(sheet)).map_err(ReadError::broken)?;
    while let Some(cell) = (reader.next_cell_with_formula_metadata()).map_err(ReadError::broken)? {
        match cell.value {
            _ if cell.formula.is_none() => {}
            DataRef::Empty => blank.push(cell.pos),
            DataRef::Float(0.0) => zero.push(cell.pos),
            _ => has_results = true,
        }
        if blank.len() + zero.len() > MAX_BLANK_FORMULAS {
            return Err(ReadError::TooLarge);
        }
    }
    if survey.asks_for_results && !has_results {
        blank.append(&mut zero);
    }
    blank.sort_unstable();
    Ok(blank)
}
