//! Tells whether a row is the header, and finds the columns in it.

use crate::cell::{has_any, is_among, shorten, word};
use crate::figures::{Columns, SUMMED_COLUMNS};
use crate::forms::Likelihood;
use crate::headings::{Role, Topic};
use crate::left_out::{LeftOut, unheaded};
use crate::marks::Marks;
use crate::row::{Cell, Row};
use crate::units::{heading_unit, split_unit};
use crate::words::REFUND;
use crate::{Cause, Column, Layout, ReadError, Reading, Result, Unit, headings};

const LISTED_HEADINGS: usize = 40;

pub(crate) struct Header {
    pub id: usize,
    pub amount: usize,
    pub marks: Marks,
    pub left_out: LeftOut,
    pub columns: Columns,
    pub time: Option<usize>,
    pub zone: Option<usize>,
    /// The column that numbers the rows.
    pub serial: Option<usize>,
    pub player: Option<usize>,
    pub server: Option<usize>,
    pub headings: Vec<(usize, String)>,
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
                    // The upper of two rows of headings has only the first half of the name.
                    .or_else(|| {
                        matching(&|index| name.starts_with(&format!("{} ", row.cells[index].text)))
                    })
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
        let time = self.optional(Column::Time, &asked.time_column, headings::TIMES)?;
        let player = self.optional(Column::Player, &asked.player_column, headings::PLAYERS)?;
        let server = self.optional(Column::Player, &None, headings::SERVERS)?;
        let is_ignored =
            |cell: &Cell| (asked.ignore_columns.iter()).any(|name| word(name) == word(cell.text));
        let headed = |names| {
            let is_named =
                |cell: &&Cell| is_among(names, &word(cell.text)) || is_among(names, cell.text);
            let mut named = row.cells.iter().filter(is_named);
            named
                .find(|cell| cell.column != id.column && !is_ignored(cell))
                .map(|cell| cell.column)
        };
        let (zone, serial) = (headed(headings::ZONES), headed(headings::SERIALS));
        let mark = |cell: &Cell| marks.all.iter().find(|mark| mark.column == cell.column);
        let is_read = |cell: &&Cell| {
            let read = [Some(id), Some(amount), time, player, server];
            read.iter().flatten().any(|it| it.column == cell.column)
                || mark(cell).is_some()
                || zone == Some(cell.column)
        };
        let topic = |cell: &Cell| match mark(cell) {
            _ if [id.column, amount.column].contains(&cell.column) => None,
            _ if is_ignored(cell) => None,
            Some(mark) if mark.role.is_status() => Some(Topic::Status).filter(|_| !mark.is_named),
            Some(mark) if mark.role == Role::Remark => Some(Topic::Remark),
            Some(mark) if mark.role == Role::Aside && mark.names_refunds() => None,
            Some(mark) if matches!(mark.role, Role::Aside | Role::LooseType) => {
                Some(headings::topic(cell.text))
                    .filter(|topic| *topic == Topic::Against)
                    .or(Some(Topic::Elsewhere))
            }
            Some(_) => None,
            None => Some(headings::topic(cell.text)),
        };
        let watched = (row.cells.iter())
            .filter_map(|cell| Some((cell.column, shorten(cell.text), topic(cell)?)));
        let by_number = (asked.ignore_columns.iter()).filter_map(|name| {
            name.strip_prefix('#')?
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
        });
        let by_number = Vec::from_iter(by_number.filter(|column| row.cell(*column).is_none()));
        let left = row
            .cells
            .iter()
            .filter(|cell| !is_read(cell))
            .map(|cell| shorten(cell.text));
        let columns_left = left
            .chain(by_number.iter().copied().map(unheaded))
            .collect();
        let settled = row.cells.iter().map(|cell| cell.column).chain(by_number);
        let left_out = LeftOut::new(watched, settled.collect(), unit);

        let others = (row.cells.iter())
            .filter(|cell| cell.column != amount.column && headings::is_other_amount(cell.text));
        let summed = Vec::from_iter([amount].into_iter().chain(others).take(SUMMED_COLUMNS));
        let refunds = marks
            .all
            .iter()
            .filter(|mark| mark.role == Role::RefundAmount);
        let columns = Columns {
            id: id.column,
            summed: summed.iter().map(|cell| cell.column).collect(),
            names: Vec::from_iter(
                summed
                    .iter()
                    .map(|cell| split_unit(&word(cell.text)).0.replace('总', "")),
            ),
            refunds: refunds.map(|mark| mark.column).collect(),
            unit,
        };
        let status = marks.all.iter().find(|mark| mark.role.is_status());
        let layout = Layout {
            sheet: None,
            sheets: Vec::new(),
            sheets_left: Vec::new(),
            header_row: row.number,
            id_column: id.text.to_owned(),
            amount_column: amount.text.to_owned(),
            status_column: status.map(|mark| mark.heading.clone()),
            weighed_columns: marks.all.iter().map(|mark| mark.heading.clone()).collect(),
            time_column: time.map(|cell| cell.text.to_owned()),
            player_column: player.map(|cell| cell.text.to_owned()),
            columns_left,
            unit,
        };
        Ok(Header {
            id: id.column,
            amount: amount.column,
            left_out,
            columns,
            time: time.map(|cell| cell.column),
            zone,
            serial,
            player: player.map(|cell| cell.column),
            server: server.map(|cell| cell.column),
            headings: row
                .cells
                .iter()
                .map(|cell| (cell.column, shorten(cell.text)))
                .collect(),
            marks,
            width: row.width.unwrap_or(usize::MAX),
            lists_refunds: has_any(REFUND, &word(amount.text)),
            layout,
        })
    }

    /// The column that the user has `chosen`, or else the first of the `usual` that there is.
    fn optional(
        &self,
        column: Column,
        chosen: &Option<String>,
        usual: &str,
    ) -> Result<Option<&'a Cell<'a>>> {
        let find = |name: &str| {
            // What is in brackets, such as a time zone, is no part of the name.
            let is_named = |cell: &&Cell| {
                [
                    cell.text,
                    cell.text.split(['(', '（']).next().unwrap_or_default(),
                ]
                .map(word)
                .contains(&word(name))
            };
            self.row.cells.iter().find(is_named)
        };
        match chosen {
            Some(name) => find(name).map(Some).ok_or_else(|| self.no_column(column)),
            None => Ok(usual.split(' ').find_map(find)),
        }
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
