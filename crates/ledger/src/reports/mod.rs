//! Reads for people: search, a payment's story, totals and logs. None of them writes.

mod logs;
mod lookup;
mod review;
mod scan;
mod search;
mod story;
mod totals;

pub use logs::{ChannelRefusals, ListedEvent, RefusalFilter};
pub use lookup::{Lookup, WalletSummary};
pub use scan::{PaymentScan, Position};
pub use search::PaymentFilter;
pub use story::{Entry, PaymentStory};
pub use totals::{ChannelActivity, Totals};

use sea_orm::Value;

/// A `WHERE` clause that grows with the filters in use, and its values.
#[derive(Clone, Debug, Default)]
struct Conditions {
    parts: Vec<String>,
    values: Vec<Value>,
}

impl Conditions {
    /// Adds a condition with no value. A partial index is used only if its predicate is spelled out like this.
    fn and(mut self, sql: &str) -> Self {
        self.parts.push(sql.to_owned());
        self
    }

    /// Adds a condition in which each `?` stands for `value`.
    fn with(mut self, sql: &str, value: impl Into<Value>) -> Self {
        let placeholder = self.bind(value);
        self.and(&sql.replace('?', &placeholder))
    }

    fn with_some(self, sql: &str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.with(sql, value),
            None => self,
        }
    }

    fn any_of(mut self, column: &str, texts: &[String]) -> Self {
        let list: Vec<_> = texts.iter().map(|text| self.bind(text)).collect();
        self.and(&format!("{column} IN ({})", list.join(", ")))
    }

    fn bind(&mut self, value: impl Into<Value>) -> String {
        self.values.push(value.into());
        format!("${}", self.values.len())
    }

    fn sql(&self) -> String {
        match self.parts.is_empty() {
            true => "true".to_owned(),
            false => self.parts.join(" AND "),
        }
    }
}
