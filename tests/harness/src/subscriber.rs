//! A game backend's view of the event stream.

use std::time::Duration;

use async_nats::jetstream::{
    self,
    consumer::pull::{Ordered, OrderedConfig},
};
use futures_util::StreamExt;
use serde_json::Value;

use crate::eventually;

#[derive(Clone, Debug)]
pub struct Received {
    pub subject: String,
    pub headers: async_nats::HeaderMap,
    pub event: Value,
}

impl Received {
    /// A header's value; empty if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.as_str())
    }
}

/// Reads one game's events from the start of the stream, in order.
pub struct Subscriber(Ordered);

impl Subscriber {
    pub async fn new(jetstream: &jetstream::Context, game: &str) -> Self {
        let stream = eventually("the event stream", async || {
            jetstream.get_stream("TOPUP_EVENTS").await
        })
        .await;
        let config = OrderedConfig {
            filter_subject: format!("topup.events.{game}.>"),
            ..Default::default()
        };
        let consumer = stream.create_consumer(config).await.expect("a consumer");
        Self(consumer.messages().await.expect("a subscription"))
    }

    /// The next event, or `None` if none comes within `limit`.
    pub async fn next_within(&mut self, limit: Duration) -> Option<Received> {
        let next = async {
            loop {
                // An ordered consumer reports an outage and then resumes by itself.
                if let Ok(message) = self.0.next().await.expect("an open subscription") {
                    return message.message;
                }
            }
        };
        let message = tokio::time::timeout(limit, next).await.ok()?;
        Some(Received {
            subject: message.subject.to_string(),
            event: serde_json::from_slice(&message.payload).expect("an event in JSON"),
            headers: message.headers.unwrap_or_default(),
        })
    }

    pub async fn next(&mut self) -> Received {
        self.next_within(Duration::from_secs(60))
            .await
            .expect("an event within a minute")
    }

    pub async fn take(&mut self, count: usize) -> Vec<Received> {
        let mut received = Vec::with_capacity(count);
        while received.len() < count {
            received.push(self.next().await);
        }
        received
    }
}
