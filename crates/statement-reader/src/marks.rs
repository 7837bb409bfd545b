//! The columns that mark a row as paid, unpaid, refunded or in another currency, and the values found in them.

use crate::cell::{shorten, word};
use crate::headings::{self, Role, Topic};
use crate::row::{Cell, Row, is_unreadable};
use crate::signs::Signs;
use crate::words::{self, Word};
use crate::{BadRow, Cause, Result, StatementLayout, StatusCount, Unit, amount, units};

/// A column with more different values holds no statuses. The rest are weighed, but not counted.
const COUNTED_VALUES: usize = 40;
/// As in `--paid 支付时间=*`: whatever a filled cell has.
const ANY_VALUE: &str = "*";

pub(crate) struct Mark {
    pub column: usize,
    pub heading: String,
    pub role: Role,
    /// If not, it is a status only because the user says so, and the words that topup knows may mean the opposite in it.
    pub is_headed_as_status: bool,
    /// Of a refund's amount, or else of the table's.
    unit: Unit,
    /// The values that the user has named, as keys.
    paid: Vec<String>,
    refunded: Vec<String>,
    /// Whether the user has named any value together with this heading.
    pub is_named: bool,
    /// Its heading asks a question such as 是否测试, where yes does not mean paid.
    is_against: bool,
    seen: Vec<(Word, StatusCount)>,
}

pub(crate) struct Marks {
    pub all: Vec<Mark>,
    paid_is_listed: bool,
}

impl Marks {
    /// Finds the marks among the header's other `cells`.
    pub fn new<'a>(
        row: u64,
        cells: impl Iterator<Item = &'a Cell<'a>>,
        unit: Unit,
        layout: &StatementLayout,
    ) -> Result<Self> {
        let role = |cell: &Cell| {
            let is_in = |names: &[String]| names.iter().any(|name| word(name) == word(cell.text));
            if is_in(&layout.ignore_columns) {
                None
            } else if is_in(&layout.status_columns) {
                Some(Role::Status)
            } else {
                // Naming a value under a heading has that column read.
                let is_named = |values| !named_for(cell.text, false, values).is_empty();
                let takes_any =
                    named_for(cell.text, false, &layout.paid).contains(&ANY_VALUE.into());
                match headings::role(cell.text) {
                    None if takes_any => Some(Role::PaymentStatus),
                    None | Some(Role::Aside | Role::Remark) if is_named(&layout.paid) => {
                        Some(Role::Status)
                    }
                    None if is_named(&layout.refunded) => Some(Role::Aside),
                    role => role,
                }
            }
        };
        let mut found = Vec::from_iter(cells.filter_map(|cell| Some((cell, role(cell)?))));
        // Beside a 支付状态, 充值状态 is about delivery. Alone, it is the payment's.
        if found.iter().all(|(_, role)| *role != Role::PaymentStatus) {
            for (cell, role) in &mut found {
                if *role == Role::Status && cell.text.contains("充值") {
                    *role = Role::PaymentStatus;
                }
            }
        }
        let has_statuses = found.iter().any(|(_, role)| role.is_status());
        let mut all = Vec::new();
        for (cell, role) in found {
            // A code such as 1 means something else in each column, so with no heading it is only for these.
            let takes_bare =
                role.is_status() || role == Role::Type || (role.is_type() && !has_statuses);
            let own_unit = match role {
                Role::RefundAmount => units::heading_unit(row, cell.text)?,
                _ => None,
            };
            all.push(Mark {
                column: cell.column,
                heading: shorten(cell.text),
                role,
                is_headed_as_status: headings::role(cell.text).is_some_and(Role::is_status),
                is_against: headings::topic(cell.text) == Topic::Against,
                unit: own_unit.unwrap_or(unit),
                paid: named_for(cell.text, takes_bare, &layout.paid),
                refunded: named_for(cell.text, takes_bare, &layout.refunded),
                is_named: !named_for(cell.text, false, &layout.paid).is_empty(),
                seen: Vec::new(),
            });
        }
        Ok(Self {
            all,
            paid_is_listed: !layout.paid.is_empty(),
        })
    }

    /// Whether statuses were named as paid, and no column could have them.
    pub fn lack_a_column(&self) -> bool {
        self.paid_is_listed && self.all.iter().all(|mark| mark.paid.is_empty())
    }

    pub fn weigh(&self, row: &Row) -> Result<Signs, BadRow> {
        let mut signs = Signs {
            paid_is_listed: self.paid_is_listed,
            ..Signs::default()
        };
        for mark in &self.all {
            let text = row.text(mark.column);
            if is_unreadable(text) && !matches!(mark.role, Role::Aside | Role::Remark) {
                return Err(row.bad(text, Cause::Unreadable));
            }
            let (word, figure) = if mark.role == Role::RefundAmount && amount::is_numeric(text) {
                let fen = amount::parse(text, mark.unit).map_err(|cause| row.bad(text, cause))?;
                (Word::Silent, Some(fen.abs()))
            } else {
                let word = mark.word(text);
                (word, words::figure(text).filter(|_| word.is_refund()))
            };
            signs.words.push((mark.role, word));
            // Of several figures the largest is the whole refund, and the others are its parts in cash and coupons.
            signs.refund_fen = signs.refund_fen.max(figure.filter(|fen| *fen > 0));
        }
        Ok(signs)
    }

    /// Whether some status says in so many words that the row was paid, as 正常 does not.
    pub fn say_paid(&self, row: &Row) -> bool {
        let mut statuses = self.all.iter().filter(|mark| mark.role.is_status());
        statuses.any(|mark| mark.says_paid(row.text(mark.column)))
    }

    /// Refuses a row whose amount is in another currency or unit than the table is read in.
    pub fn check_currency(&self, row: &Row) -> Result<(), BadRow> {
        for mark in &self.all {
            let text = row.text(mark.column);
            let cause = match mark.role {
                Role::Currency | Role::Unit => mark.currency_fault(text),
                _ => None,
            };
            if let Some(cause) = cause {
                return Err(row.bad(text, cause));
            }
        }
        Ok(())
    }

    pub fn count(&mut self, row: &Row, is_paid: bool) {
        for mark in self.all.iter_mut().filter(|mark| mark.is_counted()) {
            let text = row.text(mark.column);
            if mark.find(text).is_none()
                && mark.seen.len() < COUNTED_VALUES
                && shorten(text) == text
            {
                let word = mark.word(text);
                let count = StatusCount {
                    column: mark.heading.clone(),
                    value: text.to_owned(),
                    meaning: word.meaning(),
                    rows: 0,
                    paid_rows: 0,
                };
                mark.seen.push((word, count));
            }
            if let Some(index) = mark.find(text) {
                let count = &mut mark.seen[index].1;
                count.rows += 1;
                count.paid_rows += u64::from(is_paid);
            }
        }
    }

    /// The row's statuses and types, for a person to read.
    pub fn describe(&self, row: &Row) -> String {
        let counted = self.all.iter().filter(|mark| mark.is_counted());
        let texts = counted.map(|mark| shorten(row.text(mark.column)));
        Vec::from_iter(texts.filter(|text| !text.is_empty()).take(8)).join(", ")
    }

    /// The values found. A column that never said anything about a payment is left out.
    pub fn into_counts(self) -> Vec<StatusCount> {
        let speaks = |mark: &Mark| mark.seen.iter().any(|(word, _)| *word != Word::Silent);
        let seen = self
            .all
            .into_iter()
            .filter(speaks)
            .flat_map(|mark| mark.seen);
        seen.map(|(_, count)| count).collect()
    }
}

