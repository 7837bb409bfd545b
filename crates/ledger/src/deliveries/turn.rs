//! All that a worker has to write about webhooks at one moment, in one commit.

use std::time::Duration;

use super::{
    Attempted, Claim, Claimed, Delivery, Unqueued, attempts, claim, fan_out, spans, withhold,
};
use crate::timed::Transaction;
use crate::{Result, Webhooks};

/// Nothing counts until [`WebhookTurn::commit`]. A turn that failed is safe to repeat.
pub struct WebhookTurn(Transaction);

/// What a worker has done since its last turn.
#[derive(Default)]
pub struct Unrecorded {
    pub finished: Vec<Attempted>,
    /// Claimed or held, and not tried. They go to the queue, due at once.
    pub unsent: Vec<Delivery>,
    /// The claims of the spans whose last events are in these lists, or were in earlier ones.
    pub ended_spans: Vec<i64>,
}

impl Unrecorded {
    pub fn is_empty(&self) -> bool {
        self.finished.is_empty() && self.unsent.is_empty() && self.ended_spans.is_empty()
    }
}

#[derive(Default)]
pub struct Leased {
    pub to_send: Vec<Claimed>,
    /// Kept from a game's own delivery call, for good.
    pub withheld: Vec<Delivery>,
}

impl Webhooks<'_> {
    pub async fn turn(self) -> Result<WebhookTurn> {
        Ok(WebhookTurn(self.begin().await?))
    }
}

impl WebhookTurn {
    pub async fn record(&self, done: &Unrecorded) -> Result<()> {
        attempts::record(&self.0, &done.finished, &done.unsent).await?;
        spans::close(&self.0, &done.ended_spans).await
    }

    /// Leases new events, for the worker to hold in memory.
    pub async fn take(
        &self,
        events: &Unqueued,
        lease_of: impl Fn(&str) -> Duration,
    ) -> Result<Vec<Claimed>> {
        fan_out::take(&self.0, events, lease_of).await
    }

    /// Leases deliveries from the queue.
    pub async fn claim(&self, claims: &[Claim]) -> Result<Vec<Claimed>> {
        claim::claim(&self.0, claims).await
    }

    /// Decides, just before they are sent, which events a game's own delivery call must not get.
    pub async fn sift(
        &self,
        claimed: Vec<Claimed>,
        has_own_call: impl Fn(&str) -> bool,
    ) -> Result<Leased> {
        withhold::sift(&self.0, claimed, has_own_call).await
    }

    pub async fn commit(self) -> Result<()> {
        Ok(self.0.commit().await?)
    }
}
