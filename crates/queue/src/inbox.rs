//! The inbox: ingress writes groups of notices, and workers pull them.

use std::time::{Duration, SystemTime};

use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::{self, AckKind};
use bytes::Bytes;
use futures_util::StreamExt;
use topup_messages::{InboxMessage, Message};

use crate::error::failed_to;
use crate::streams::MAX_INBOX_MESSAGE_BYTES;
use crate::{INBOX_STREAM, INBOX_SUBJECT, Queue, QueueError, Result};

const PULL_MESSAGES: usize = 1000;
/// Room for the largest message and its envelope. More is no faster, and a worker's memory follows this.
const PULL_BYTES: usize = MAX_INBOX_MESSAGE_BYTES as usize + 8 * 1024;
const PULL_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub struct InboxState {
    /// Messages that no worker has finished.
    pub depth: u64,
    pub oldest_age: Duration,
    pub is_nearly_full: bool,
    first_sequence: u64,
    last_sequence: u64,
}

impl InboxState {
    /// Whether everything that was in the inbox at `earlier` has since been settled or parked.
    pub fn has_passed(&self, earlier: &Self) -> bool {
        self.depth == 0 || self.first_sequence > earlier.last_sequence
    }
}

impl Queue {
    /// Returns once JetStream has stored `message`.
    pub async fn enqueue(&self, message: &InboxMessage) -> Result<()> {
        self.check_connected()?;
        let payload = Bytes::from(message.encode_to_vec());
        match self.publish_to_inbox(payload.clone()).await {
            Err(error) if error.kind() == PublishErrorKind::StreamNotFound => {
                self.inbox_stream().await?;
                self.publish_to_inbox(payload).await
            }
            result => result,
        }
        .map_err(failed_to("store callbacks"))
    }

    async fn publish_to_inbox(&self, payload: Bytes) -> Result<(), PublishError> {
        self.jetstream
            .publish(INBOX_SUBJECT, payload)
            .await?
            .await
            .map(drop)
    }

    pub async fn inbox_state(&self) -> Result<InboxState> {
        let stream = self.inbox_stream().await?;
        let info = stream.cached_info();
        // Without a leader a replica answers, and it may be behind.
        if info
            .cluster
            .as_ref()
            .is_some_and(|cluster| cluster.leader.is_none())
        {
            return Err(QueueError::NoLeader(INBOX_STREAM));
        }
        let state = &info.state;
        let oldest = (state.messages > 0).then(|| SystemTime::from(state.first_timestamp));
        Ok(InboxState {
            depth: state.messages,
            oldest_age: oldest
                .and_then(|time| time.elapsed().ok())
                .unwrap_or_default(),
            is_nearly_full: u64::try_from(info.config.max_bytes)
                .is_ok_and(|max| state.bytes > max / 10 * 9),
            first_sequence: state.first_sequence,
            last_sequence: state.last_sequence,
        })
    }

    pub fn inbox_reader(&self) -> InboxReader {
        InboxReader {
            queue: self.clone(),
            consumer: None,
        }
    }
}

/// One worker's end of the inbox.
pub struct InboxReader {
    queue: Queue,
    /// Dropped on any doubt and looked up again, which also restores a deleted consumer.
    consumer: Option<PullConsumer>,
}

impl InboxReader {
    /// Waits up to a second for a message, and returns it with whatever else is waiting.
    pub async fn pull(&mut self) -> Result<Pulled> {
        let consumer = match self.consumer.take() {
            Some(consumer) => consumer,
            None => self.queue.inbox_consumer().await?,
        };
        self.queue.check_connected()?;
        let request = consumer
            .fetch()
            .max_messages(PULL_MESSAGES)
            .max_bytes(PULL_BYTES)
            .expires(PULL_WAIT);
        let mut replies = request
            .messages()
            .await
            .map_err(failed_to("pull from the inbox"))?;

        let mut messages = Vec::new();
        // An error status ends a pull as the server's "no more" does: reaching PULL_BYTES is one.
        let collect = async {
            while let Some(Ok(message)) = replies.next().await {
                messages.push(message);
            }
        };
        let started = tokio::time::Instant::now();
        let answered = tokio::time::timeout(2 * PULL_WAIT, collect).await.is_ok();
        if messages.is_empty() {
            // A pull that fails at once must not become a busy loop.
            tokio::time::sleep_until(started + PULL_WAIT / 10).await;
        } else if answered {
            self.consumer = Some(consumer);
        }
        Ok(Pulled(messages))
    }
}

/// Messages in a worker's hands. Unless acknowledged, they are delivered again.
#[derive(Default)]
pub struct Pulled(Vec<jetstream::Message>);

impl Pulled {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn payloads(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(|message| &*message.payload)
    }

    /// Removes the messages from the inbox. Call it only after they are in the database.
    pub async fn acknowledge(self) -> Result<()> {
        self.reply(AckKind::Ack).await
    }

    /// Offers the messages to any worker, this one included.
    pub async fn hand_back(self) -> Result<()> {
        self.reply(AckKind::Nak(None)).await
    }

    async fn reply(self, kind: AckKind) -> Result<()> {
        let send = async {
            for message in &self.0 {
                message.ack_with(kind).await?;
            }
            Ok::<_, async_nats::Error>(())
        };
        let sent = tokio::time::timeout(crate::connect::REQUEST_TIMEOUT, send).await;
        sent.map_err(failed_to("acknowledge"))?
            .map_err(failed_to("acknowledge"))
    }
}
