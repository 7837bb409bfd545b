//! Fetches an inbox message that no pull can deliver.
//!
//! The NATS client drops its connection when it can't parse a header, so such a message would break every pull that
//! includes it. JetStream's API returns the same message as JSON, where its headers do no harm.

use async_nats::jetstream;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Deserialize;
use serde_json::json;

use crate::error::failed_to;
use crate::streams::CONSUMER;
use crate::{INBOX_STREAM, INBOX_SUBJECT, Queue, Result};

#[derive(Deserialize)]
struct Answer {
    /// Absent if the inbox is empty.
    message: Option<Stored>,
}

#[derive(Deserialize)]
struct Stored {
    seq: u64,
    hdrs: Option<String>,
    #[serde(default)]
    data: String,
}

impl Queue {
    /// The inbox's oldest message, in the form of a pulled one, but only if it has headers. Ingress writes none, so
    /// such a message came from elsewhere.
    pub(crate) async fn oldest_with_headers(&self) -> Result<Option<jetstream::Message>> {
        const ACTION: &str = "read the inbox's oldest message";
        let get = format!("STREAM.MSG.GET.{INBOX_STREAM}");
        let oldest = json!({"seq": 1, "next_by_subj": ">"});
        let answer: Answer =
            (self.jetstream.request(get, &oldest).await).map_err(failed_to(ACTION))?;
        let Some(stored) = answer.message.filter(|stored| stored.hdrs.is_some()) else {
            return Ok(None);
        };
        // Of the numbers in an acknowledgement's subject, only the message's place in the stream matters.
        let acknowledge = format!("$JS.ACK.{INBOX_STREAM}.{CONSUMER}.1.{}.1.0.0", stored.seq);
        let message = async_nats::Message {
            subject: INBOX_SUBJECT.into(),
            reply: Some(acknowledge.into()),
            payload: STANDARD
                .decode(stored.data)
                .map_err(failed_to(ACTION))?
                .into(),
            headers: None,
            status: None,
            description: None,
            length: 0,
        };
        let context = self.jetstream.clone();
        Ok(Some(jetstream::Message { message, context }))
    }
}
