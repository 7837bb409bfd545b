//! When to try again.

use std::time::Duration;

use topup_ledger::millis;

const FIRST_DELAY_MS: i64 = 2_000;
/// Short, because a player is waiting. `lanes` is what protects an endpoint with a large backlog.
const LONGEST_DELAY_MS: i64 = 600_000;

/// The time of the next attempt after one that failed at `now`, or `None` once `window` has passed.
pub(super) fn next_attempt(
    earlier_failures: i64,
    queued_at: i64,
    window: Duration,
    now: i64,
) -> Option<i64> {
    let end = queued_at.saturating_add(millis(window));
    let longest = LONGEST_DELAY_MS.min(FIRST_DELAY_MS << earlier_failures.clamp(0, 20));
    (now < end).then(|| end.min(now + rand::random_range(longest / 2..=longest)))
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
                .map(|_| next_attempt(failures, 0, WINDOW, 0).unwrap())
                .collect();
            assert!(delays.len() > 50, "{delays:?}");
            assert!(delays.iter().all(|d| (longest / 2..=longest).contains(d)));
        }
    }

    #[test]
    fn the_last_attempt_is_at_the_end_of_the_window() {
        let (mut now, mut failures) = (1_000, 0);
        while let Some(next) = next_attempt(failures, 1_000, WINDOW, now) {
            (now, failures) = (next, failures + 1);
        }
        assert_eq!(now, 1_000 + millis(WINDOW));
    }
}
