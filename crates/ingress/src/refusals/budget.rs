//! Limits how many refusals are logged and stored. A flood of junk must cost little, but the real callbacks of a
//! misconfigured launch day must all be kept.

use std::collections::HashMap;

use topup_callback::Cause;
use topup_ledger::{NewRefusal, REFUSALS_PER_CHANNEL, Shelf};

/// The `burst` budget is charged one unit for each block of this many bytes in a request, rounded up.
const UNIT_BYTES: usize = 4096;

pub(super) struct Budgets {
    /// Refusals that are logged and kept.
    steady: Budget,
    /// Refused callbacks beyond `steady`, which are stored but not logged. This budget is twice what a shelf holds.
    burst: Budget,
}

pub(super) struct Allowance {
    pub log: bool,
    pub keep: bool,
}

impl Default for Budgets {
    fn default() -> Self {
        let shelf = REFUSALS_PER_CHANNEL as usize;
        Self {
            steady: Budget::new(1000, 50, 500),
            burst: Budget::new(600_000, 2 * shelf, 20 * shelf),
        }
    }
}

impl Budgets {
    pub fn spend(&mut self, refusal: &NewRefusal) -> Allowance {
        let log = self.steady.take(refusal, 1);
        // A game whose file is bad has no known channels, but its refused callbacks may be real, so they qualify too.
        let is_addressed = refusal.channel.is_some() || refusal.cause == Cause::BadGameFile.label();
        let may_burst = is_addressed && refusal.shelf != Shelf::Other;
        let units = refusal.request.len().div_ceil(UNIT_BYTES);
        let keep = log || (may_burst && self.burst.take(refusal, units));
        Allowance { log, keep }
    }
}

/// A limit for each period: `for_each` units for each shelf of each channel, and `for_all` units in total.
struct Budget {
    period_ms: i64,
    for_each: usize,
    for_all: usize,
    period: i64,
    used_by_all: usize,
    used: HashMap<(Option<String>, Option<String>, Shelf), usize>,
}

impl Budget {
    fn new(period_ms: i64, for_each: usize, for_all: usize) -> Self {
        Self {
            period_ms,
            for_each,
            for_all,
            period: 0,
            used_by_all: 0,
            used: HashMap::new(),
        }
    }

    fn take(&mut self, refusal: &NewRefusal, units: usize) -> bool {
        let period = refusal.received_at / self.period_ms;
        // Refusals can be reported slightly out of order, so one from the previous period must not reset the counts.
        if period != self.period && period != self.period - 1 {
            (self.period, self.used_by_all) = (period, 0);
            self.used.clear();
        }
        let key = (refusal.game.clone(), refusal.channel.clone(), refusal.shelf);
        let used = self.used.entry(key).or_default();
        let fits = *used + units <= self.for_each && self.used_by_all + units <= self.for_all;
        if fits {
            *used += units;
            self.used_by_all += units;
        }
        fits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of 30,000 refusals at one moment are logged, and how many kept.
    fn flood(budgets: &mut Budgets, channel: Option<&str>, bytes: usize, at: i64) -> (u32, u32) {
        let refusal = NewRefusal {
            game: Some("dragon".into()),
            channel: channel.map(Into::into),
            shelf: Shelf::Callbacks,
            cause: "bad_signature",
            detail: String::new(),
            raw: String::new(),
            request: vec![0; bytes],
            address: String::new(),
            received_at: at,
        };
        (0..30_000).fold((0, 0), |(logged, kept), _| {
            let Allowance { log, keep } = budgets.spend(&refusal);
            (logged + u32::from(log), kept + u32::from(keep))
        })
    }

    #[test]
    fn a_flood_uses_only_its_own_channels_budget() {
        let budgets = &mut Budgets::default();
        assert_eq!(flood(budgets, Some("vr"), 500, 1000), (50, 20_050));
        assert_eq!(flood(budgets, Some("mi"), 40_000, 1000), (50, 2050));
        assert_eq!(flood(budgets, None, 500, 1000), (50, 50));
        assert_eq!(flood(budgets, Some("vr"), 500, 2000), (50, 50));
        assert_eq!(flood(budgets, Some("vr"), 500, 1999), (0, 0));
        assert_eq!(flood(budgets, Some("vr"), 500, 600_000), (50, 20_050));
    }
}
