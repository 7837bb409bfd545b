//! Slows the requests to something that keeps failing.

use super::lanes::Queue;

/// The last failures of a budget are kept for new events, so that retries can't use it all up.
const KEPT_FOR_NEW: i64 = 16;

/// A budget of failures: `burst` at once, and then one every `interval_ms`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    pub burst: i64,
    pub interval_ms: i64,
}

/// What has been spent of a [`Budget`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gate {
    /// When the budget will be whole again.
    spent_until: i64,
}

impl Gate {
    /// How many more failures the budget has room for.
    pub fn room(self, queue: Queue, budget: Budget, now: i64) -> usize {
        let burst = match queue {
            Queue::New => budget.burst,
            Queue::Backlog => budget.burst - KEPT_FOR_NEW,
        };
        let owed = (self.spent_until - now).max(0);
        let room = (burst * budget.interval_ms - owed) / budget.interval_ms;
        room.try_into().unwrap_or(0)
    }

    pub fn note(&mut self, queue: Queue, succeeded: bool, budget: Budget, now: i64) {
        self.spent_until = match (succeeded, queue) {
            // Not every request asks for room first. Those that don't must not run up a debt that stops all others.
            (false, _) => (self.spent_until.max(now) + budget.interval_ms)
                .min(now + budget.burst * budget.interval_ms),
            (true, Queue::Backlog) => now,
            // A server that takes new events may still refuse its old ones, so this lets loose only one more retry.
            (true, Queue::New) => (self.spent_until - budget.interval_ms)
                .min(now + (budget.burst - KEPT_FOR_NEW) * budget.interval_ms),
        };
    }
}
