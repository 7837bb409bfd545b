//! One row of a table whose headings are fixed, with its cells by their headings.

use super::Header;
use crate::row::{Ending, Row, Stored, is_unreadable};
use crate::{Cause, Unit, amount, id, time};

pub struct Record<'a> {
    pub(super) row: &'a Row<'a>,
    pub(super) header: &'a Header,
}

impl<'a> Record<'a> {
    fn column(&self, name: &str) -> Option<usize> {
        Some(
            self.header
                .known
                .iter()
                .find(|(known, _)| *known == name)?
                .1,
        )
    }

    /// Empty if the table has no such column.
    pub fn text(&self, name: &str) -> &'a str {
        self.column(name).map_or("", |column| self.row.text(column))
    }

    /// Whether a spreadsheet has taken the id in this column for something else.
    pub fn is_damaged(&self, name: &str) -> bool {
        let is_reformatted = matches!(
            id::check(self.text(name)),
            Err(Cause::IdInScientificNotation | Cause::IdReformatted)
        );
        is_reformatted
            || self
                .column(name)
                .and_then(|column| self.row.id_damage(column))
                .is_some()
    }

    /// In fen.
    pub fn amount(&self, name: &str, unit: Unit) -> Result<i64, String> {
        let cell = self.column(name).and_then(|column| self.row.cell(column));
        match amount::parse(self.text(name), unit) {
            _ if cell.is_some_and(|cell| cell.stored == Stored::Foreign) => {
                Err("is shown in another currency than yuan".into())
            }
            _ if cell.is_some_and(|cell| cell.stored == Stored::Struck) => {
                Err("is struck through".into())
            }
            Err(Cause::YuanInFenColumn) => Err("is written in yuan".into()),
            result => result.map_err(|cause| cause.to_string()),
        }
    }

    /// The row's amount, or its coins as if they were yuan.
    pub(super) fn fen(&self) -> Option<i64> {
        let columns = [
            ("amount_yuan", Unit::Yuan),
            ("amount_fen", Unit::Fen),
            ("coins", Unit::Yuan),
        ];
        let (name, unit) = columns
            .into_iter()
            .find(|(name, _)| !self.text(name).is_empty())?;
        self.amount(name, unit).ok()
    }

    pub fn time(&self, name: &str) -> Option<i64> {
        Some(time::parse(self.text(name), time::BEIJING)?.as_millisecond())
    }

    /// What makes the row's cells unfit to be read under their headings.
    pub(super) fn fault(&self) -> Option<String> {
        let (row, width) = (self.row, self.header.width);
        let is_past_header = row.cells.last().is_some_and(|cell| cell.column >= width);
        let unreadable =
            (self.header.known.iter()).find(|(_, column)| is_unreadable(row.text(*column)));
        match row.width {
            _ if row.ending == Ending::InQuote || row.swallowed_rows(width).is_some() => {
                Some("it opens a quote that is not closed".into())
            }
            Some(written) if written > width && is_past_header => Some(
                "it has more cells than the header: a value with the separator in it needs quotes"
                    .into(),
            ),
            Some(written) if written < width && row.ending == Ending::NoLineEnd => {
                Some("the file ends in the middle of it".into())
            }
            _ => unreadable.map(|(name, column)| {
                format!(
                    "{name} {:?} has no value that can be read",
                    row.text(*column)
                )
            }),
        }
    }
}
