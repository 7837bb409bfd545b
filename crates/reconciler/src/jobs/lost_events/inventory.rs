//! Which events the stream holds. It is read once, then followed, and read afresh only if it has been tampered with.
//! The inventory is stored after each round, so a process that starts goes on from there.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use topup_ledger::age;
use topup_queue::{EventsState, Queue, Result};

use super::runs::Runs;

#[derive(Serialize, Deserialize)]
pub(super) struct Inventory {
    /// The stream as it was when last read.
    state: EventsState,
    last_stored_ns: Option<i128>,
    games: BTreeMap<String, Runs>,
    /// For a game whose first events have left the stream, a sequence up to which they may have expired.
    expired: BTreeMap<String, i64>,
    /// False if it was stored by an earlier process, perhaps long ago.
    #[serde(skip)]
    is_fresh: bool,
}

impl Inventory {
    /// Brings `earlier` up to date, or makes a new inventory if it can't be trusted.
    pub async fn take(queue: &Queue, earlier: Option<Self>) -> Result<Self> {
        let state = queue.events_state().await?;
        let (after, mut games, expired) = match earlier {
            Some(earlier) if earlier.still_holds(queue, &state).await? => {
                (earlier.state.last, earlier.games, earlier.expired)
            }
            _ => (0, BTreeMap::new(), BTreeMap::new()),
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
            expired,
            is_fresh: true,
        })
    }

    /// The last of a game's events that a reader gets to with no gap, but for those that have expired.
    pub fn intact(&self, game: &str) -> i64 {
        let after = self.expired.get(game).copied().unwrap_or(0);
        self.games
            .get(game)
            .map_or(after, |runs| runs.unbroken_from(after))
    }

    pub fn note_expired(&mut self, game: &str, sequence: i64) {
        self.expired.insert(game.to_owned(), sequence);
    }

    /// Whether nothing has left the stream since, but through its own limits.
    async fn still_holds(&self, queue: &Queue, now: &EventsState) -> Result<bool> {
        let then = &self.state;
        let ageing = |oldest| !now.max_age.is_zero() && age(oldest) > now.max_age / 10 * 9;
        let front_is_explained =
            now.first == then.first || now.is_full || now.oldest_at_ms.is_some_and(ageing);
        // Holes that have aged out at the front would hide as many new ones.
        let holes_are_comparable = then.holes == 0 || now.first == then.first || self.is_fresh;
        if now.created_ns != then.created_ns
            || now.last < then.last
            || now.holes > then.holes
            || !front_is_explained
            || !holes_are_comparable
        {
            return Ok(false);
        }
        // A stream that lost its tail gives the same positions to new messages.
        Ok(then.last < now.first.max(1)
            || queue.event_stored_ns(then.last).await? == self.last_stored_ns)
    }
}
