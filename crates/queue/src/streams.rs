//! The two streams and the workers' consumer.

use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::stream::{self, DiscardPolicy, RetentionPolicy, StorageType};

use crate::error::failed_to;
use crate::{Queue, Result};

pub const INBOX_STREAM: &str = "TOPUP_INBOX";
pub const INBOX_SUBJECT: &str = "topup.inbox";
pub const EVENTS_STREAM: &str = "TOPUP_EVENTS";
const CONSUMER: &str = "settle";

pub(crate) const MAX_INBOX_MESSAGE_BYTES: i32 = 512 * 1024;
/// How long the messages of a worker that died wait for another.
const ACK_WAIT: Duration = Duration::from_secs(10);
const DUPLICATE_WINDOW: Duration = Duration::from_secs(120);

impl Queue {
    /// Creates the streams and the consumer, or brings them in line with the configuration.
    pub async fn migrate(&self) -> Result<()> {
        self.check_version()?;
        for config in [self.inbox_config(), self.events_config()] {
            let update = self.jetstream.create_or_update_stream(config);
            update.await.map_err(failed_to(
                "set up a stream (is JetStream on, with room for nats.*_max_bytes?)",
            ))?;
        }
        let create = self
            .jetstream
            .create_consumer_on_stream(consumer_config(), INBOX_STREAM);
        create
            .await
            .map_err(failed_to("set up the inbox's consumer"))?;
        Ok(())
    }

    /// The inbox as it is now, made anew if someone has deleted it.
    pub(crate) async fn inbox_stream(&self) -> Result<stream::Stream> {
        self.stream(self.inbox_config()).await
    }

    /// The event stream as it is now, made anew if someone has deleted it.
    pub(crate) async fn events_stream(&self) -> Result<stream::Stream> {
        self.stream(self.events_config()).await
    }

    pub(crate) async fn inbox_consumer(&self) -> Result<PullConsumer> {
        let stream = self.inbox_stream().await?;
        let consumer = stream
            .get_or_create_consumer(CONSUMER, consumer_config())
            .await;
        consumer.map_err(failed_to("open the inbox's consumer"))
    }

    async fn stream(&self, config: stream::Config) -> Result<stream::Stream> {
        self.check_version()?;
        self.jetstream
            .get_or_create_stream(config)
            .await
            .map_err(failed_to("open a stream"))
    }

    /// A message leaves only when a worker acknowledges it. When the stream is full, new ones are refused.
    fn inbox_config(&self) -> stream::Config {
        stream::Config {
            name: INBOX_STREAM.into(),
            description: Some("Acknowledged callbacks that are not in the ledger yet".into()),
            subjects: vec![INBOX_SUBJECT.into()],
            retention: RetentionPolicy::WorkQueue,
            discard: DiscardPolicy::New,
            storage: StorageType::File,
            max_bytes: self.settings.inbox_max_bytes,
            max_message_size: MAX_INBOX_MESSAGE_BYTES,
            num_replicas: self.settings.replicas,
            ..Default::default()
        }
    }

    /// Old events may go: the outbox has them all.
    pub(crate) fn events_config(&self) -> stream::Config {
        stream::Config {
            name: EVENTS_STREAM.into(),
            description: Some("Fulfillment events, as topup.events.{game}.{server_id}".into()),
            subjects: vec!["topup.events.>".into()],
            discard: DiscardPolicy::Old,
            storage: StorageType::File,
            max_bytes: self.settings.events_max_bytes,
            max_age: self.settings.events_max_age,
            duplicate_window: DUPLICATE_WINDOW.min(self.settings.events_max_age),
            num_replicas: self.settings.replicas,
            allow_atomic_publish: true,
            ..Default::default()
        }
    }
}

fn consumer_config() -> pull::Config {
    pull::Config {
        durable_name: Some(CONSUMER.into()),
        ack_policy: AckPolicy::Explicit,
        ack_wait: ACK_WAIT,
        max_deliver: -1,
        max_ack_pending: 20_000,
        ..Default::default()
    }
}
