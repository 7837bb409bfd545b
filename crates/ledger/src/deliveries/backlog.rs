//! What each game has not accepted yet.

use sea_orm::FromQueryResult;
use topup_config::Config;

use crate::{Ledger, Result, sql};

#[derive(Clone, Debug, PartialEq, Eq, FromQueryResult)]
pub struct WebhookBacklog {
    pub game: String,
    /// Still to be tried, whether or not a worker has queued them.
    pub pending: i64,
    /// Since when the oldest pending one has waited. Judge "overdue" by this.
    pub oldest_pending_at: Option<i64>,
    /// Out of retries, and kept for a replay.
    pub failed: i64,
    /// A replay of this range covers everything that is pending or failed.
    pub first_sequence: i64,
    pub last_sequence: i64,
}

impl Ledger {
    /// The games that have a webhook in `config` and events that it has not accepted, by name.
    pub async fn webhook_backlog(&self, config: &Config) -> Result<Vec<WebhookBacklog>> {
        let query = "SELECT game, CAST(sum(pending) AS BIGINT) AS pending, min(since) AS oldest_pending_at,
                CAST(sum(failed) AS BIGINT) AS failed, min(low) AS first_sequence, max(high) AS last_sequence
            FROM (
                SELECT game, count(due_at) AS pending, min(CASE WHEN due_at IS NOT NULL THEN queued_at END) AS since,
                    count(*) - count(due_at) AS failed, min(sequence) AS low, max(sequence) AS high
                FROM webhook_deliveries GROUP BY game
                UNION ALL
                SELECT g.game, g.last_sequence - coalesce(c.sequence, 0),
                    (SELECT created_at FROM outbox o WHERE o.game = g.game AND o.sequence = coalesce(c.sequence, 0) + 1),
                    0, coalesce(c.sequence, 0) + 1, g.last_sequence
                FROM games g LEFT JOIN webhook_cursors c ON c.game = g.game
                WHERE g.last_sequence > coalesce(c.sequence, 0)
            ) parts GROUP BY game ORDER BY game";
        let mut games: Vec<WebhookBacklog> = sql::models(&self.reader, query, []).await?;
        games.retain(|row| config.game(&row.game).is_some_and(|g| g.webhook.is_some()));
        Ok(games)
    }
}
