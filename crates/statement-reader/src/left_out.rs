//! Watches what the reading passes over: the columns that are left out, and the values that say nothing in a remark.
//!
//! None of it is assumed to be harmless. If it could mean that a paid row was unpaid, a test or refunded, a person is asked.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::cell::shorten;
use crate::headings::Topic;
use crate::row::{Row, is_unreadable};
use crate::words::{self, Answer};
use crate::{Unit, amount, units};

/// A column with more different values is not one of flags or codes.
const COUNTED_VALUES: usize = 8;
/// Bounds the work on a sheet whose rows are far wider than its header.
const MAX_COLUMNS: usize = 512;

/// A column that a person must say the meaning of.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct DoubtfulColumn {
    pub column: String,
    /// The first paid row that it casts doubt on, and its value there.
    pub row: u64,
    pub value: String,
    pub worry: Worry,
    /// Each value in the paid rows, with how many have it. Empty if there are many different ones.
    pub values: Vec<(String, u64)>,
}

/// Reads on from the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Worry {
    #[error("is a yes or a no, which may say that the order is unpaid, a test or refunded")]
    YesOrNo,
    #[error("is a further amount, which may be a refund or all that was paid")]
    Amount,
    #[error("may say that the order is unpaid, a test or refunded")]
    Words,
    #[error("is not yuan, the only currency that the ledger has")]
    Currency,
    #[error("is an icon, an error or a formula with no result, and can't be read")]
    Unreadable,
    #[error("is all that this column of statuses has, so they may have been pictures or colours")]
    Empty,
    #[error(
        "is blank where other rows show their payment, so the order may be unpaid. If such rows are, give --paid 'HEADING=*'"
    )]
    Unfilled,
}

impl fmt::Display for DoubtfulColumn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            column,
            row,
            value,
            worry,
            ..
        } = self;
        write!(f, "row {row}: {value:?} in the column {column:?} {worry}")
    }
}

struct Watched {
    name: String,
    topic: Topic,
    /// Each value in the paid rows, its first row, and how many have it. `None` once there are too many.
    values: Option<Vec<(String, u64, u64)>>,
    doubt: Option<(u64, String, Worry)>,
    /// The first row where it has an amount, and whether that was ever other than the row's own.
    amount: Option<(u64, String)>,
    is_money: bool,
    is_copy: bool,
    /// Of a column that only a payment fills: whether any row has filled it, and the first that has not.
    is_ever_filled: bool,
    unfilled: Option<(u64, String)>,
    /// One of `values` came in a row that no status calls paid, so this column may be what tells.
    may_be_status: bool,
}

pub(crate) struct LeftOut {
    columns: BTreeMap<usize, Watched>,
    /// The columns that are read whole, and those that the user has had ignored.
    settled: Vec<usize>,
    unit: Unit,
}

/// What a column with no heading is called.
pub(crate) fn unheaded(column: usize) -> String {
    format!("#{}", column + 1)
}

impl LeftOut {
    pub fn new(
        watched: impl Iterator<Item = (usize, String, Topic)>,
        settled: Vec<usize>,
        unit: Unit,
    ) -> Self {
        let columns = watched.map(|(column, name, topic)| (column, Watched::new(name, topic)));
        Self {
            columns: columns.collect(),
            settled,
            unit,
        }
    }

    /// Takes a row that counts as paid, and its amount. It `says_paid` if a status leaves no doubt of that.
    pub fn watch(&mut self, row: &Row, fen: i64, says_paid: impl Fn() -> bool) {
        for cell in row
            .cells
            .iter()
            .take_while(|cell| cell.column < MAX_COLUMNS)
        {
            if !self.settled.contains(&cell.column) {
                let new = || Watched::new(unheaded(cell.column), Topic::Unknown);
                self.columns.entry(cell.column).or_insert_with(new);
            }
        }
        for (column, watched) in &mut self.columns {
            let text = row.text(*column);
            if matches!(watched.topic, Topic::OncePaid | Topic::Received) {
                watched.watch_filling(row.number, text, &says_paid);
            }
            watched.watch(row.number, text, fen, self.unit, &says_paid);
        }
    }

    /// The columns that turned out to have values but no heading.
    pub fn unheaded(&self) -> impl Iterator<Item = String> {
        let names = self
            .columns
            .iter()
            .map(|(column, it)| (unheaded(*column), &it.name));
        names
            .filter(|(number, name)| number == *name)
            .map(|(number, _)| number)
    }

    pub fn doubts(&self) -> Vec<DoubtfulColumn> {
        self.columns.values().filter_map(Watched::doubt).collect()
    }
}

impl Watched {
    fn new(name: String, topic: Topic) -> Self {
        Self {
            name,
            topic,
            values: Some(Vec::new()),
            doubt: None,
            amount: None,
            is_money: topic == Topic::Money,
            is_copy: true,
            is_ever_filled: false,
            unfilled: None,
            may_be_status: false,
        }
    }

