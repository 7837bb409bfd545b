//! Pulls whatever is waiting in the inbox, settles it as one batch, and acknowledges after the commit.

use tokio_util::sync::CancellationToken;
use topup_ledger::{Ledger, Unsettled, read_inbox_message};
use topup_queue::{Pulled, Queue};

use crate::outage::{Outage, StoreError};

/// Runs until `shutdown`, and finishes the batch that it holds.
pub async fn run(ledger: Ledger, queue: Queue, shutdown: CancellationToken) {
    let mut outage = Outage::new("settling");
    while !shutdown.is_cancelled() {
        if let Err(error) = settle_until_fault(&ledger, &queue, &shutdown, &mut outage).await {
            outage.wait_after(error).await;
        }
    }
}

async fn settle_until_fault(
    ledger: &Ledger,
    queue: &Queue,
    shutdown: &CancellationToken,
    outage: &mut Outage,
) -> Result<(), StoreError> {
    // A worker that can't reach the database must leave the messages to those that can.
    ledger.ping().await?;
    let mut reader = queue.inbox_reader();
    let mut settled = Pulled::default();
    while !shutdown.is_cancelled() {
        // The server syncs for each acknowledgement, so the pull goes ahead of them.
        let (pulled, acknowledged) = tokio::join!(biased; reader.pull(), settled.acknowledge());
        settled = pulled?;
        acknowledged?;
        if settled.is_empty() {
            continue;
        }
        if let Err(error) = settle(ledger, &settled).await {
            settled.hand_back().await?;
            return Err(error.into());
        }
        outage.end();
    }
    Ok(settled.acknowledge().await?)
}

async fn settle(ledger: &Ledger, pulled: &Pulled) -> topup_ledger::Result<()> {
    let mut notices = Vec::new();
    for payload in pulled.payloads() {
        match read_inbox_message(payload) {
            Ok(read) => notices.extend(read),
            Err(reason) => ledger.park(Unsettled::Unreadable(payload), &reason).await?,
        }
    }
    ledger.settle_or_defer(&notices).await.map(drop)
}
