//! The audit log, and the logs of events and of refused callbacks.

use sea_orm::FromQueryResult;

use super::Conditions;
use crate::{Action, Ledger, LoggedAction, Payment, RefusedCallback, Result, sql};

#[derive(Clone, Copy, Debug, Default)]
pub struct RefusalFilter<'a> {
    pub game: Option<&'a str>,
    pub channel: Option<&'a str>,
    /// Only those with a parameter whose value is this, as it stood in the URL.
    pub value: Option<&'a str>,
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct ChannelRefusals {
    pub game: String,
    pub channel: String,
    pub count: i64,
    pub last_at: i64,
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct ListedEvent {
    pub event_id: String,
    pub sequence: i64,
    pub written_at: i64,
    #[sea_orm(nested)]
    pub payment: Payment,
}

impl Ledger {
    /// Up to `limit` of a game's events with a sequence below `before`, newest first.
    pub async fn event_log(&self, game: &str, before: i64, limit: i64) -> Result<Vec<ListedEvent>> {
        let query = "SELECT o.id AS event_id, o.sequence, o.created_at AS written_at, p.*
            FROM outbox o JOIN payments p ON p.id = o.payment_id
            WHERE o.game = $1 AND o.sequence < $2 ORDER BY o.sequence DESC LIMIT $3";
        sql::models(
            &self.reader,
            query,
            [game.into(), before.into(), limit.into()],
        )
        .await
    }

    /// Up to `limit` lines with an id below `before`, newest first.
    pub async fn audit_log(
        &self,
        operator: Option<&str>,
        action: Option<Action>,
        before: Option<i64>,
        limit: i64,
    ) -> Result<Vec<LoggedAction>> {
        let mut filter = Conditions::default()
            .with_some("operator = ?", operator)
            .with_some("action = ?", action)
            .with_some("id < ?", before);
        let limit = filter.bind(limit);
        let query = format!(
            "SELECT * FROM operator_actions WHERE {} ORDER BY id DESC LIMIT {limit}",
            filter.sql()
        );
        sql::models(&self.reader, &query, filter.values).await
    }

    /// Newest first. The table is capped, so an offset is cheap.
    pub async fn refusals(
        &self,
        filter: RefusalFilter<'_>,
        offset: i64,
        limit: i64,
    ) -> Result<Vec<RefusedCallback>> {
        let mut filter = Conditions::default()
            .with_some("game = ?", filter.game)
            .with_some("channel = ?", filter.channel)
            // A whole value, never a part: or searches could spell out a masked signature.
            .with_some(
                "replace(raw || '&', ?, '') <> raw || '&'",
                filter.value.map(|value| format!("={value}&")),
            );
        let (limit, offset) = (filter.bind(limit), filter.bind(offset));
        let query = format!(
            "SELECT * FROM refusals WHERE {} ORDER BY id DESC LIMIT {limit} OFFSET {offset}",
            filter.sql()
        );
        sql::models(&self.reader, &query, filter.values).await
    }

    pub async fn refusals_by_channel(&self, since: i64) -> Result<Vec<ChannelRefusals>> {
        let query = "SELECT game, channel, count(*) AS count, max(received_at) AS last_at
            FROM refusals WHERE received_at >= $1 GROUP BY game, channel";
        sql::models(&self.reader, query, [since.into()]).await
    }
}