    fn watch(&mut self, row: u64, text: &str, fen: i64, unit: Unit, says_paid: impl Fn() -> bool) {
        let is_new = self.count(row, text);
        self.may_be_status |= is_new && self.values.is_some() && !says_paid();
        if self.doubt.is_some() {
            return;
        }
        if matches!(self.topic, Topic::Money | Topic::Unknown) {
            let other = amount::parse(text, unit).unwrap_or(0);
            self.is_copy &= other == fen;
            if other != 0 && self.amount.is_none() {
                self.amount = Some((row, shorten(text)));
                self.is_money |= other.abs() == fen || amount::is_money(text);
            }
        }
        if is_new {
            self.doubt = self
                .worry(text, unit)
                .map(|worry| (row, shorten(text), worry));
        }
    }

    fn watch_filling(&mut self, row: u64, text: &str, says_paid: impl Fn() -> bool) {
        let key = words::key(text);
        if words::is_unfilled(&key) {
            self.unfilled =
                (self.unfilled.take()).or_else(|| (!says_paid()).then(|| (row, shorten(text))));
        } else {
            self.is_ever_filled = true;
        }
    }

    /// Says whether the value has not been weighed yet.
    fn count(&mut self, row: u64, text: &str) -> bool {
        let Some(values) = &mut self.values else {
            return true;
        };
        if let Some((.., rows)) = values.iter_mut().find(|(value, ..)| value == text) {
            *rows += 1;
            return false;
        }
        values.push((shorten(text), row, 1));
        if values.len() > COUNTED_VALUES || shorten(text) != text {
            self.values = None;
        }
        true
    }

    /// What one value suggests by itself.
    fn worry(&self, text: &str, unit: Unit) -> Option<Worry> {
        let is_plain = text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b" -:/.".contains(&byte));
        if is_plain
            && matches!(
                self.topic,
                Topic::Elsewhere
                    | Topic::OncePaid
                    | Topic::Verdict
                    | Topic::Remark
                    | Topic::Money
                    | Topic::Unknown
            )
        {
            return None;
        }
        let key = words::key(text);
        let answer = words::answer(&key);
        match self.topic {
            Topic::Name | Topic::Status | Topic::OncePaid => None,
            Topic::Elsewhere => (words::names_refund(&key)
                || words::names_test(&key)
                || words::sets_row_apart(&key))
            .then_some(Worry::Words),
            _ if is_unreadable(text) => Some(Worry::Unreadable),
            Topic::Remark => words::casts_doubt(&key).then_some(Worry::Words),
            Topic::Received => (!amount::parse(text, unit).is_ok_and(|fen| fen > 0)
                && !key.is_empty())
            .then_some(Worry::Amount),
            Topic::Against if words::is_none(&key) => None,
            Topic::For if answer == Some(Answer::Yes) || words::is_outcome(text) => None,
            Topic::For | Topic::Against if answer.is_some() => Some(Worry::YesOrNo),
            Topic::For | Topic::Against => Some(Worry::Words),
            _ if units::is_foreign_currency(text) => Some(Worry::Currency),
            _ if answer.is_some() && key != "无" => Some(Worry::YesOrNo),
            _ => words::casts_doubt(&key).then_some(Worry::Words),
        }
    }

    fn doubt(&self) -> Option<DoubtfulColumn> {
        let values = self.values.as_deref().unwrap_or_default();
        let first = |(value, row, _): &(String, u64, u64), worry| (*row, value.clone(), worry);
        let is_bit = |(value, ..): &(String, u64, u64)| ["", "0", "1", "-1"].contains(&&**value);
        let is_outcome = |(value, ..): &(String, u64, u64)| words::is_outcome(value);
        let of_all_rows = || match (self.topic, values) {
            (Topic::Status, [only]) if words::key(&only.0).is_empty() => {
                Some(first(only, Worry::Empty))
            }
            (Topic::Verdict, [_, second, ..]) => Some(first(second, Worry::Words)),
            (Topic::OncePaid | Topic::Received, _) if self.is_ever_filled => {
                (self.unfilled.clone()).map(|(row, value)| (row, value, Worry::Unfilled))
            }
            (Topic::Unknown, [_, second, ..]) if values.iter().all(is_bit) => {
                Some(first(second, Worry::YesOrNo))
            }
            _ if self.is_money && !self.is_copy => {
                (self.amount.clone()).map(|(row, value)| (row, value, Worry::Amount))
            }
            (Topic::Elsewhere, _) if self.may_be_status => (values.iter())
                .find(|(value, ..)| words::denies_payment(value))
                .map(|value| first(value, Worry::Words)),
            (Topic::Unknown, _) if self.may_be_status && values.iter().any(is_outcome) => {
                (values.iter().find(|value| !is_outcome(value)))
                    .map(|value| first(value, Worry::Words))
            }
            _ => None,
        };
        let (row, value, worry) = self.doubt.clone().or_else(of_all_rows)?;
        Some(DoubtfulColumn {
            column: self.name.clone(),
            row,
            value,
            worry,
            values: values
                .iter()
                .map(|(value, _, rows)| (value.clone(), *rows))
                .collect(),
        })
    }
}
