//! The outbox: every event of every game, for good. Only `settle` writes it.

mod relay;

use std::collections::HashMap;

pub(crate) use relay::share;
pub use relay::{RelayBacklog, RelayBatch};
use sea_orm::FromQueryResult;
use topup_messages::Envelope;

use crate::{Ledger, Result, sql};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventType {
    Fulfilled,
    Reversed,
}

impl EventType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fulfilled => "payment.fulfilled",
            Self::Reversed => "payment.reversed",
        }
    }
}

/// A row of the outbox.
#[derive(FromQueryResult)]
pub(crate) struct StoredEvent {
    id: String,
    game: String,
    sequence: i64,
    server_id: String,
    body: String,
    traceparent: String,
    created_at: i64,
}

impl From<StoredEvent> for Envelope {
    fn from(row: StoredEvent) -> Self {
        Self {
            id: row.id,
            game: row.game,
            sequence: row.sequence,
            server_id: row.server_id,
            body: row.body,
            traceparent: row.traceparent,
            created_at_ms: row.created_at,
        }
    }
}

impl Ledger {
    /// Up to `limit` of a game's events with a sequence above `after`, ascending.
    pub async fn events(&self, game: &str, after: i64, limit: i64) -> Result<Vec<Envelope>> {
        // Sequences have no gaps, so a range does for LIMIT, and no plan can read more than it returns.
        let query = "SELECT * FROM outbox WHERE game = $1 AND sequence > $2 AND sequence <= $3 ORDER BY sequence";
        let range = [
            game.into(),
            after.into(),
            after.max(0).saturating_add(limit).into(),
        ];
        let rows: Vec<StoredEvent> = sql::models(&self.reader, query, range).await?;
        Ok(rows.into_iter().map(Envelope::from).collect())
    }

    pub async fn event(&self, id: &str) -> Result<Option<Envelope>> {
        let rows = sql::models::<StoredEvent>(
            &self.reader,
            "SELECT * FROM outbox WHERE id = $1",
            [id.into()],
        );
        Ok(rows.await?.pop().map(Envelope::from))
    }

    /// The sequence of a game's last event before `time_ms`, or 0. Times rise with sequences, so halving finds it.
    pub async fn sequence_before(&self, game: &str, time_ms: i64) -> Result<i64> {
        let last = "SELECT last_sequence FROM games WHERE game = $1";
        let last = sql::tuples(&self.reader, last, [game.into()]).await?.pop();
        let (mut low, mut high): (i64, i64) = (0, last.unwrap_or(0));
        while low < high {
            let middle = high - (high - low) / 2;
            let query = "SELECT created_at FROM outbox WHERE game = $1 AND sequence = $2";
            let made = sql::tuples::<i64>(&self.reader, query, [game.into(), middle.into()]);
            if made.await?.pop().is_some_and(|made| made < time_ms) {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        Ok(low)
    }

    /// The sequence of each game's latest event.
    pub async fn last_sequences(&self) -> Result<HashMap<String, i64>> {
        let rows: Vec<(String, i64)> =
            sql::tuples(&self.reader, "SELECT game, last_sequence FROM games", []).await?;
        Ok(rows.into_iter().collect())
    }
}
