//! Finds events that NATS acknowledged and no longer has, and makes the relay publish them again.
//!
//! The relay starts over from a game's first lost event, so the stream again ends in an unbroken, ascending run.
//! JetStream may drop one of those events as a repeat. The run then stops short, and the next round finds that too.

mod inventory;
mod runs;

use std::time::Duration;

use topup_ledger::{Ledger, millis, now_ms};
use topup_queue::Queue;

use self::inventory::Inventory;
use crate::job::{Context, Job, Result};

const MARKS: &str = "stream";
const HORIZON: &str = "horizon";
const CHECKPOINT: &str = "stream inventory";
/// Covers the difference between the clocks of NATS and of the workers.
const MARGIN: Duration = Duration::from_secs(60);

pub(crate) struct RepublishLostEvents {
    queue: Queue,
    inventory: Option<Inventory>,
}

impl RepublishLostEvents {
    pub fn new(queue: Queue) -> Self {
        Self {
            queue,
            inventory: None,
        }
    }

    /// The time before which an event may have aged out or been displaced.
    /// It never moves back, so that raising a limit does not bring back what the old one dropped.
    async fn horizon(&self, ledger: &Ledger) -> Result<i64> {
        let state = self.queue.events_state().await?;
        let kept = state.max_age - MARGIN.min(state.max_age / 2);
        let aged_out = (!kept.is_zero()).then(|| now_ms().saturating_sub(millis(kept)));
        let displaced = state
            .oldest_at_ms
            .filter(|_| state.is_full)
            .map(|oldest| oldest + millis(MARGIN));
        let stored = ledger
            .jobs()
            .marks(MARKS)
            .await?
            .get(HORIZON)
            .map(|&(time, _)| time);
        let horizon = aged_out.max(displaced).max(stored).unwrap_or(0);
        if stored != Some(horizon) {
            ledger.jobs().set_mark(MARKS, HORIZON, horizon).await?;
        }
        Ok(horizon)
    }
}

impl Job for RepublishLostEvents {
    const NAME: &str = "republish lost events";

    async fn round(&mut self, context: &Context) -> Result {
        let ledger = &context.ledger;
        // In this order: all that the cursors cover was published before the stream is read,
        // and all that its limits dropped during the reading is behind the horizon.
        let cursors = ledger.relay().cursors().await?;
        let earlier = match self.inventory.take() {
            None => ledger.jobs().checkpoint(CHECKPOINT).await?,
            in_memory => in_memory,
        };
        let inventory = Inventory::take(&self.queue, earlier).await?;
        let horizon = self.horizon(ledger).await;
        let inventory = self.inventory.insert(inventory);
        let horizon = horizon?;

        let mut losses = Vec::new();
        for (game, relayed) in cursors {
            if inventory.intact(&game) < relayed {
                let expired = ledger.game(&game).events().sequence_before(horizon).await?;
                inventory.note_expired(&game, expired);
                let intact = inventory.intact(&game);
                losses.extend((intact < relayed).then_some((game, intact)));
            }
        }
        ledger
            .jobs()
            .save_checkpoint(CHECKPOINT, &*inventory)
            .await?;
        if losses.is_empty() {
            return Ok(());
        }
        self.queue.forget_event_ids().await?;
        let mut outcome = Ok(());
        for (game, intact) in losses {
            tracing::warn!(
                game,
                from_sequence = intact + 1,
                "the stream has lost events; publishing them again"
            );
            outcome = outcome.and(ledger.relay().rewind(&game, intact).await);
        }
        Ok(outcome?)
    }
}
