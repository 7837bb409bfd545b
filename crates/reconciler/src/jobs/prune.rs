//! Deletes raw notices, delivery attempts, refusals and unpaid orders once they are past their retention.

use std::time::Duration;

use topup_ledger::{millis, now_ms};

use crate::job::{Context, Job, Result};

/// Between batches, so that settling gets its turn.
const PAUSE: Duration = Duration::from_millis(20);

pub(crate) struct Prune;

impl Job for Prune {
    const NAME: &str = "prune";

    async fn round(&mut self, context: &Context) -> Result {
        let (ledger, config) = (&context.ledger, context.config.current());
        let (retention, now) = (&config.retention, now_ms());
        let before = |kept: Duration| now.saturating_sub(millis(kept));
        loop {
            let deleted = ledger
                .retention()
                .prune_claims(before(retention.notices))
                .await?
                + ledger
                    .retention()
                    .prune_delivery_attempts(before(retention.delivery_attempts))
                    .await?
                + ledger
                    .retention()
                    .prune_refusals(before(retention.refusals))
                    .await?
                + ledger.retention().prune_uploads().await?;
            if deleted == 0 {
                break;
            }
            tokio::time::sleep(PAUSE).await;
        }
        if let Some(before) = retention.unpaid_orders.map(before) {
            let channels = Vec::from_iter(config.channels().map(|c| (&*c.game, &*c.name)));
            while ledger
                .retention()
                .prune_unpaid_orders(before, &channels)
                .await?
            {
                tokio::time::sleep(PAUSE).await;
            }
        }
        Ok(())
    }
}
