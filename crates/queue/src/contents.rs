//! What the event stream really holds, for comparison with the outbox.

use std::time::Duration;

use async_nats::jetstream::consumer::DeliverPolicy;
use async_nats::jetstream::consumer::pull::OrderedConfig;
use async_nats::jetstream::stream::{self, LastRawMessageErrorKind};
use futures_util::StreamExt;
use serde::{Deserialize, Serialize};
use tokio::time::{sleep, timeout};

use crate::connect::REQUEST_TIMEOUT;
use crate::error::failed_to;
use crate::leader::check_led;
use crate::migrate::Described;
use crate::settings::{Draft, usual_window};
use crate::streams::{SHORTEST_WINDOW, nanos};
use crate::{EVENTS_STREAM, Queue, QueueError, Result};

pub(crate) const SCAN_DESCRIPTION: &str = "topup's check for lost events";
/// An upper bound on an event's size. A stream with less room than this is full, and drops old events to take new ones.
const EVENT_BYTES: u64 = 16 * 1024;

/// Positions are the stream's own sequence numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EventsState {
    pub created_ns: i128,
    pub first: u64,
    pub last: u64,
    /// Messages removed from between `first` and `last`.
    pub holes: u64,
    /// When the first message was stored, if there is one.
    pub oldest_at_ms: Option<i64>,
    pub is_full: bool,
    /// Zero for no limit.
    pub max_age: Duration,
}

#[derive(Debug, Deserialize)]
pub struct EventKey {
    pub game: String,
    pub sequence: i64,
}

impl Queue {
    pub async fn events_state(&self) -> Result<EventsState> {
        let stream = self.events_stream().await?;
        let stream::Info {
            config,
            state,
            created,
            ..
        } = stream.cached_info();
        check_led(EVENTS_STREAM, stream.cached_info())?;
        let oldest_at = state.first_timestamp.unix_timestamp_nanos() / 1_000_000;
        Ok(EventsState {
            created_ns: created.unix_timestamp_nanos(),
            first: state.first_sequence,
            last: state.last_sequence,
            holes: (state.last_sequence + 1)
                .saturating_sub(state.first_sequence.max(1) + state.messages),
            oldest_at_ms: i64::try_from(oldest_at).ok().filter(|_| state.messages > 0),
            is_full: u64::try_from(config.max_bytes)
                .is_ok_and(|max| state.bytes + EVENT_BYTES.min(max / 4) > max),
            max_age: config.max_age,
        })
    }

    /// When the message at `position` was stored. The time shows whether it is still the same message, or another that
    /// has reused the position.
    pub async fn event_stored_ns(&self, position: u64) -> Result<Option<i128>> {
        match self.events_stream().await?.get_raw_message(position).await {
            Ok(message) => Ok(Some(message.time.unix_timestamp_nanos())),
            Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
            Err(error) => Err(failed_to("read an event")(error)),
        }
    }

    /// Reads the events above the position `after`, up to `last`.
    pub async fn scan_events(
        &self,
        after: u64,
        last: u64,
        mut each: impl FnMut(EventKey),
    ) -> Result<()> {
        const ACTION: &str = "read the event stream";
        let stream = self.events_stream().await?;
        let config = OrderedConfig {
            description: Some(SCAN_DESCRIPTION.into()),
            deliver_policy: DeliverPolicy::ByStartSequence {
                start_sequence: after + 1,
            },
            ..Default::default()
        };
        let consumer = stream
            .create_consumer(config)
            .await
            .map_err(failed_to(ACTION))?;
        let name = consumer.cached_info().name.clone();
        // The consumer may be on a replica that lags, and so report nothing pending too early. If the message at `last`
        // exists, read until it arrives.
        let last_exists = self.event_stored_ns(last).await?.is_some();
        let mut more = last_exists || consumer.cached_info().num_pending > 0;
        let mut messages = consumer.messages().await.map_err(failed_to(ACTION))?;
        while more {
            let next = timeout(2 * REQUEST_TIMEOUT, messages.next())
                .await
                .map_err(failed_to(ACTION))?;
            let message = next
                .ok_or(QueueError::Disconnected)?
                .map_err(failed_to(ACTION))?;
            // Skip messages that are not topup's events.
            if let Ok(key) = serde_json::from_slice(&message.payload) {
                each(key);
            }
            let info = message.info().map_err(failed_to(ACTION))?;
            more = info.stream_sequence < last && (last_exists || info.pending > 0);
        }
        drop(messages);
        // If this fails, the consumer expires by itself.
        let _ = stream.delete_consumer(&name).await;
        Ok(())
    }

    /// Clears the stream's memory of message ids, by briefly shrinking its duplicate window. That memory survives a
    /// purge, so JetStream would drop a lost event as a duplicate when it is published again.
    pub async fn forget_event_ids(&self) -> Result<()> {
        let Some(mut events) = self.events_as_they_are().await? else {
            return Ok(());
        };
        let usual = usual_window(&events);
        events.set("duplicate_window", nanos(SHORTEST_WINDOW));
        self.update_stream(events).await?;
        sleep(3 * SHORTEST_WINDOW).await;
        if let Some(mut events) = self.events_as_they_are().await? {
            events.set("duplicate_window", usual);
            self.update_stream(events).await?;
        }
        Ok(())
    }

    async fn events_as_they_are(&self) -> Result<Option<Draft>> {
        let events: Option<Described> = self
            .describe(format!("STREAM.INFO.{EVENTS_STREAM}"))
            .await?;
        Ok(events.map(|events| Draft::new(EVENTS_STREAM, events.config)))
    }
}
