//! Which events the stream holds. It is read once, then followed, and read afresh only if it has been tampered with.

use std::collections::HashMap;

use topup_ledger::age;
use topup_queue::{EventsState, Queue, Result};

use super::runs::Runs;

pub(super) struct Inventory {
    /// The stream as it was when last read.
    state: EventsState,
    last_stored_ns: Option<i128>,
    games: HashMap<String, Runs>,
}

impl Inventory {
    /// Brings `earlier` up to date, or makes a new inventory if it can't be trusted.
    pub async fn take(queue: &Queue, earlier: Option<Self>) -> Result<Self> {
        let state = queue.events_state().await?;
        let (after, mut games) = match earlier {
            Some(earlier) if earlier.still_holds(queue, &state).await? => {
                (earlier.state.last, earlier.games)
            }
            _ => (0, HashMap::new()),
        };
        let last_stored_ns = match state.oldest_at_ms {
            Some(_) => queue.event_stored_ns(state.last).await?,
            None => None,
        };
        if state.last > after {
            let scan = queue.scan_events(after, state.last, |key| {
                games.entry(key.game).or_default().insert(key.sequence)
            });
            scan.await?;
        }
        Ok(Self {
            state,
            last_stored_ns,
            games,
        })
    }

    pub fn unbroken_from(&self, game: &str, after: i64) -> i64 {
        self.games
            .get(game)
            .map_or(after, |runs| runs.unbroken_from(after))
    }

    /// Whether nothing has left the stream since, but through its own limits.
    async fn still_holds(&self, queue: &Queue, now: &EventsState) -> Result<bool> {
        let then = &self.state;
        let ageing = |oldest| !now.max_age.is_zero() && age(oldest) > now.max_age / 10 * 9;
        let front_is_explained =
            now.first == then.first || now.is_full || now.oldest_at_ms.is_some_and(ageing);
        if now.created_ns != then.created_ns
            || now.last < then.last
            || now.holes > then.holes
            || !front_is_explained
        {
            return Ok(false);
        }
        // A stream that lost its tail gives the same positions to new messages.
        Ok(then.last < now.first.max(1)
            || queue.event_stored_ns(then.last).await? == self.last_stored_ns)
    }
}
