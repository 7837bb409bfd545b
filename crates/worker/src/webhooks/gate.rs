//! Slows the requests to something that keeps failing.

/// A budget of failures: `burst` at once, and then one every `interval_ms`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    pub burst: i64,
    pub interval_ms: i64,
}

/// What has been spent of a [`Budget`] since the last success.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gate {
    /// When the budget will be whole again.
    spent_until: Option<i64>,
}

impl Gate {
    pub fn is_failing(self) -> bool {
        self.spent_until.is_some()
    }

    /// How many more failures the budget has room for.
    pub fn room(self, budget: Budget, now: i64) -> usize {
        let owed = self.spent_until.map_or(0, |until| (until - now).max(0));
        let room = (budget.burst * budget.interval_ms - owed) / budget.interval_ms;
        room.try_into().unwrap_or(0)
    }

    pub fn note(&mut self, succeeded: bool, budget: Budget, now: i64) {
        let from = self.spent_until.map_or(now, |until| until.max(now));
        self.spent_until = (!succeeded).then_some(from + budget.interval_ms);
    }
}
