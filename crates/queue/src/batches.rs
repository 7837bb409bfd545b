//! Publishes with JetStream's atomic batches and fast batches. Neither kind stores an event without those before it.
//!
//! The protocols are implemented here because `async-nats` has neither, and `jetstream-extra` needs an older
//! `async-nats`.

use async_nats::header::{NATS_BATCH_COMMIT, NATS_BATCH_ID, NATS_BATCH_SEQUENCE};
use async_nats::jetstream;
use async_nats::jetstream::publish::PublishAck;
use async_nats::jetstream::response::Response;
use futures_util::StreamExt;
use serde::Deserialize;
use topup_messages::Envelope;

use crate::Queue;
use crate::events::{headers, payload, subject};

/// A fast batch is sent without waiting for the server's flow control, so it must be short.
pub(crate) const MAX_FAST_BATCH: usize = 20;

/// The operation codes of a fast batch's messages.
const START: u8 = 0;
const APPEND: u8 = 1;
const COMMIT: u8 = 2;

/// Any of the server's replies to a fast batch.
#[derive(Deserialize)]
struct FastReply {
    /// `ack` for progress, `gap` or `err`. The last reply has none.
    r#type: Option<String>,
    /// In the last reply, how many messages were stored or dropped as repeats.
    count: Option<usize>,
    error: Option<jetstream::Error>,
}

impl Queue {
    /// Stores all of `events` or none, with a fixed number of syncs. The inner error is the server's refusal of the batch.
    pub(crate) async fn publish_atomic_batch(
        &self,
        events: &[Envelope],
    ) -> Result<Result<(), jetstream::Error>, async_nats::Error> {
        let Some((last, others)) = events.split_last() else {
            return Ok(Ok(()));
        };
        let batch_id = format!("{:032x}", rand::random::<u128>());
        let batch_headers = |event, position: usize| {
            let mut headers = headers(event);
            headers.insert(NATS_BATCH_ID, batch_id.as_str());
            headers.insert(NATS_BATCH_SEQUENCE, position.to_string());
            headers
        };
        for (event, position) in others.iter().zip(1..) {
            self.client
                .publish_with_headers(
                    subject(event),
                    batch_headers(event, position),
                    payload(event),
                )
                .await?;
        }
        let mut commit = batch_headers(last, events.len());
        commit.insert(NATS_BATCH_COMMIT, "1");
        let reply = self
            .client
            .request_with_headers(subject(last), commit, payload(last))
            .await?;
        Ok(match serde_json::from_slice(&reply.payload)? {
            Response::<PublishAck>::Ok(_) => Ok(()),
            Response::Err { error } => Err(error),
        })
    }

    /// Stores `events` in one round trip, though with a sync for each. The server stops at the first that is lost or
    /// refused.
    pub(crate) async fn publish_fast_batch(
        &self,
        events: &[Envelope],
    ) -> Result<(), async_nats::Error> {
        let batch = self.client.new_inbox();
        let mut replies = self.client.subscribe(format!("{batch}.>")).await?;
        for (event, position) in events.iter().zip(1..) {
            let operation = match position {
                last if last == events.len() => COMMIT,
                1 => START,
                _ => APPEND,
            };
            // The reply subject carries the protocol: how often to report progress, and that a gap ends the batch.
            let reply_to = format!("{batch}.{MAX_FAST_BATCH}.fail.{position}.{operation}.$FI");
            self.client
                .publish_with_reply_and_headers(
                    subject(event),
                    reply_to,
                    headers(event),
                    payload(event),
                )
                .await?;
        }
        while let Some(reply) = replies.next().await {
            if reply.status.is_some() {
                return Err("no stream listens on their subject".into());
            }
            let reply: FastReply = serde_json::from_slice(&reply.payload)?;
            match (reply.error, reply.r#type.as_deref()) {
                (Some(error), _) => return Err(error.into()),
                (None, Some("ack")) => {}
                (None, None) if reply.count == Some(events.len()) => return Ok(()),
                (None, _) => break,
            }
        }
        Err("a part of the batch did not arrive".into())
    }
}
