//! Limits how fast each channel takes hints. They are unsigned, so a stranger could otherwise fill the stores.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

/// 50 a second, which is half of what a reconciler looks up.
const GAP: Duration = Duration::from_millis(20);
/// After a quiet spell, this many more may come at once.
const BURST: u32 = 500;

/// A rate limiter. For each game and channel, holds the time at which its full burst is available again.
#[derive(Default)]
pub(crate) struct HintAllowance(Mutex<HashMap<(String, String), Instant>>);

impl HintAllowance {
    /// False if the channel has had its share for now.
    pub fn take(&self, game: &str, channel: &str, now: Instant) -> bool {
        let mut channels = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let whole_at = channels.entry((game.into(), channel.into())).or_insert(now);
        let has_room = whole_at.saturating_duration_since(now) < GAP * BURST;
        if has_room {
            *whole_at = now.max(*whole_at) + GAP;
        }
        has_room
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_uses_up_only_its_own_channels_share() {
        let (allowance, start) = (HintAllowance::default(), Instant::now());
        let taken = |channel, seconds| {
            let now = start + Duration::from_secs(seconds);
            (0..2000)
                .filter(|_| allowance.take("dragon", channel, now))
                .count()
        };
        assert_eq!(
            [taken("a", 0), taken("a", 1), taken("b", 1), taken("a", 60)],
            [500, 50, 500, 500]
        );
    }
}
