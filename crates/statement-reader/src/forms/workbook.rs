//! What XLSX and XLS have in common: cells that are placed, and have types.

use std::borrow::Cow;

use calamine::{DataRef, Sheet, SheetType, SheetVisible};

use crate::id::SPREADSHEET_DIGITS;
use crate::row::{NO_RESULT, Row, Sink, Stored};
use crate::{ReadError, Result};

/// As wide as a sheet can be.
const MAX_COLUMNS: usize = 16_384;

/// A cell, with its row and column from 0.
pub(super) struct Placed<'a> {
    pub place: (u32, u32),
    pub value: DataRef<'a>,
    /// Its number format shows another currency than yuan.
    pub is_foreign: bool,
    pub is_struck: bool,
    /// It is a formula that was never worked out.
    pub lacks_result: bool,
}

/// Starts `sheet`, and says whether its rows are wanted.
pub(super) fn begin(sheet: &Sheet, sink: &mut dyn Sink) -> bool {
    sheet.typ == SheetType::WorkSheet
        && sink.begin(Some(&sheet.name), sheet.visible != SheetVisible::Visible)
}

/// Gathers cells into rows.
pub(super) fn pour<'a>(
    cells: impl Iterator<Item = Result<Placed<'a>>>,
    sink: &mut dyn Sink,
) -> Result<()> {
    let (mut index, mut texts) = (0, Vec::<(usize, Cow<str>, Stored)>::new());
    let mut push = |index: u32, texts: &[(usize, Cow<str>, Stored)]| {
        let cells = texts
            .iter()
            .map(|(column, text, stored)| (*column, &**text, *stored));
        sink.push(&Row::new(u64::from(index) + 1, cells))
    };
    for cell in cells {
        let cell = cell?;
        let (row, column) = cell.place;
        if row != index {
            if !push(index, &texts)? {
                return Ok(());
            }
            texts.clear();
            index = row;
        }
        if texts.len() == MAX_COLUMNS {
            return Err(ReadError::RowTooLarge {
                row: u64::from(row) + 1,
            });
        }
        let (text, stored) = match text(cell.value) {
            _ if cell.lacks_result => (NO_RESULT.into(), Stored::Other),
            (text, Stored::Number) if cell.is_foreign => (text, Stored::Foreign),
            (text, Stored::Text | Stored::Number) if cell.is_struck => (text, Stored::Struck),
            plain => plain,
        };
        texts.push((column as usize, text, stored));
    }
    push(index, &texts).map(drop)
}

fn text(value: DataRef<'_>) -> (Cow<'_, str>, Stored) {
    match value {
        DataRef::Empty => ("".into(), Stored::Text),
        DataRef::SharedString(text) => (text.into(), Stored::Text),
        DataRef::String(text) => (text.into(), Stored::Text),
        DataRef::Int(number) => (number.to_string().into(), Stored::Number),
        DataRef::Float(number) => (decimal(number).into(), Stored::Number),
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => (text.into(), Stored::Other),
        DataRef::Bool(truth) => (truth.to_string().into(), Stored::Other),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            let text = format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}");
            (text.into(), Stored::Other)
        }
        DataRef::Error(error) => (error.to_string().into(), Stored::Other),
    }
}

/// The decimal that a spreadsheet shows. A cell stores 19.9 as 19.899999999999999, and a formula's result
/// may be further off, but never within the 15 digits that count.
pub(super) fn decimal(number: f64) -> String {
    let shortest = number.to_string();
    if shortest.len() <= SPREADSHEET_DIGITS {
        return shortest;
    }
    let rounded = format!("{number:.*e}", SPREADSHEET_DIGITS - 1).parse::<f64>();
    rounded.map_or(shortest, |rounded| rounded.to_string())
}
