//! Takes the rows under the header, and accounts for each as an order, a total or a note.

mod last_row;
mod notes;
mod orders;
mod times;

use std::collections::{BTreeMap, BTreeSet};

use self::last_row::LastRow;
use self::notes::is_prose;
pub(crate) use self::notes::is_total_label;
use self::times::Times;
use crate::figures::Figures;
use crate::footers::List;
use crate::header::{Candidates, Header};
use crate::row::{Ending, KeptRow, Row};
use crate::{
    BadRow, Cause, Line, ReadError, Reading, Result, Spot, Statement, Unit, Warning, WholeRow,
    amount,
};

/// A file's orders are held in memory.
const MAX_ORDERS: usize = 5_000_000;
const LISTED_BAD_ROWS: usize = 20;

/// The first of some rows, and how many they are.
type Tally<T> = Option<(T, u64)>;

/// Where in the file a table is.
#[derive(Clone)]
pub(crate) struct Origin {
    pub name: Option<String>,
    /// The sheet's own name and its file's, without folder or extension.
    pub titles: Vec<String>,
    /// Among the sheets that list orders.
    pub index: u16,
    pub earlier_orders: usize,
    /// The sheet's name or its title announces a list of refunds.
    pub among_refunds: bool,
}

/// One table's orders, in the order of its rows, and its figures, which may be about other sheets too.
pub(crate) struct Part {
    pub statement: Statement,
    pub figures: Figures,
}

pub(crate) struct Table<'a> {
    reading: &'a Reading,
    origin: Origin,
    header: Header,
    /// As written, to know them again at the top of each page.
    heading_rows: Vec<KeptRow>,
    /// While whole rows are being fetched, only the latest.
    lines: Vec<Line>,
    orders: usize,
    times: Times,
    pub whole_rows: Vec<WholeRow>,
    unpaid_without_id: u64,
    figures: Figures,
    last_row: LastRow,
    list: List,
    /// The first text since the last order that is not understood.
    stray_note: Option<BadRow>,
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
    skipped_fen: i64,
    bad_rows: Vec<BadRow>,
    bad_count: u64,
}

impl<'a> Table<'a> {
    pub fn new(
        header: Header,
        heading_rows: Vec<KeptRow>,
        origin: Origin,
        reading: &'a Reading,
    ) -> Self {
        Self {
            reading,
            figures: Figures::new(header.columns.clone()),
            times: Times::new(&header),
            orders: 0,
            among_refunds: origin.among_refunds,
            origin,
            header,
            heading_rows,
            whole_rows: Vec::new(),
            lines: Vec::new(),
            unpaid_without_id: 0,
            last_row: LastRow::default(),
            list: List::default(),
            stray_note: None,
            paid_widths: BTreeSet::new(),
            unlisted_widths: BTreeMap::new(),
            unclear: None,
            blank: None,
            dissent: BTreeMap::new(),
            ignored: None,
            skipped: None,
            skipped_fen: 0,
            bad_rows: Vec::new(),
            bad_count: 0,
        }
    }

    pub fn unit(&self) -> Unit {
        self.header.layout.unit
    }

    pub fn has_statuses(&self) -> bool {
        self.header.layout.status_column.is_some()
    }

    pub fn orders(&self) -> usize {
        self.orders
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        let max = self.reading.max_orders.unwrap_or(MAX_ORDERS);
        if self.origin.earlier_orders + self.orders > max {
            return Err(ReadError::TooManyOrders(max));
        } else if self.figures.are_too_many() {
            return Err(ReadError::TooLarge);
        }
        let before = self.figures.rows();
        if let Err(bad) = self.take(row) {
            self.refuse(bad);
        }
        if let Some(column) = self.header.serial {
            let is_order = self.figures.rows() > before;
            (self.figures.serials).watch(row.number, row.text(column), is_order);
        }
        Ok(())
    }

    fn refuse(&mut self, bad: BadRow) {
        self.bad_count += 1;
        if self.bad_rows.len() < LISTED_BAD_ROWS {
            self.bad_rows.push(bad);
        }
    }

    /// A number with no sheet is of the first.
    fn is_skipped(&self, row: u64) -> bool {
        let is_here = |spot: &Spot| {
            spot.sheet == self.origin.name || (spot.sheet.is_none() && self.origin.index == 0)
        };
        (self.reading.skip_rows.iter()).any(|spot| spot.row == row && is_here(spot))
    }

    fn last_id(&self) -> Option<&str> {
        self.lines.last().map(|line| &*line.id)
    }

