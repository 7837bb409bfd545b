//! Creates the games' consumers. A game can't be allowed to create its own, because it could then create one that
//! pushes messages into the inbox.

use std::collections::HashSet;

use async_nats::jetstream::consumer::{AckPolicy, pull};
use futures_util::TryStreamExt;

use crate::error::failed_to;
use crate::{Queue, Result};

impl Queue {
    /// Creates a durable pull consumer, named after the game, for each game that lacks one. An existing consumer is
    /// left alone, so it keeps its position and any settings that an operator changed.
    pub async fn ensure_game_consumers(&self, games: &[&str]) -> Result<()> {
        let stream = self.events_stream().await?;
        let names = stream.consumer_names().try_collect().await;
        let existing: HashSet<String> = names.map_err(failed_to("list the games' consumers"))?;
        for game in games.iter().filter(|game| !existing.contains(**game)) {
            let config = pull::Config {
                durable_name: Some((*game).to_owned()),
                filter_subject: format!("topup.events.{game}.>"),
                ack_policy: AckPolicy::Explicit,
                ..Default::default()
            };
            let created = stream.create_consumer(config).await;
            created.map_err(failed_to("set up a game's consumer"))?;
        }
        Ok(())
    }
}
