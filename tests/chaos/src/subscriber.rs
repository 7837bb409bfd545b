//! A subscriber that notes every event in the order of the stream, through any outage.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::Result;
use async_nats::jetstream::{
    self,
    consumer::{DeliverPolicy, pull::OrderedConfig},
};
use futures_util::StreamExt;
use serde::Deserialize;
use tokio::time::{sleep, timeout};

/// After this much silence it subscribes again, where a game would wait for missed heartbeats.
const SILENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, Default, Deserialize, PartialEq, Eq)]
pub struct Event {
    pub id: String,
    pub r#type: String,
    pub sequence: i64,
    pub game: String,
    pub channel: String,
    pub platform_order_id: String,
    pub player: String,
    pub server_id: String,
    pub amount_fen: i64,
    pub coins: i64,
    pub balance: i64,
    pub source: String,
}

#[derive(Default)]
pub struct Received {
    pub events: Vec<Event>,
    /// The highest sequence number of each game.
    latest: HashMap<String, i64>,
}

impl Received {
    /// How many events the games have had, by their sequence numbers.
    pub fn count(&self) -> usize {
        usize::try_from(self.latest.values().sum::<i64>()).unwrap_or(0)
    }

    pub fn count_of(&self, game: &str) -> usize {
        (self.latest.get(game)).map_or(0, |&latest| usize::try_from(latest).unwrap_or(0))
    }

    fn push(&mut self, event: Event) {
        let latest = self.latest.entry(event.game.clone()).or_default();
        *latest = event.sequence.max(*latest);
        self.events.push(event);
    }
}

#[derive(Clone, Default)]
pub struct Subscriber(Arc<Mutex<Received>>);

impl Subscriber {
    pub fn received(&self) -> MutexGuard<'_, Received> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn follow(self, mut jetstream: jetstream::Context) {
        jetstream.set_timeout(SILENCE);
        let mut position = 0;
        loop {
            if self.read_from(&jetstream, &mut position).await.is_err() {
                sleep(Duration::from_millis(200)).await;
            }
        }
    }

    async fn read_from(&self, jetstream: &jetstream::Context, position: &mut u64) -> Result<()> {
        let deliver_policy = DeliverPolicy::ByStartSequence {
            start_sequence: *position + 1,
        };
        let config = OrderedConfig {
            deliver_policy,
            ..Default::default()
        };
        let mut messages = jetstream
            .create_consumer_on_stream(config, "TOPUP_EVENTS")
            .await?
            .messages()
            .await?;
        while let Some(message) = timeout(SILENCE, messages.next()).await? {
            let message = message?;
            let sequence = message
                .info()
                .map_err(anyhow::Error::from_boxed)?
                .stream_sequence;
            if sequence > *position {
                *position = sequence;
                // The checker reports an unreadable event as one that nobody paid for.
                self.received()
                    .push(serde_json::from_slice(&message.payload).unwrap_or_default());
            }
        }
        Ok(())
    }
}
