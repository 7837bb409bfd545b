//! Tells whether a row is the header, and finds the columns in it.

use crate::cell::{has_any, is_among, shorten, word};
use crate::marks::Marks;
use crate::row::{Cell, Row};
use crate::strays::Strays;
use crate::units::{heading_unit, split_unit};
use crate::words::REFUND;
use crate::{Cause, Column, Layout, ReadError, Reading, Result, Unit, headings};

/// How many rows with something in them may stand above the header.
pub(crate) const SEARCHED_ROWS: usize = 100;
const LISTED_HEADINGS: usize = 40;

pub(crate) struct Header {
    pub id: usize,
    pub amount: usize,
    pub marks: Marks,
    pub strays: Strays,
    pub width: usize,
    /// Whether the amounts are those of refunds.
    pub lists_refunds: bool,
    pub layout: Layout,
}

/// The cells of a row that could be the heading of the ids, and those that could be that of the amounts.
pub(crate) struct Candidates<'a> {
    row: &'a Row<'a>,
    ids: Vec<&'a Cell<'a>>,
    amounts: Vec<&'a Cell<'a>>,
}

/// How much a row looks like a header: how many of the two columns it names, then how many cells it fills.
pub(crate) type Likelihood = (usize, usize);

impl<'a> Candidates<'a> {
    pub fn of(row: &'a Row<'a>, reading: &Reading) -> Self {
        let words = Vec::from_iter(row.texts().map(word));
        let bare = Vec::from_iter(words.iter().map(|word| split_unit(word).0));
        let matching = |test: &dyn Fn(usize) -> bool| {
            let found = (0..words.len()).filter(|&index| test(index));
            Some(Vec::from_iter(found.map(|index| &row.cells[index]))).filter(|all| !all.is_empty())
        };
        let columns = |chosen: &Option<String>, groups: &[&str]| match chosen {
            Some(name) => {
                let wanted = word(name);
                let is_wanted = |word: &str| !wanted.is_empty() && word == wanted;
                matching(&|index| row.cells[index].text == name)
                    .or_else(|| matching(&|index| is_wanted(&words[index])))
                    .or_else(|| matching(&|index| is_wanted(bare[index])))
            }
            None => {
                (groups.iter()).find_map(|group| matching(&|index| is_among(group, bare[index])))
            }
        };
        let (layout, ids) = (&reading.layout, headings::ids(reading.key_is_our_order_id));
        Self {
            row,
            ids: columns(&layout.id_column, &ids).unwrap_or_default(),
            amounts: columns(&layout.amount_column, &headings::AMOUNTS).unwrap_or_default(),
        }
    }

    pub fn likelihood(&self) -> Likelihood {
        let named = self.ids.len().min(1) + self.amounts.len().min(1);
        (named, self.row.cells.len())
    }

    /// Why this row is not the header, if it is not.
    pub fn absence(&self) -> Option<ReadError> {
        let column = match (&*self.ids, &*self.amounts) {
            ([], _) => Column::Id,
            (_, []) => Column::Amount,
            ([id], [amount]) if id.column == amount.column => Column::Amount,
            _ => return None,
        };
        Some(self.no_column(column))
    }

    fn no_column(&self, column: Column) -> ReadError {
        ReadError::NoColumn {
            column,
            row: self.row.number,
            headings: self
                .row
                .texts()
                .take(LISTED_HEADINGS)
                .map(shorten)
                .collect(),
        }
    }

    /// `title_unit` is what the rows above said of the unit.
    pub fn header(&self, title_unit: Result<Option<Unit>>, reading: &Reading) -> Result<Header> {
        let (row, asked) = (self.row, &reading.layout);
        let id = self.only(Column::Id, &self.ids)?;
        let amount = self.only(Column::Amount, &self.amounts)?;
        let unit = match asked.unit {
            Some(unit) if reading.unit_is_configured => {
                if heading_unit(row.number, amount.text)?.is_some_and(|named| named != unit) {
                    return Err(row.bad(amount.text, Cause::OtherUnit).into());
                }
                unit
            }
            Some(unit) => unit,
            None => match (heading_unit(row.number, amount.text)?, title_unit) {
                (Some(unit), _) => unit,
                (None, stated) => stated?.unwrap_or(Unit::Yuan),
            },
        };
        let others =
            (row.cells.iter()).filter(|cell| ![id.column, amount.column].contains(&cell.column));
        let marks = Marks::new(row.number, others, unit, asked)?;
        let is_there = |name: &String| row.texts().any(|text| word(text) == word(name));
        if marks.lack_a_column() || !asked.status_columns.iter().all(is_there) {
            return Err(self.no_column(Column::Status));
        }
        let is_ignored = |cell: &Cell| {
            let mut ignored = asked.ignore_columns.iter();
            ignored.any(|name| word(name) == word(cell.text))
                || headings::is_of_something_else(cell.text)
        };
        let ignored = row.cells.iter().filter(|cell| is_ignored(cell));
        let known = (ignored.chain([id, amount]).map(|cell| cell.column))
            .chain(marks.all.iter().map(|mark| mark.column));
        let strays = Strays::beside(known);
        let status = marks.all.iter().find(|mark| mark.role.is_status());
        let layout = Layout {
            sheet: None,
            sheets_left: Vec::new(),
            header_row: row.number,
            id_column: id.text.to_owned(),
            amount_column: amount.text.to_owned(),
            status_column: status.map(|mark| mark.heading.clone()),
            weighed_columns: marks.all.iter().map(|mark| mark.heading.clone()).collect(),
            unit,
        };
        Ok(Header {
            id: id.column,
            amount: amount.column,
            marks,
            strays,
            width: row.width.unwrap_or(usize::MAX),
            lists_refunds: has_any(REFUND, &word(amount.text)),
            layout,
        })
    }

    fn only(&self, column: Column, found: &[&'a Cell<'a>]) -> Result<&'a Cell<'a>> {
        match found {
            [cell] => Ok(cell),
            _ => Err(ReadError::SeveralColumns {
                column,
                row: self.row.number,
                headings: Vec::from_iter(
                    (found.iter().take(LISTED_HEADINGS)).map(|cell| shorten(cell.text)),
                ),
            }),
        }
    }
}

impl Header {
    /// Whether `row` has this header's headings again, over the same columns.
    pub fn is_repeated_by(&self, row: &Row) -> bool {
        let is_at = |column, heading: &str| shorten(row.text(column)) == shorten(heading);
        is_at(self.id, &self.layout.id_column)
            && is_at(self.amount, &self.layout.amount_column)
            && (self.marks.all.iter()).all(|mark| is_at(mark.column, &mark.heading))
    }
}
