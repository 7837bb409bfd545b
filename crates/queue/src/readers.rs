//! The consumers that games have on the event stream.

use futures_util::TryStreamExt;

use crate::contents::SCAN_DESCRIPTION;
use crate::error::failed_to;
use crate::{Queue, Result};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EventReader {
    pub name: String,
    /// The game that the consumer's filter names. Empty if the filter does not name one game.
    pub game: String,
    /// Increases whenever the consumer acknowledges its oldest event.
    pub position: u64,
    /// The events that the consumer has not received, or has not acknowledged.
    pub waiting: u64,
}

impl Queue {
    pub async fn event_readers(&self) -> Result<Vec<EventReader>> {
        let consumers = self.events_stream().await?.consumers().try_collect();
        let consumers: Vec<_> = consumers
            .await
            .map_err(failed_to("list the event stream's consumers"))?;
        let theirs = consumers
            .into_iter()
            .filter(|info| info.config.description.as_deref() != Some(SCAN_DESCRIPTION));
        let readers = theirs.map(|info| {
            let filter = info
                .config
                .filter_subjects
                .first()
                .unwrap_or(&info.config.filter_subject);
            let game = filter
                .split('.')
                .nth(2)
                .filter(|token| !matches!(*token, "*" | ">"));
            EventReader {
                game: game.unwrap_or_default().to_owned(),
                position: info.ack_floor.consumer_sequence,
                waiting: info.num_pending + info.num_ack_pending as u64,
                name: info.name,
            }
        });
        Ok(readers.collect())
    }
}
