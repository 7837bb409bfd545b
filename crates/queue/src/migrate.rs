//! Creates the streams and the workers' consumer, or amends those that exist.

use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::response::Response;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value, json};

use crate::error::{failed_to, refused_setup};
use crate::settings::{Draft, amend_consumer, amend_events, amend_inbox};
use crate::streams::CONSUMER;
use crate::{Change, EVENTS_STREAM, INBOX_STREAM, Queue, Result};

/// A stream or a consumer as the server describes it.
#[derive(Deserialize)]
pub(crate) struct Described {
    pub config: Map<String, Value>,
    #[serde(default)]
    state: Held,
}

#[derive(Default, Deserialize)]
struct Held {
    bytes: i64,
}

impl Queue {
    /// Creates or updates the streams and the consumer, and returns the changes made to those that existed. Settings
    /// that topup does not depend on stay as an operator left them.
    pub async fn migrate(&self) -> Result<Vec<Change>> {
        let mut changes = Vec::new();
        self.inbox_stream().await?;
        if let Some(inbox) = self.inbox_draft().await? {
            changes.extend(self.update_stream(inbox).await?);
        }
        self.inbox_consumer().await?;
        if let Some(consumer) = self
            .consumer_draft()
            .await?
            .filter(|draft| !draft.changes.is_empty())
        {
            let update = json!({"stream_name": INBOX_STREAM, "config": consumer.config});
            self.order(
                format!("CONSUMER.CREATE.{INBOX_STREAM}.{CONSUMER}"),
                &update,
            )
            .await?;
            changes.extend(consumer.changes);
        }
        self.events_stream().await?;
        if let Some(events) = self.events_draft().await? {
            changes.extend(self.update_stream(events).await?);
        }
        Ok(changes)
    }

    /// What [`Queue::migrate`] would change in what exists. It changes nothing, and creates nothing.
    pub async fn pending_changes(&self) -> Result<Vec<Change>> {
        self.check_version()?;
        let drafts = [
            self.inbox_draft().await?,
            self.consumer_draft().await?,
            self.events_draft().await?,
        ];
        Ok(drafts
            .into_iter()
            .flatten()
            .flat_map(|draft| draft.changes)
            .collect())
    }

    async fn inbox_draft(&self) -> Result<Option<Draft>> {
        let inbox: Option<Described> = self.describe(format!("STREAM.INFO.{INBOX_STREAM}")).await?;
        inbox
            .map(|inbox| amend_inbox(inbox.config, inbox.state.bytes, &self.settings))
            .transpose()
    }

    async fn consumer_draft(&self) -> Result<Option<Draft>> {
        let consumer: Option<Described> = self
            .describe(format!("CONSUMER.INFO.{INBOX_STREAM}.{CONSUMER}"))
            .await?;
        Ok(consumer.map(|consumer| amend_consumer(consumer.config)))
    }

    async fn events_draft(&self) -> Result<Option<Draft>> {
        let events: Option<Described> = self
            .describe(format!("STREAM.INFO.{EVENTS_STREAM}"))
            .await?;
        events
            .map(|events| amend_events(events.config, &self.settings))
            .transpose()
    }

    /// `None` if there is no such stream or consumer.
    pub(crate) async fn describe<T: serde::de::DeserializeOwned>(
        &self,
        request: String,
    ) -> Result<Option<T>> {
        const ACTION: &str = "describe a stream (is JetStream on, for this account?)";
        const ABSENT: [ErrorCode; 2] = [ErrorCode::STREAM_NOT_FOUND, ErrorCode::CONSUMER_NOT_FOUND];
        let answer = self.jetstream.request(request, &json!({})).await;
        match answer.map_err(failed_to(ACTION))? {
            Response::Ok(described) => Ok(Some(described)),
            Response::Err { error } if ABSENT.contains(&error.error_code()) => Ok(None),
            Response::Err { error } => Err(failed_to("describe a stream")(error)),
        }
    }

    pub(crate) async fn update_stream(&self, draft: Draft) -> Result<Vec<Change>> {
        if !draft.changes.is_empty() {
            self.order(
                format!("STREAM.UPDATE.{}", draft.name),
                &draft.config.into(),
            )
            .await?;
        }
        Ok(draft.changes)
    }

    async fn order(&self, request: String, body: &Value) -> Result<()> {
        let answer = self.jetstream.request(request, body).await;
        match answer.map_err(failed_to("set up a stream"))? {
            Response::Ok(IgnoredAny) => Ok(()),
            Response::Err { error } => Err(refused_setup(error)),
        }
    }
}
