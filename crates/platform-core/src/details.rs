//! Reads the extra details of a notice, such as its product and time. They affect no decision, so reading them never
//! fails.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use serde::Deserialize;

use crate::decode_text;
use crate::fields::MAX_FREE_TEXT_CHARS;

pub(crate) const BEIJING: TimeZone = TimeZone::fixed(Offset::constant(8));
pub(crate) const DATE_AND_TIME: &str = "%Y-%m-%d %H:%M:%S";

/// Games put JSON here, which cutting would spoil, so this is longer than other free text.
const MAX_PASSTHROUGH_CHARS: usize = 1024;

pub(crate) fn product_id(value: Option<&[u8]>) -> String {
    storable(value, MAX_FREE_TEXT_CHARS)
}

pub(crate) fn passthrough(value: Option<&[u8]>) -> String {
    storable(value, MAX_PASSTHROUGH_CHARS)
}

/// PostgreSQL can't store a NUL, and a query's URL-encoded answer can hold one.
fn storable(value: Option<&[u8]>, max_chars: usize) -> String {
    let text = decode_text(value.unwrap_or_default());
    text.chars()
        .filter(|&c| c != '\0')
        .take(max_chars)
        .collect()
}

/// How a platform writes a time.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum TimeFormat {
    Seconds,
    Millis,
    /// `2026-12-21 15:20:27`
    Beijing,
    /// `20261221152027`
    BeijingDigits,
    /// `2026-12-21T15:20:27+08:00`
    Rfc3339,
}

impl TimeFormat {
    /// The time in Unix milliseconds, if there is one that can be read.
    pub fn read(self, value: Option<&[u8]>) -> Option<i64> {
        let text = str::from_utf8(value?).ok()?;
        let in_beijing = |format| BEIJING.to_timestamp(DateTime::strptime(format, text)?);
        let time = match self {
            Self::Seconds => Timestamp::from_second(text.parse().ok()?),
            Self::Millis => Timestamp::from_millisecond(text.parse().ok()?),
            Self::Beijing => in_beijing(DATE_AND_TIME),
            Self::BeijingDigits => in_beijing("%Y%m%d%H%M%S"),
            Self::Rfc3339 => text.parse(),
        };
        // A zero is a platform's way to say that it has no time.
        Some(time.ok()?.as_millisecond()).filter(|&ms| ms > 0)
    }
}
