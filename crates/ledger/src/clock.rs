//! The ledger's times: milliseconds since the Unix epoch, and Beijing days.

use std::time::Duration;

pub const DAY_MS: i64 = 86_400_000;
/// China has kept UTC+8 all year since 1991.
pub const BEIJING_OFFSET_MS: i64 = 8 * 3_600_000;

pub fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

pub fn millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

/// How long ago `time_ms` was; zero if it is in the future.
pub fn age(time_ms: i64) -> Duration {
    Duration::from_millis(now_ms().saturating_sub(time_ms).try_into().unwrap_or(0))
}

/// Days from 1970-01-01 to the Beijing date of `time_ms`.
pub fn beijing_day(time_ms: i64) -> i64 {
    time_ms.saturating_add(BEIJING_OFFSET_MS).div_euclid(DAY_MS)
}

/// In UTC, to the second.
pub fn rfc3339(time_ms: i64) -> String {
    let time = jiff::Timestamp::from_second(time_ms.div_euclid(1000));
    time.unwrap_or_default().to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_beijing_day_starts_at_1600_utc() {
        let midnight = 1_797_868_800_000;
        assert_eq!(rfc3339(midnight), "2026-12-21T16:00:00Z");
        assert_eq!(beijing_day(midnight), beijing_day(midnight - 1) + 1);
    }
}
