//! Takes a row that is an order.

use super::Table;
use crate::cell::narrow;
use crate::row::Row;
use crate::signs::Payment;
use crate::{BadRow, Cause, Kind, Line, id, words};

impl Table<'_> {
    pub(super) fn take_order(
        &mut self,
        row: &Row,
        amount: Result<i64, Cause>,
    ) -> Result<(), BadRow> {
        let (id, written) = (row.text(self.header.id), row.text(self.header.amount));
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
        }

        let is_paid = kind == Kind::Paid && payment == Payment::Paid;
        marks.count(row, is_paid);
        self.header.strays.watch(row, is_paid);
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
        self.totals.add_order(kind, fen, back);
        match id {
            Some(id) => self.lines.push(Line {
                id: id.into(),
                kind,
                row: row.number,
                fen: fen.abs(),
                back,
                met: false,
            }),
            None => self.unpaid_without_id += 1,
        }
        Ok(())
    }
}
