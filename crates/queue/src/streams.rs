//! The two streams and the workers' consumer, as they are made when they don't exist.

use std::sync::atomic::Ordering;
use std::time::Duration;

use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::context::CreateStreamErrorKind;
use async_nats::jetstream::stream::{
    self, ConsumerError, ConsumerErrorKind, DiscardPolicy, RetentionPolicy, StorageType,
};

use crate::error::{failed_to, refused_setup};
use crate::{Queue, QueueError, Result};

pub const INBOX_STREAM: &str = "TOPUP_INBOX";
pub const INBOX_SUBJECT: &str = "topup.inbox";
pub const EVENTS_STREAM: &str = "TOPUP_EVENTS";
pub(crate) const EVENTS_SUBJECTS: &str = "topup.events.>";
pub(crate) const CONSUMER: &str = "settle";

pub const MAX_INBOX_MESSAGE_BYTES: i32 = 512 * 1024;
/// How long the messages that a dead worker held wait before they go to another worker.
const ACK_WAIT: Duration = Duration::from_secs(10);
const MAX_ACK_PENDING: i64 = 20_000;
/// The shortest duplicate window that JetStream allows.
pub(crate) const SHORTEST_WINDOW: Duration = Duration::from_millis(100);

// The defaults for a new stream.
const REPLICAS: usize = 1;
const INBOX_MAX_BYTES: i64 = 1 << 30;
const EVENTS_MAX_BYTES: i64 = 4 << 30;
const EVENTS_MAX_AGE: Duration = Duration::from_secs(7 * 24 * 3600);

impl Queue {
    /// The inbox as it is now, made anew if someone has deleted it.
    pub(crate) async fn inbox_stream(&self) -> Result<stream::Stream> {
        self.stream(self.inbox_config()).await
    }

    /// The event stream as it is now, made anew if someone has deleted it.
    pub(crate) async fn events_stream(&self) -> Result<stream::Stream> {
        let stream = self.stream(self.events_config()).await?;
        let config = &stream.cached_info().config;
        self.events_are_replicated
            .store(config.num_replicas > 1, Ordering::Relaxed);
        self.events_allow_fast_batches
            .store(config.allow_batch_publish, Ordering::Relaxed);
        Ok(stream)
    }

    pub(crate) async fn inbox_consumer(&self) -> Result<PullConsumer> {
        let stream = self.inbox_stream().await?;
        let mut pending = MAX_ACK_PENDING;
        loop {
            let error = match stream
                .get_or_create_consumer(CONSUMER, consumer_config(pending))
                .await
            {
                Ok(consumer) => return Ok(consumer),
                Err(error) => error,
            };
            let lower = pending_limit(&error).filter(|limit| *limit < pending);
            pending = lower.ok_or_else(|| refused_consumer(error))?;
        }
    }

    async fn stream(&self, config: stream::Config) -> Result<stream::Stream> {
        self.check_version()?;
        let stream = self.jetstream.get_or_create_stream(config).await;
        stream.map_err(|error| match error.kind() {
            CreateStreamErrorKind::JetStream(refusal) => refused_setup(refusal),
            _ => failed_to("open a stream (is JetStream on?)")(error),
        })
    }

    /// A message leaves only when a worker acknowledges it. When the stream is full, new ones are refused.
    pub(crate) fn inbox_config(&self) -> stream::Config {
        stream::Config {
            name: INBOX_STREAM.into(),
            description: Some("Acknowledged callbacks that are not in the ledger yet".into()),
            subjects: vec![INBOX_SUBJECT.into()],
            retention: RetentionPolicy::WorkQueue,
            discard: DiscardPolicy::New,
            storage: StorageType::File,
            max_bytes: self.settings.inbox_max_bytes.unwrap_or(INBOX_MAX_BYTES),
            max_message_size: MAX_INBOX_MESSAGE_BYTES,
            num_replicas: self.settings.replicas.unwrap_or(REPLICAS),
            ..Default::default()
        }
    }

    /// Old events may be discarded, since the outbox keeps them all.
    pub(crate) fn events_config(&self) -> stream::Config {
        stream::Config {
            name: EVENTS_STREAM.into(),
            description: Some("Fulfillment events, as topup.events.{game}.{server_id}".into()),
            subjects: vec![EVENTS_SUBJECTS.into()],
            discard: DiscardPolicy::Old,
            storage: StorageType::File,
            max_bytes: self.settings.events_max_bytes.unwrap_or(EVENTS_MAX_BYTES),
            max_age: self.settings.events_max_age.unwrap_or(EVENTS_MAX_AGE),
            // Zero lets the server choose: two minutes, or less if `max_age` or the server's own limit is lower.
            duplicate_window: Duration::ZERO,
            num_replicas: self.settings.replicas.unwrap_or(REPLICAS),
            allow_atomic_publish: true,
            allow_batch_publish: self.wants_fast_batches(),
            ..Default::default()
        }
    }
}

fn refused_consumer(error: ConsumerError) -> QueueError {
    let action = match error.kind() {
        ConsumerErrorKind::JetStream(refusal)
            if refusal.error_code() == ErrorCode::INSUFFICIENT_RESOURCES =>
        {
            "place the inbox's consumer (enough servers must be up, and under max_ha_assets)"
        }
        _ => "open the inbox's consumer",
    };
    failed_to(action)(error)
}

/// If a consumer was refused for exceeding the server's or the account's `max_ack_pending`, that limit, read from the
/// error's text.
fn pending_limit(error: &ConsumerError) -> Option<i64> {
    let ConsumerErrorKind::JetStream(refusal) = error.kind() else {
        return None;
    };
    if refusal.error_code() != ErrorCode::CONSUMER_MAX_PENDING_ACK_EXCESS {
        return None;
    }
    let text = refusal.to_string();
    let mut words = text
        .split_once("limit of ")?
        .1
        .split(|c: char| !c.is_ascii_digit());
    words.next()?.parse().ok()
}

fn consumer_config(max_ack_pending: i64) -> pull::Config {
    pull::Config {
        durable_name: Some(CONSUMER.into()),
        ack_policy: AckPolicy::Explicit,
        ack_wait: ACK_WAIT,
        max_deliver: -1,
        max_ack_pending,
        ..Default::default()
    }
}

/// A duration as JetStream's API writes it.
pub(crate) fn nanos(duration: Duration) -> i64 {
    duration.as_nanos().try_into().unwrap_or(i64::MAX)
}
