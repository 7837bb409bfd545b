//! What each game has not accepted yet.
//!
//! Taking a webhook out of the configuration delivers nothing, so its backlog stays until an operator writes it off.
//! Events that come afterwards are owed to no webhook.

use sea_orm::FromQueryResult;
use topup_config::Config;

use crate::{FindingKind, Result, Webhooks, sql};

/// For each game, the last event that was seen waiting while it had a webhook.
const MARKS: &str = "webhooks";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WebhookBacklog {
    pub game: String,
    /// The webhook, or the whole game, has left the configuration, so nothing is being sent.
    pub is_stranded: bool,
    /// Still to be tried, whether or not a worker has queued them.
    pub pending: i64,
    /// Since when the oldest pending one has waited. Judge "overdue" by this.
    pub oldest_pending_at: Option<i64>,
    /// Whether some that are pending were replayed because the game had not accepted them.
    pub is_retrying_replay: bool,
    /// Out of retries, and kept for a replay.
    pub failed: i64,
    /// A replay of this range covers everything that is pending or failed.
    pub first_sequence: i64,
    pub last_sequence: i64,
}

/// Either a game's queued deliveries, or its events that no worker has queued.
#[derive(FromQueryResult)]
struct Part {
    game: String,
    is_queued: bool,
    pending: i64,
    since: Option<i64>,
    replayed: i64,
    failed: i64,
    low: i64,
    high: i64,
}

impl Webhooks<'_> {
    /// The games with events that their webhook has not accepted, by name. A stranded backlog is left out once its
    /// finding has been dismissed.
    pub async fn backlog(self, config: &Config) -> Result<Vec<WebhookBacklog>> {
        const KIND: FindingKind = FindingKind::UndeliveredWebhook;
        let mut owed = Vec::new();
        for backlog in self.every_backlog(config).await? {
            if !backlog.is_stranded || !self.findings().is_dismissed(KIND, &backlog.game).await? {
                owed.push(backlog);
            }
        }
        Ok(owed)
    }

    /// Every backlog, dismissed or not. It notes how far each reaches, in case its webhook is removed while no worker runs.
    pub async fn watch_backlog(self, config: &Config) -> Result<Vec<WebhookBacklog>> {
        let backlogs = self.every_backlog(config).await?;
        for backlog in backlogs.iter().filter(|backlog| !backlog.is_stranded) {
            self.jobs()
                .set_mark(MARKS, &backlog.game, backlog.last_sequence)
                .await?;
        }
        Ok(backlogs)
    }

    async fn every_backlog(self, config: &Config) -> Result<Vec<WebhookBacklog>> {
        let held = super::held(&self.reader);
        let columns = "game, sequence, queued_at, due_at, owed_since";
        let query = format!("SELECT game, true AS is_queued, count(due_at) AS pending,
                min(CASE WHEN due_at IS NOT NULL THEN coalesce(owed_since, queued_at) END) AS since,
                count(CASE WHEN due_at IS NOT NULL THEN owed_since END) AS replayed,
                count(*) - count(due_at) AS failed, min(sequence) AS low, max(sequence) AS high
            FROM (SELECT {columns} FROM webhook_deliveries UNION ALL SELECT {columns} FROM {held} h) d GROUP BY game
            UNION ALL
            SELECT g.game, false, g.last_sequence - coalesce(c.sequence, 0),
                (SELECT created_at FROM outbox o WHERE o.game = g.game AND o.sequence = coalesce(c.sequence, 0) + 1),
                0, 0, coalesce(c.sequence, 0) + 1, g.last_sequence
            FROM games g LEFT JOIN webhook_cursors c ON c.game = g.game
            WHERE g.last_sequence > coalesce(c.sequence, 0)
            ORDER BY game");
        let parts: Vec<Part> = sql::models(&self.reader, &query, []).await?;
        let marks = self.jobs().marks(MARKS).await?;

        let mut backlogs: Vec<WebhookBacklog> = Vec::new();
        for mut part in parts {
            let is_stranded = config.game(&part.game).is_none_or(|g| g.webhook.is_none());
            if is_stranded && !part.is_queued {
                let owed_through = marks.get(&part.game).map_or(0, |(sequence, _)| *sequence);
                part.high = part.high.min(owed_through);
                part.pending = part.high - part.low + 1;
                if part.pending <= 0 {
                    continue;
                }
            }
            match backlogs.last_mut().filter(|last| last.game == part.game) {
                Some(backlog) => backlog.add(&part),
                None => backlogs.push(WebhookBacklog {
                    game: part.game,
                    is_stranded,
                    pending: part.pending,
                    oldest_pending_at: part.since,
                    is_retrying_replay: part.replayed > 0,
                    failed: part.failed,
                    first_sequence: part.low,
                    last_sequence: part.high,
                }),
            }
        }
        Ok(backlogs)
    }
}

impl WebhookBacklog {
    fn add(&mut self, part: &Part) {
        self.pending += part.pending;
        self.failed += part.failed;
        self.is_retrying_replay |= part.replayed > 0;
        self.oldest_pending_at = self.oldest_pending_at.into_iter().chain(part.since).min();
        self.first_sequence = self.first_sequence.min(part.low);
        self.last_sequence = self.last_sequence.max(part.high);
    }
}
