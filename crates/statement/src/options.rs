use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use jiff::civil::{Date, date};
use serde::{Serialize, Serializer};
use topup_config::{Channel, StatementLayout};
use topup_ledger::{BEIJING_OFFSET_MS, DAY_MS, beijing_day};
use topup_statement_reader::{Bill, Reading, Spot};

use crate::StatementError;

/// What the user says about one file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The first day whose payments the file should list.
    pub from: Option<Day>,
    /// The last such day.
    pub to: Option<Day>,
    /// Outweighs the layout in the channel's configuration, key by key.
    pub layout: StatementLayout,
    /// Rows that are no payments.
    pub skip_rows: Vec<Spot>,
    pub bill: Bill,
    pub bounds: Option<Bounds>,
}

/// Limits on the memory that a comparison takes, for a process that has other work too.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub orders: usize,
    /// Of a workbook's texts, or of an archive inside another.
    pub held_bytes: u64,
    /// Of each kind. The rest are only counted.
    pub differences: usize,
}

impl Options {
    pub(crate) fn reading(&self, channel: &Channel) -> Reading {
        Reading {
            layout: self.layout.or(&channel.statement),
            key_is_our_order_id: channel.platform.knows_payments_by_our_order(),
            unit_is_configured: self.layout.unit.is_none(),
            skip_rows: self.skip_rows.clone(),
            bill: self.bill,
            max_orders: self.bounds.map(|bounds| bounds.orders),
            max_held_bytes: self.bounds.map(|bounds| bounds.held_bytes),
            keep_rows: Default::default(),
        }
    }

    pub(crate) fn period(&self) -> Result<Range<i64>, StatementError> {
        let start = self.from.map_or(i64::MIN, Day::start_ms);
        let end = self.to.map_or(i64::MAX, Day::end_ms);
        if start < end {
            Ok(start..end)
        } else {
            Err(StatementError::BackwardPeriod)
        }
    }
}

/// A day in Beijing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Day(Date);

impl Day {
    pub(crate) fn of(time_ms: i64) -> Self {
        let days = jiff::SignedDuration::from_hours(24 * beijing_day(time_ms));
        Self(date(1970, 1, 1).saturating_add(days))
    }

    /// As the ledger counts days.
    pub(crate) fn number(self) -> i64 {
        beijing_day(self.start_ms())
    }

    pub(crate) fn month(self) -> Date {
        self.0.first_of_month()
    }

    pub(crate) fn end_ms(self) -> i64 {
        self.start_ms() + DAY_MS
    }

    pub(crate) fn start_ms(self) -> i64 {
        self.0.duration_since(date(1970, 1, 1)).as_secs() * 1000 - BEIJING_OFFSET_MS
    }
}

impl FromStr for Day {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d"]
            .into_iter()
            .filter_map(|format| Date::strptime(format, text.trim()).ok())
            .find(|day| day.year() >= 1970)
            .map(Self)
            .ok_or("a day is written as 2026-12-31")
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for Day {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use topup_ledger::rfc3339;

    use super::*;

    #[test]
    fn a_period_takes_in_both_of_its_beijing_days() {
        let options = Options {
            from: "2026-12-01".parse().ok(),
            to: "2026/12/31".parse().ok(),
            ..Options::default()
        };
        let period = options.period().unwrap();
        assert_eq!(rfc3339(period.start), "2026-11-30T16:00:00Z");
        assert_eq!(rfc3339(period.end), "2026-12-31T16:00:00Z");
    }

    #[test]
    fn a_day_starts_with_its_whole_year() {
        for text in ["01/02/2026", "01/02/26", "2026-02-30", ""] {
            assert!(text.parse::<Day>().is_err(), "{text}");
        }
    }
}