impl Mark {
    /// Whether the user has said which of this column's values mean paid, so that the others mean unpaid.
    pub fn is_settled(&self) -> bool {
        self.is_named || self.seen.iter().any(|(word, _)| *word == Word::Listed)
    }

    pub fn names_refunds(&self) -> bool {
        !self.refunded.is_empty()
    }

    fn is_counted(&self) -> bool {
        (self.role.is_status() || self.role.is_type()) && !self.takes_any()
    }

    fn takes_any(&self) -> bool {
        self.role == Role::PaymentStatus
            && !self.is_headed_as_status
            && self.paid.iter().any(|value| value == ANY_VALUE)
    }

    fn says_paid(&self, text: &str) -> bool {
        self.word(text) == Word::Listed || words::is_outcome(text)
    }

    fn find(&self, text: &str) -> Option<usize> {
        self.seen.iter().position(|(_, count)| count.value == text)
    }

    pub fn word(&self, text: &str) -> Word {
        if let Some(index) = self.find(text) {
            return self.seen[index].0;
        }
        let key = words::key(text);
        match words::read(self.role, &key) {
            word if word.is_refund() => word,
            _ if self.refunded.contains(&key) => Word::Refund,
            _ if self.takes_any() && words::is_unfilled(&key) => Word::Silent,
            _ if self.takes_any() || self.paid.contains(&key) => Word::Listed,
            Word::Paid if self.is_named && (self.is_against || !self.is_headed_as_status) => {
                Word::Unknown
            }
            Word::Paid | Word::Unpaid if self.is_against && self.role.is_status() => Word::Unknown,
            word => word,
        }
    }

    fn currency_fault(&self, text: &str) -> Option<Cause> {
        if self.role == Role::Currency {
            let is_known = units::is_yuan(text) || words::key(text).is_empty();
            return (!is_known).then_some(Cause::ForeignCurrency);
        }
        // The same heading stands over a product's unit, and over a company's name.
        if !units::split_unit(&word(text)).0.is_empty() {
            return None;
        }
        match units::heading_unit(0, text) {
            Ok(unit) => unit
                .filter(|unit| *unit != self.unit)
                .map(|_| Cause::OtherUnit),
            Err(_) => Some(Cause::ForeignCurrency),
        }
    }
}

/// The keys of those `values` that are meant for the column under `heading`.
fn named_for(heading: &str, takes_bare: bool, values: &[String]) -> Vec<String> {
    let meant = values
        .iter()
        .filter_map(|value| match value.split_once('=') {
            Some((column, value)) => (word(column) == word(heading)).then_some(value),
            None => takes_bare.then_some(&**value),
        });
    meant.map(words::key).collect()
}
