//! Two of the three ways in which a game hears of payments: NATS, and the api's feed.

use std::time::Duration;

use anyhow::{Context, Result};
use async_nats::jetstream::{self, consumer::pull};
use futures_util::StreamExt;

use super::SampleGame;

impl SampleGame {
    /// Follows this game's subjects with a durable consumer.
    pub async fn subscribe(self, nats_url: String) -> Result<()> {
        let jetstream = jetstream::new(async_nats::connect(nats_url).await?);
        let config = pull::Config {
            durable_name: Some(format!("{}-backend", self.name)),
            filter_subject: format!("topup.events.{}.>", self.name),
            ..Default::default()
        };
        let mut messages = jetstream
            .create_consumer_on_stream(config, "TOPUP_EVENTS")
            .await?
            .messages()
            .await?;
        while let Some(message) = messages.next().await {
            // A missed heartbeat is reported as an error, and the subscription goes on.
            let Ok(message) = message else { continue };
            self.apply(serde_json::from_slice(&message.payload)?)?;
            message.ack().await.map_err(anyhow::Error::from_boxed)?;
        }
        Ok(())
    }

    /// Follows the feed with long polls.
    pub async fn read_feed(self) -> Result<()> {
        loop {
            let after = self.events().keys().next_back().copied().unwrap_or(0);
            let Ok(page) = self.get(&format!("/events?after={after}&wait=10")).await else {
                tokio::time::sleep(Duration::from_millis(500)).await;
                continue;
            };
            for event in page["events"]
                .as_array()
                .context("the feed has no events")?
            {
                self.apply(event.clone())?;
            }
        }
    }
}
