//! Publishes events so that the stream never holds one without those before it.
//!
//! Pipelined publishes can't promise that: a reconnect may lose one and keep the next. Many events go in an atomic
//! batch, and a few in a fast batch if the stream allows it, or else one by one.

use std::sync::atomic::Ordering::Relaxed;

use async_nats::header::NATS_MESSAGE_ID;
use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::publish::PublishAck;
use async_nats::jetstream::stream::LastRawMessageErrorKind;
use async_nats::{HeaderMap, Subject};
use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::time::timeout;
use topup_messages::{Envelope, FulfillmentEvent};

use crate::batches::MAX_FAST_BATCH;
use crate::connect::REQUEST_TIMEOUT;
use crate::error::failed_to;
use crate::streams::EVENTS_SUBJECTS;
use crate::{Queue, Result};

/// JetStream's limit for an atomic batch.
pub const MAX_EVENT_BATCH: usize = 1000;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// `topup.events.{game}.{server_id}`, escaped so that a server id can't add a token or a wildcard.
pub fn event_subject(game: &str, server_id: &str) -> String {
    let (game, server_id) = (
        utf8_percent_encode(game, ESCAPED),
        utf8_percent_encode(server_id, ESCAPED),
    );
    format!("topup.events.{game}.{server_id}")
}

impl Queue {
    /// Returns once the stream has all of `events`, in their order. After an error it may have the first few.
    pub async fn publish_events(&self, events: &[Envelope]) -> Result<()> {
        self.check_connected()?;
        let result = self.publish_in_order(events).await;
        if result.is_err() {
            // Reopen the stream before the next try. That recreates it if it was deleted, and rereads its settings.
            self.events_stream().await?;
        }
        result
    }

    async fn publish_in_order(&self, events: &[Envelope]) -> Result<()> {
        if events.len() >= min_atomic_batch(self.events_are_replicated.load(Relaxed)) {
            let batch = timeout(2 * REQUEST_TIMEOUT, self.publish_atomic_batch(events)).await;
            let batch = batch.map_err(failed_to("publish events"))?;
            match batch.map_err(failed_to("publish events"))? {
                Ok(()) => {
                    self.batch_refusal_logged.store(false, Relaxed);
                    return Ok(());
                }
                Err(refusal)
                    if refusal.error_code()
                        == ErrorCode::ATOMIC_PUBLISH_CONTAINS_DUPLICATE_MESSAGE => {}
                Err(_) if self.batch_refusal_logged.swap(true, Relaxed) => {}
                Err(refusal) => tracing::warn!(
                    %refusal,
                    "NATS refuses atomic batches, so each event costs a sync: see `topup check --connect`"
                ),
            }
        }
        // An atomic batch is refused whole if it repeats an event, as happens after a crash. The two ways below just
        // drop the repeats.
        let at_once = match self.events_allow_fast_batches.load(Relaxed) {
            true => MAX_FAST_BATCH,
            false => 1,
        };
        for group in events.chunks(at_once) {
            if let [event] = group {
                self.publish_one(event).await?;
            } else {
                let batch = timeout(REQUEST_TIMEOUT, self.publish_fast_batch(group)).await;
                let batch = batch.map_err(failed_to("publish events"))?;
                batch.map_err(failed_to("publish events"))?;
            }
        }
        Ok(())
    }

    /// Publishes an event again. If JetStream drops it as a duplicate, it is sent once more under a new message id.
    pub async fn republish_event(&self, event: &Envelope, replay: i64) -> Result<()> {
        if self.publish_one(event).await?.duplicate {
            let id = format!("{}:replay-{replay}", event.id);
            self.publish_one(&Envelope {
                id,
                ..event.clone()
            })
            .await?;
        }
        Ok(())
    }

    async fn publish_one(&self, event: &Envelope) -> Result<PublishAck> {
        let publish =
            self.jetstream
                .publish_with_headers(subject(event), headers(event), payload(event));
        let ack = publish.await.map_err(failed_to("publish an event"))?;
        ack.await.map_err(failed_to("publish an event"))
    }

    /// The last event in the stream, of whichever game.
    pub async fn newest_event(&self) -> Result<Option<FulfillmentEvent>> {
        let stream = self.events_stream().await?;
        match stream
            .get_last_raw_message_by_subject(EVENTS_SUBJECTS)
            .await
        {
            Ok(message) => Ok(serde_json::from_slice(&message.payload).ok()),
            Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
            Err(error) => Err(failed_to("read the newest event")(error)),
        }
    }
}

/// The smallest number of events worth an atomic batch. Below it, a sync for each event is cheaper. The number is
/// higher for an unreplicated stream, whose server first stages the batch in a synced file.
fn min_atomic_batch(is_replicated: bool) -> usize {
    if is_replicated { 4 } else { 20 }
}

pub(crate) fn subject(event: &Envelope) -> Subject {
    event_subject(&event.game, &event.server_id).into()
}

pub(crate) fn headers(event: &Envelope) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert(NATS_MESSAGE_ID, event.id.as_str());
    for (name, value) in topup_telemetry::trace::headers(&event.traceparent) {
        headers.insert(name, value);
    }
    headers
}

pub(crate) fn payload(event: &Envelope) -> Bytes {
    Bytes::copy_from_slice(event.body.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::event_subject;

    #[test]
    fn a_server_id_stays_one_token() {
        assert_eq!(
            event_subject("dragon", "s-1_a"),
            "topup.events.dragon.s-1_a"
        );
        assert_eq!(
            event_subject("dragon", "a.* >%一"),
            "topup.events.dragon.a%2E%2A%20%3E%25%E4%B8%80"
        );
    }
}
