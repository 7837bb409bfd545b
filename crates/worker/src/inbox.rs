//! Pulls whatever is waiting in the inbox, settles it as one batch, and acknowledges after the commit.

use tokio_util::sync::CancellationToken;
use topup_ledger::{Ledger, Outcome, Unsettled, bounded, read_inbox_message};
use topup_queue::{InboxReader, Pulled, Queue};

use crate::outage::{Outage, StoreError};

/// Runs until `shutdown`, and finishes the batch that it holds.
pub async fn run(ledger: Ledger, queue: Queue, shutdown: CancellationToken) {
    let mut reader = queue.inbox_reader();
    let mut outage = Outage::new("settling");
    let mut healthy = false;
    while !shutdown.is_cancelled() {
        let result = if healthy {
            settle_next(&ledger, &queue, &mut reader).await
        } else {
            // A worker that can't reach the database must leave the messages to those that can.
            bounded(ledger.ping())
                .await
                .map_err(StoreError::from)
                .map(|()| false)
        };
        healthy = result.is_ok();
        match result {
            Ok(true) => outage.end(),
            Ok(false) => {}
            Err(error) => outage.wait_after(error).await,
        }
    }
}

/// Whether there was anything to settle.
async fn settle_next(
    ledger: &Ledger,
    queue: &Queue,
    reader: &mut InboxReader,
) -> Result<bool, StoreError> {
    let pulled = reader.pull().await?;
    if pulled.is_empty() {
        return Ok(false);
    }
    match settle(ledger, &pulled).await {
        Ok(outcomes) => {
            if outcomes.contains(&Outcome::Granted) {
                queue.announce_events().await?;
            }
            pulled.acknowledge().await?;
            Ok(true)
        }
        Err(error) => {
            pulled.hand_back().await?;
            Err(error.into())
        }
    }
}

async fn settle(ledger: &Ledger, pulled: &Pulled) -> topup_ledger::Result<Vec<Outcome>> {
    let mut notices = Vec::new();
    for payload in pulled.payloads() {
        match read_inbox_message(payload) {
            Ok(read) => notices.extend(read),
            Err(reason) => ledger.park(Unsettled::Unreadable(payload), &reason).await?,
        }
    }
    ledger.settle(&notices).await
}
