//! Pulling from the inbox, and acknowledging.

use std::time::Duration;

use async_nats::Subject;
use async_nats::jetstream::consumer::pull::BatchConfig;
use async_nats::jetstream::consumer::{self, PullConsumer};
use async_nats::jetstream::{self, AckKind};
use futures_util::StreamExt;

use crate::error::failed_to;
use crate::streams::MAX_INBOX_MESSAGE_BYTES;
use crate::{Queue, Result};

const PULL_MESSAGES: usize = 1000;
/// Room for the largest message and its envelope. A larger pull is no faster, and makes a worker use more memory.
const PULL_BYTES: usize = MAX_INBOX_MESSAGE_BYTES as usize + 8 * 1024;
const PULL_WAIT: Duration = Duration::from_secs(1);
/// How the server ends a pull whose next message does not fit.
const NO_ROOM: &str = "Message Size Exceeds MaxBytes";

impl Queue {
    pub fn inbox_reader(&self) -> InboxReader {
        InboxReader {
            queue: self.clone(),
            consumer: None,
            next_is_oversize: false,
        }
    }
}

/// One worker's end of the inbox.
pub struct InboxReader {
    queue: Queue,
    /// Dropped after any error, so that the next pull looks it up again and recreates it if it was deleted.
    consumer: Option<PullConsumer>,
    /// Set when the next message is too large for an ordinary pull, as can happen if someone raises the stream's size
    /// limit. It is then pulled alone.
    next_is_oversize: bool,
}

impl InboxReader {
    /// Waits up to a second for a message, and returns it with whatever else is waiting.
    pub async fn pull(&mut self) -> Result<Pulled> {
        let consumer = match self.consumer.take() {
            Some(consumer) => consumer,
            None => self.queue.inbox_consumer().await?,
        };
        self.queue.check_connected()?;
        let client = &self.queue.client;
        let reply_to = Subject::from(client.new_inbox());
        let replies = client.subscribe(reply_to.clone()).await;
        let mut replies = replies.map_err(failed_to("pull from the inbox"))?;
        let mut request = largest_pull(&consumer.cached_info().config);
        if std::mem::take(&mut self.next_is_oversize) {
            (request.batch, request.max_bytes) = (1, 0);
        }
        let batch = request.batch;
        let sent = consumer.request_batch(request, reply_to).await;
        sent.map_err(failed_to("pull from the inbox"))?;

        let (mut messages, mut fault) = (Vec::new(), None);
        // In a cluster, the status that ends a pull can arrive before the pull's messages. The client's `fetch` would
        // stop there and leave them to time out, so this loop waits for as many as the status says were sent.
        let collect = async {
            let mut expected = batch;
            while messages.len() < expected
                && let Some(message) = replies.next().await
            {
                // Only a stored message has a reply subject. The status line can't tell the two apart, since a stored
                // message may have one too.
                if message.reply.is_none() {
                    expected = delivered_before(&message, batch);
                    fault = fault_in(&message);
                    self.next_is_oversize =
                        expected == 0 && message.description.as_deref() == Some(NO_ROOM);
                } else {
                    let context = self.queue.jetstream.clone();
                    messages.push(jetstream::Message { message, context });
                }
            }
        };
        let started = tokio::time::Instant::now();
        let answered = tokio::time::timeout(2 * PULL_WAIT, collect).await.is_ok();
        if !answered && messages.is_empty() {
            messages.extend(self.queue.oldest_with_headers().await?);
        }
        if !answered {
            fault.get_or_insert_with(|| "the server did not answer".to_owned());
        }
        if messages.is_empty() {
            if let Some(fault) = fault {
                return Err(failed_to("pull from the inbox")(fault));
            }
            // A pull that ends at once must not become a busy loop.
            tokio::time::sleep_until(started + PULL_WAIT / 10).await;
        } else if fault.is_none() {
            self.consumer = Some(consumer);
        }
        Ok(Pulled(messages))
    }
}

/// The largest pull that the consumer's limits allow, since the server refuses a larger one. A limit of zero means no
/// limit.
fn largest_pull(limits: &consumer::Config) -> BatchConfig {
    let within = |wanted: usize, limit: i64| match usize::try_from(limit) {
        Ok(limit @ 1..) => wanted.min(limit),
        _ => wanted,
    };
    // A worker pulls its next batch before it acknowledges the current one, so two batches must fit in
    // `max_ack_pending`.
    let half_of_pending = limits.max_ack_pending - limits.max_ack_pending / 2;
    let longest_wait = Some(limits.max_expires).filter(|limit| !limit.is_zero());
    BatchConfig {
        batch: within(within(PULL_MESSAGES, limits.max_batch), half_of_pending),
        max_bytes: within(PULL_BYTES, limits.max_bytes),
        expires: Some(longest_wait.map_or(PULL_WAIT, |limit| limit.min(PULL_WAIT))),
        no_wait: true,
        ..Default::default()
    }
}

/// The error in the status that ended a pull. `None` if the inbox was merely empty, or the pull full.
fn fault_in(status: &async_nats::Message) -> Option<String> {
    let code = status.status.map_or(0, |code| code.as_u16());
    match (code, status.description.as_deref().unwrap_or_default()) {
        (404 | 408, _) | (409, NO_ROOM | "Batch Completed") => None,
        (code, description) => Some(format!("the server answered {code} {description}")),
    }
}

/// How many messages the server gave to the pull that `status` ends.
fn delivered_before(status: &async_nats::Message, batch: usize) -> usize {
    let headers = status.headers.as_ref();
    let unfilled =
        headers.and_then(|headers| headers.get("Nats-Pending-Messages")?.as_str().parse().ok());
    unfilled.map_or(0, |unfilled| batch.saturating_sub(unfilled))
}

/// Messages in a worker's hands. Unless acknowledged, they are delivered again.
#[derive(Default)]
pub struct Pulled(Vec<jetstream::Message>);

impl Pulled {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether more was waiting than this pull had room for.
    pub fn left_more(&self) -> bool {
        let last = self.0.last().and_then(|message| message.info().ok());
        last.is_some_and(|info| info.pending > 0)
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
