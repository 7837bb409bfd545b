//! The inbox: writing groups of notices to it, and seeing how far behind it is.

use std::time::{Duration, SystemTime};

use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use bytes::Bytes;
use topup_messages::{InboxMessage, Message};

use crate::error::failed_to;
use crate::leader::check_led;
use crate::{INBOX_STREAM, INBOX_SUBJECT, Queue, Result};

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
        let limit = self.client.max_payload();
        if message.encoded_len() <= limit {
            return self.enqueue_whole(message).await;
        }
        // The group is larger than the server's `max_payload`. Its notices are independent, so send them in several
        // messages.
        let mut part = InboxMessage::default();
        for notice in &message.notices {
            part.notices.push(notice.clone());
            if part.notices.len() > 1 && part.encoded_len() > limit {
                let next = part.notices.split_off(part.notices.len() - 1);
                self.enqueue_whole(&part).await?;
                part.notices = next;
            }
        }
        self.enqueue_whole(&part).await
    }

    async fn enqueue_whole(&self, message: &InboxMessage) -> Result<()> {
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
        check_led(INBOX_STREAM, info)?;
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
}