    fn take(&mut self, row: &Row) -> Result<(), BadRow> {
        if let Some(bad) = row.swallowed_rows(self.header.width) {
            return Err(bad);
        }
        if row.ending == Ending::InQuote {
            return Err(row.bad(row.cells[row.cells.len() - 1].text, Cause::UnclosedQuote));
        }
        let (id, written) = (row.text(self.header.id), row.text(self.header.amount));
        let amount = amount::parse(written, self.header.layout.unit);
        if self.is_skipped(row.number) {
            self.skipped.get_or_insert((row.number, 0)).1 += 1;
            self.skipped_fen = self.skipped_fen.saturating_add(amount.unwrap_or(0));
            self.figures.add_skipped(amount.unwrap_or(0));
            return Ok(());
        }
        let repeats = |headings: &KeptRow| {
            let cells = headings
                .cells
                .iter()
                .map(|(column, text)| (*column, &**text));
            cells.eq(row.cells.iter().map(|cell| (cell.column, cell.text)))
        };
        if amount.is_err() && self.heading_rows.iter().any(repeats) {
            self.figures.end_summary();
            return Ok(());
        }
        let overflow = row.overflow(self.header.width, self.header.amount);
        if self.take_total(row, amount.ok(), overflow.is_some()) {
            return Ok(());
        }
        let is_note = amount.is_err() && (is_prose(id) || !id.contains(char::is_alphanumeric));
        if let Some(bad) = overflow {
            return Err(bad);
        }
        if amount.is_err() && Candidates::of(row, self.reading).absence().is_none() {
            return Err(row.bad(row.cells[0].text, Cause::OtherHeader));
        }
        if is_note || (row.cells.len() == 1 && is_prose(row.cells[0].text) && amount.is_err()) {
            return self.take_note(row);
        }
        self.take_order(row, amount)
    }

    /// `sheet` is its name, if it is one of several.
    pub fn finish(mut self, sheet: Option<String>) -> Result<Part> {
        for (width, bad) in std::mem::take(&mut self.unlisted_widths) {
            if !self.paid_widths.contains(&width) {
                self.refuse(bad);
            }
        }
        let summary = self.figures.open_summary().map(KeptRow::row);
        let summary = summary.map(|headings| headings.bad(headings.cells[0].text, Cause::CutShort));
        let ends = [
            self.last_row.fault.take(),
            self.stray_note.take(),
            summary,
            self.list.unclosed.take(),
        ];
        for bad in ends.into_iter().flatten() {
            self.refuse(bad);
        }
        if self.bad_count > 0 {
            self.bad_rows.sort_by_key(|bad| bad.row);
            return Err(ReadError::BadRows {
                first: self.bad_rows,
                count: self.bad_count,
            });
        }
        let doubtful = self.header.left_out.doubts();
        if !doubtful.is_empty() {
            return Err(ReadError::DoubtfulColumns(doubtful));
        }
        let marks = &self.header.marks.all;
        let dissent = (self.dissent.into_iter()).find(|(mark, _)| !marks[*mark].is_settled());
        let statuses = self.header.marks.into_counts();
        let doubts = [self.unclear, self.blank, dissent.map(|(_, rows)| rows)];
        if let Some(((row, values), _)) = doubts.iter().flatten().min() {
            return Err(ReadError::UnclearStatus {
                row: *row,
                values: values.clone(),
                count: doubts.iter().flatten().map(|(_, count)| count).sum(),
                found: statuses,
            });
        }
        let amount_fen = self.skipped_fen;
        let spot = |row| Spot {
            sheet: sheet.clone(),
            row,
        };
        let unknown_zone = self.times.unknown_zone();
        if unknown_zone.is_some() {
            self.lines.iter_mut().for_each(|line| line.second = None);
        }
        let warnings = [
            unknown_zone.map(|row| Warning::ZoneUnknown { at: spot(row) }),
            (self.ignored).map(|(row, count)| Warning::RowsIgnored {
                first: spot(row),
                count,
            }),
            (self.skipped).map(|(row, count)| Warning::RowsSkipped {
                first: spot(row),
                count,
                amount_fen,
            }),
        ];
        let mut layout = self.header.layout;
        layout.columns_left.extend(self.header.left_out.unheaded());
        let statement = Statement {
            layout,
            lines: self.lines,
            unpaid_without_id: self.unpaid_without_id,
            statuses,
            warnings: warnings.into_iter().flatten().collect(),
            proofs: Vec::new(),
            month: self.times.month,
        };
        Ok(Part {
            statement,
            figures: self.figures,
        })
    }
}
