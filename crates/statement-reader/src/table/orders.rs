//! Takes a row that is an order.

use super::Table;
use crate::cell::narrow;
use crate::figures::Counted;
use crate::left_out::unheaded;
use crate::row::{Row, Stored, is_unreadable};
use crate::signs::Payment;
use crate::{Back, BadRow, Cause, Kind, Line, WholeRow, amount, id, words};

/// As much of a row as is kept to show a person.
const KEPT_CELLS: usize = 100;
const KEPT_CELL_BYTES: usize = 300;
const KEPT_BYTES: usize = 3000;

impl Table<'_> {
    pub(super) fn take_order(
        &mut self,
        row: &Row,
        amount: Result<i64, Cause>,
    ) -> Result<(), BadRow> {
        let (id, written) = (row.text(self.header.id), row.text(self.header.amount));
        self.stray_note = None;
        if let Some(text) = [id, written].into_iter().find(|text| is_unreadable(text)) {
            return Err(row.bad(text, Cause::Unreadable));
        }
        let marks = &mut self.header.marks;
        let mut signs = marks.weigh(row)?;
        signs.among_refunds = self.among_refunds || self.header.lists_refunds;
        let (kind, back) = signs.kind(amount.unwrap_or(0));
        let payment = signs.payment();

        if let Some(bad) = row.id_damage(self.header.id) {
            return Err(bad);
        }
        let id = Some(narrow(id)).filter(|id| id.contains(char::is_alphanumeric));
        match &id {
            Some(id) => id::check(id).map_err(|cause| row.bad(id, cause))?,
            None if kind == Kind::NotPaid && payment != Payment::Unlisted => {}
            None => return Err(row.bad(written, Cause::NoId)),
        }
        let fen = match amount {
            Err(_) if kind == Kind::NotPaid => 0,
            Err(_) if kind == Kind::Refund && words::key(written).is_empty() => 0,
            Err(_) if written.is_empty() => {
                return Err(row.bad(&id.unwrap_or_default(), Cause::NoAmount));
            }
            amount => amount.map_err(|cause| row.bad(written, cause))?,
        };
        if kind != Kind::NotPaid {
            marks.check_currency(row)?;
            let is_foreign = row
                .cell(self.header.amount)
                .is_some_and(|cell| cell.stored == Stored::Foreign);
            if is_foreign && self.reading.layout.unit.is_none() {
                return Err(row.bad(written, Cause::ForeignFormat));
            }
        }

        let is_paid = kind == Kind::Paid && payment == Payment::Paid;
        marks.count(row, is_paid);
        if kind == Kind::Paid && back == Back::Nothing {
            let mut cells = [self.header.id, self.header.amount]
                .into_iter()
                .filter_map(|at| row.cell(at));
            if let Some(cell) = cells.find(|cell| cell.stored == Stored::Struck) {
                return Err(row.bad(cell.text, Cause::Struck));
            }
            (self.header.left_out).watch(row, fen, || marks.say_paid(row));
        }
        let (width, first) = (row.width.unwrap_or(0), || {
            ((row.number, marks.describe(row)), 0)
        });
        match (kind, payment) {
            (Kind::Paid, Payment::Unclear) => self.unclear.get_or_insert_with(first).1 += 1,
            (Kind::Paid, Payment::Blank) => self.blank.get_or_insert_with(first).1 += 1,
            (Kind::Paid, _) => _ = self.paid_widths.insert(width),
            (Kind::NotPaid, Payment::Unlisted) if width > self.header.width => {
                let bad = || row.bad(&marks.describe(row), Cause::TooManyCells);
                self.unlisted_widths.entry(width).or_insert_with(bad);
            }
            _ => {}
        }
        for mark in signs.dissenters().filter(|_| kind == Kind::NotPaid) {
            self.dissent.entry(mark).or_insert_with(first).1 += 1;
        }
        let telling = marks
            .all
            .iter()
            .filter(|mark| mark.role.is_status() || mark.role.is_of_refund());
        let telling = telling.map(|mark| mark.column + 1).max().unwrap_or(0);
        let needed = self
            .header
            .headings
            .last()
            .map_or(0, |(column, _)| column + 1);
        self.last_row.watch(row, needed, telling);
        let summed = &self.header.columns.summed;
        let other = |column: &usize| amount::parse(row.text(*column), self.header.layout.unit).ok();
        self.figures.add_order(&Counted {
            kind,
            back,
            refund_fen: signs.refund_fen,
            is_outgoing: signs.is_outgoing(),
            amounts: std::array::from_fn(|at| {
                if at == 0 {
                    fen
                } else {
                    summed.get(at).and_then(other).unwrap_or(0)
                }
            }),
        });
        if let Some(id) = id.as_ref().filter(|_| {
            self.reading
                .keep_rows
                .contains(&(self.origin.index, row.number))
        }) {
            self.whole_rows.push(self.whole_row(row, id));
        }
        let time = self.times.of(row);
        self.orders += usize::from(id.is_some());
        if id.is_some() && !self.reading.keep_rows.is_empty() {
            self.lines.clear();
        }
        match id {
            Some(id) => self.lines.push(Line {
                id: id.into(),
                kind,
                sheet: self.origin.index,
                row: row.number,
                second: time.and_then(|time| u32::try_from(time.as_second()).ok()?.try_into().ok()),
                fen: fen.abs(),
                back,
                met: false,
            }),
            None => self.unpaid_without_id += 1,
        }
        Ok(())
    }

    fn whole_row(&self, row: &Row, id: &str) -> WholeRow {
        let filled = |column: Option<usize>| {
            Some(row.text(column?))
                .filter(|text| !words::key(text).is_empty())
                .map(str::to_owned)
        };
        let headed = |(column, text): (usize, String)| {
            let heading = self.header.headings.iter().find(|(at, _)| *at == column);
            let heading = heading.map_or_else(|| unheaded(column), |(_, heading)| heading.clone());
            format!("\n{heading}: {text}")
        };
        let cells = row.keep(KEPT_CELLS, KEPT_CELL_BYTES).cells;
        let text = String::from_iter(cells.into_iter().map(headed));
        WholeRow {
            sheet: self.origin.index,
            row: row.number,
            id: id.to_owned(),
            player: filled(self.header.player),
            server: filled(self.header.server),
            text: text[..text.floor_char_boundary(KEPT_BYTES)].to_owned(),
        }
    }
}
