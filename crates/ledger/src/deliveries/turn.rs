//! All that a worker has to write about webhooks at one moment, in one commit.

use std::collections::HashSet;

use super::{Attempted, Claim, Claimed, Delivery, Lane, Unqueued, attempts, claim, fan_out};
use crate::timed::Transaction;
use crate::{Ledger, Result};

/// Nothing counts until [`WebhookTurn::commit`]. A turn that failed is safe to repeat.
pub struct WebhookTurn(Transaction);

impl Ledger {
    pub async fn webhook_turn(&self) -> Result<WebhookTurn> {
        Ok(WebhookTurn(self.begin().await?))
    }
}

impl WebhookTurn {
    /// Writes down the attempts that have ended, and gives back the claims that were not used.
    pub async fn record(&self, finished: &[Attempted], unsent: &[Delivery]) -> Result<()> {
        attempts::record(&self.0, finished, unsent).await
    }

    /// Queues new events, and gives the lanes that they went to.
    pub async fn queue(&self, events: &Unqueued) -> Result<HashSet<Lane>> {
        fan_out::queue(&self.0, events).await
    }

    pub async fn claim(&self, claims: &[Claim]) -> Result<Vec<Claimed>> {
        claim::claim(&self.0, claims).await
    }

    pub async fn commit(self) -> Result<()> {
        Ok(self.0.commit().await?)
    }
}
