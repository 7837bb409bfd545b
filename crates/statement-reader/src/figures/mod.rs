//! A file must account for itself: every count, sum and page number that it states is checked against its rows.
//!
//! `stated` takes the figures from titles, totals and notes, with `numerals`, `sentence` and `label` to read their words.
//! `tally` adds up the orders, and `check` holds the one against the other. `serials` looks for a gap in the rows' numbers.

mod check;
mod label;
mod numerals;
mod sentence;
mod serials;
mod stated;
mod tally;

use std::collections::BTreeSet;

pub(crate) use self::check::{Listed, check};
use self::label::Label;
use self::serials::Serials;
pub(crate) use self::stated::Columns;
pub(crate) use self::tally::{Counted, SUMMED_COLUMNS};
use self::tally::{Rows, Tally};
use crate::row::KeptRow;

/// Each figure keeps the tally of the rows above it.
const MAX_FIGURES: usize = 100_000;

/// The figures of one sheet, and what its rows add up to.
pub(crate) struct Figures {
    pub columns: Columns,
    pub serials: Serials,
    tally: Tally,
    /// The tally at each place where figures stand.
    places: Vec<Tally>,
    stated: Vec<Figure>,
    pages: Pages,
    /// Each row that says how many rows an export stops at, and that number.
    limits: Vec<(u64, i64)>,
    /// The headings of a summary, while the lines under them go on.
    summary: Option<KeptRow>,
    /// Such headings, until the first of those lines.
    pending: Option<KeptRow>,
    /// Such headings that no line followed.
    unanswered: Option<KeptRow>,
}

/// With both a count and an amount, as for `合计：3`, it may be either.
#[derive(Clone)]
struct Figure {
    row: u64,
    /// Among `places`.
    at: usize,
    label: Label,
    count: Option<i64>,
    fen: Option<i64>,
    /// How many rows or fen it may be off by, for having been rounded.
    slack: i64,
    /// The column of a summary that it stands in.
    series: Option<usize>,
}

#[derive(Default)]
struct Pages {
    marks: usize,
    seen: BTreeSet<i64>,
    /// The highest page number, and the row that gives it.
    last: (i64, u64),
}

impl Pages {
    fn note(&mut self, row: u64, is_count: bool, number: i64) {
        self.marks += 1;
        self.last = self.last.max((number, row));
        if !is_count {
            self.seen.insert(number);
        }
    }
}

impl Figures {
    pub fn new(columns: Columns) -> Self {
        Self {
            columns,
            serials: Serials::default(),
            tally: Tally::default(),
            places: Vec::new(),
            stated: Vec::new(),
            pages: Pages::default(),
            limits: Vec::new(),
            summary: None,
            pending: None,
            unanswered: None,
        }
    }

    pub fn add_order(&mut self, row: &Counted) {
        self.tally.add(row);
        self.end_summary();
    }

    pub fn add_skipped(&mut self, fen: i64) {
        let amounts = std::array::from_fn(|column| if column == 0 { fen } else { 0 });
        self.tally.add_to(Rows::WithSkipped, 1, amounts);
        self.end_summary();
    }

    /// What follows is not a line of a summary.
    pub fn end_summary(&mut self) {
        (self.summary, self.pending, self.unanswered) = (None, None, None);
    }

    pub fn is_in_summary(&self) -> bool {
        self.summary.is_some()
    }

    /// The headings of a summary under the last order, if its figures never came.
    pub fn open_summary(&self) -> Option<&KeptRow> {
        self.unanswered.as_ref().or(self.pending.as_ref())
    }

    /// The orders and the skipped rows so far.
    pub fn rows(&self) -> i64 {
        self.tally.count(Rows::WithSkipped)
    }

    /// The sum of the amounts as written.
    pub fn written(&self) -> i64 {
        self.tally.sum(Rows::All, 0)
    }

    /// Whether no order has come since the last figure.
    pub fn is_among_totals(&self) -> bool {
        self.places.last() == Some(&self.tally)
    }

    pub fn are_too_many(&self) -> bool {
        self.len() > MAX_FIGURES
    }

    /// Whether `row` gave a figure for all of the orders, as 充值金额：104元 does, and not for some order of its own.
    pub fn are_of_all_in(&self, row: u64) -> bool {
        (self.stated.last()).is_some_and(|last| last.row == row && !last.label.is_narrowed)
    }

    fn len(&self) -> usize {
        self.stated.len() + self.pages.marks + self.limits.len()
    }

    fn place(&mut self) -> usize {
        if !self.is_among_totals() {
            self.places.push(self.tally);
        }
        self.places.len() - 1
    }
}
