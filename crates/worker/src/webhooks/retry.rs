//! When to try again.

use std::time::{Duration, SystemTime};

use topup_ledger::millis;

const FIRST_DELAY_MS: i64 = 2_000;
/// Short, because a player is waiting. `lanes` is what protects an endpoint with a large backlog.
const LONGEST_DELAY_MS: i64 = 600_000;
/// A game that asks for longer has most likely mistaken the unit.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);

/// Reads a `Retry-After` header, which is a number of seconds or a date.
pub(super) fn retry_after(value: &str, now: SystemTime) -> Option<Duration> {
    let wait = if !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit()) {
        Duration::from_secs(value.parse().unwrap_or(u64::MAX))
    } else {
        let date = httpdate::parse_http_date(value).ok()?;
        date.duration_since(now).ok()?
    };
    Some(wait.min(LONGEST_RETRY_AFTER))
}

/// The time of the next attempt after one that failed at `now`, or `None` once `window` has passed.
pub(super) fn next_attempt(
    earlier_failures: i64,
    queued_at: i64,
    window: Duration,
    retry_after: Option<Duration>,
    now: i64,
) -> Option<i64> {
    let end = queued_at.saturating_add(millis(window));
    let longest = LONGEST_DELAY_MS.min(FIRST_DELAY_MS << earlier_failures.clamp(0, 20));
    let delay = rand::random_range(longest / 2..=longest).max(retry_after.map_or(0, millis));
    (now < end).then(|| end.min(now + delay))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const WINDOW: Duration = Duration::from_secs(3 * 86_400);

    #[test]
    fn delays_double_with_jitter_up_to_ten_minutes() {
        for (failures, longest) in [(0, 2_000), (1, 4_000), (5, 64_000), (i64::MAX, 600_000)] {
            let delays: BTreeSet<_> = (0..100)
                .map(|_| next_attempt(failures, 0, WINDOW, None, 0).unwrap())
                .collect();
            assert!(delays.len() > 50, "{delays:?}");
            assert!(delays.iter().all(|d| (longest / 2..=longest).contains(d)));
        }
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_and_at_most_an_hour() {
        // 08:49:07 on that day.
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(784_111_747);
        for (value, seconds) in [
            ("120", Some(120)),
            ("99999999999999999999999", Some(3600)),
            ("Sun, 06 Nov 1994 08:49:37 GMT", Some(30)),
            ("Sunday, 06-Nov-94 08:49:37 GMT", Some(30)),
            ("Sun, 06 Nov 1994 08:00:00 GMT", None),
            ("-1", None),
            ("", None),
        ] {
            assert_eq!(
                retry_after(value, now),
                seconds.map(Duration::from_secs),
                "{value}"
            );
        }
    }

    #[test]
    fn retry_after_only_lengthens_a_delay_and_never_the_window() {
        let next = |window, wait| next_attempt(0, 0, window, Some(Duration::from_secs(wait)), 0);
        assert_eq!(next(WINDOW, 90), Some(90_000));
        assert!(next(WINDOW, 0) >= Some(1_000));
        assert_eq!(next(Duration::from_secs(5), 90), Some(5_000));
    }

    #[test]
    fn the_last_attempt_is_at_the_end_of_the_window() {
        let (mut now, mut failures) = (1_000, 0);
        while let Some(next) = next_attempt(failures, 1_000, WINDOW, None, now) {
            (now, failures) = (next, failures + 1);
        }
        assert_eq!(now, 1_000 + millis(WINDOW));
    }
}
