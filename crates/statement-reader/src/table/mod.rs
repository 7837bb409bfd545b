//! Takes the rows under the header, and accounts for each as an order, a total or a note.

mod notes;
mod orders;
mod totals;

use std::collections::{BTreeMap, BTreeSet};

use self::notes::is_prose;
use self::totals::Totals;
use crate::header::{Candidates, Header};
use crate::row::Row;
use crate::{BadRow, Cause, Line, ReadError, Reading, Result, Statement, Warning, amount};

/// A file's orders are held in memory.
pub(crate) const MAX_ORDERS: usize = 5_000_000;
const LISTED_BAD_ROWS: usize = 20;

/// The first of some rows, and how many they are.
type Tally<T> = Option<(T, u64)>;

pub(crate) struct Table<'a> {
    reading: &'a Reading,
    header: Header,
    lines: Vec<Line>,
    unpaid_without_id: u64,
    totals: Totals,
    /// The row before was the heading of a summary with this many cells, as in `总交易单数,总交易额`.
    summary_width: Option<usize>,
    /// The last title announced a list of refunds.
    among_refunds: bool,
    /// The widths of paid rows, and the first row of each width whose status the user did not name.
    /// A stray separator puts another cell under the status, and must not make a payment look unpaid.
    paid_widths: BTreeSet<usize>,
    unlisted_widths: BTreeMap<usize, BadRow>,
    unclear: Tally<(u64, String)>,
    blank: Tally<(u64, String)>,
    /// For each mark, the rows that it made unpaid though the user named their status as paid.
    dissent: BTreeMap<usize, ((u64, String), u64)>,
    ignored: Tally<u64>,
    skipped: Tally<u64>,
    bad_rows: Vec<BadRow>,
    bad_count: u64,
}

impl<'a> Table<'a> {
    pub fn new(header: Header, among_refunds: bool, reading: &'a Reading) -> Self {
        Self {
            reading,
            header,
            lines: Vec::new(),
            unpaid_without_id: 0,
            totals: Totals::default(),
            summary_width: None,
            among_refunds,
            paid_widths: BTreeSet::new(),
            unlisted_widths: BTreeMap::new(),
            unclear: None,
            blank: None,
            dissent: BTreeMap::new(),
            ignored: None,
            skipped: None,
            bad_rows: Vec::new(),
            bad_count: 0,
        }
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        if self.lines.len() > MAX_ORDERS {
            return Err(ReadError::TooManyOrders);
        }
        if let Err(bad) = self.take(row) {
            self.refuse(bad);
        }
        Ok(())
    }

    fn refuse(&mut self, bad: BadRow) {
        self.bad_count += 1;
        if self.bad_rows.len() < LISTED_BAD_ROWS {
            self.bad_rows.push(bad);
        }
    }

    fn last_id(&self) -> Option<&str> {
        self.lines.last().map(|line| &*line.id)
    }

    fn take(&mut self, row: &Row) -> Result<(), BadRow> {
        if let Some(bad) = row.swallowed_rows(self.header.width) {
            return Err(bad);
        }
        if self.reading.skip_rows.contains(&row.number) {
            self.skipped.get_or_insert((row.number, 0)).1 += 1;
            return Ok(());
        }
        let (id, written) = (row.text(self.header.id), row.text(self.header.amount));
        if id == self.header.layout.id_column && self.header.is_repeated_by(row) {
            return Ok(());
        }
        let amount = amount::parse(written, self.header.layout.unit);
        let overflow = row.overflow(self.header.width, self.header.amount);
        if self.take_total(row, amount.ok(), overflow.is_some()) {
            return Ok(());
        }
        if let Some(bad) = overflow {
            return Err(bad);
        }
        if amount.is_err() && Candidates::of(row, self.reading).absence().is_none() {
            return Err(row.bad(row.cells[0].text, Cause::OtherHeader));
        }
        if amount.is_err() && (is_prose(id) || !id.contains(char::is_alphanumeric)) {
            return self.take_note(row);
        }
        self.take_order(row, amount)
    }

    pub fn finish(mut self) -> Result<Statement> {
        for (width, bad) in std::mem::take(&mut self.unlisted_widths) {
            if !self.paid_widths.contains(&width) {
                self.refuse(bad);
            }
        }
        for bad in self.header.strays.take_doubts() {
            self.refuse(bad);
        }
        if self.bad_count > 0 {
            self.bad_rows.sort_by_key(|bad| bad.row);
            return Err(ReadError::BadRows {
                first: self.bad_rows,
                count: self.bad_count,
            });
        }
        // A status column that is empty from top to bottom is as good as none.
        let blank = self
            .blank
            .filter(|(_, count)| *count < self.lines.len() as u64);
        let marks = &self.header.marks.all;
        let dissent = (self.dissent.into_iter()).find(|(mark, _)| !marks[*mark].is_settled());
        let statuses = self.header.marks.into_counts();
        let doubts = [self.unclear, blank, dissent.map(|(_, rows)| rows)];
        if let Some(((row, values), _)) = doubts.iter().flatten().min() {
            return Err(ReadError::UnclearStatus {
                row: *row,
                values: values.clone(),
                count: doubts.iter().flatten().map(|(_, count)| count).sum(),
                found: statuses,
            });
        }
        let warnings = [
            self.totals.misfit(),
            (self.ignored).map(|(first_row, count)| Warning::RowsIgnored { first_row, count }),
            (self.skipped).map(|(first_row, count)| Warning::RowsSkipped { first_row, count }),
        ];
        self.lines.sort_unstable();
        Ok(Statement {
            layout: self.header.layout,
            lines: self.lines,
            unpaid_without_id: self.unpaid_without_id,
            statuses,
            warnings: warnings.into_iter().flatten().collect(),
        })
    }
}
