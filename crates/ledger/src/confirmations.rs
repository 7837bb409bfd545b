//! The grants that a game's own order query has yet to confirm.

use sea_orm::FromQueryResult;

use crate::rows::Rows;
use crate::{Ledger, Result, sql};

const EVENTS_AT_ONCE: i64 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, FromQueryResult)]
pub struct Confirmation {
    pub payment_id: i64,
    pub due_at: i64,
}

impl Ledger {
    /// Schedules the grants on `channels` among a page of a game's events, each `delay_ms` after it was made.
    /// Gives the page's last sequence, or `None` if there is no event above `after`.
    pub async fn schedule_confirmations(
        &self,
        game: &str,
        channels: &[&str],
        after: i64,
        delay_ms: i64,
    ) -> Result<Option<i64>> {
        let query = "SELECT o.sequence, o.payment_id, o.created_at,
                (SELECT channel FROM payments p WHERE p.id = o.payment_id AND p.status = 'fulfilled')
            FROM outbox o WHERE o.game = $1 AND o.sequence > $2 AND o.sequence <= $2 + $3 ORDER BY o.sequence";
        let values = [game.into(), after.into(), EVENTS_AT_ONCE.into()];
        let mut events: Vec<(i64, i64, i64, Option<String>)> =
            sql::tuples(&self.reader, query, values).await?;
        let last = events.last().map(|event| event.0);
        events.retain(|(.., channel)| {
            channel
                .as_deref()
                .is_some_and(|name| channels.contains(&name))
        });
        Rows::of(&events)
            .int("payment_id", |event| event.1)
            .int("due_at", |event| event.2.saturating_add(delay_ms))
            .insert(&self.writer, "confirmations", "ON CONFLICT DO NOTHING")
            .await?;
        Ok(last)
    }

    pub async fn due_confirmations(&self, time_ms: i64, limit: i64) -> Result<Vec<Confirmation>> {
        let query = "SELECT * FROM confirmations WHERE due_at <= $1 ORDER BY due_at LIMIT $2";
        sql::models(&self.reader, query, [time_ms.into(), limit.into()]).await
    }

    /// Takes this attempt by scheduling the next. False if another process took it.
    pub async fn claim_confirmation(&self, due: Confirmation, next_at: i64) -> Result<bool> {
        let claim = "UPDATE confirmations SET due_at = $3 WHERE payment_id = $1 AND due_at = $2";
        let values = [due.payment_id.into(), due.due_at.into(), next_at.into()];
        Ok(sql::execute(&self.writer, claim, values).await? > 0)
    }

    pub async fn end_confirmation(&self, payment_id: i64) -> Result<()> {
        let end = "DELETE FROM confirmations WHERE payment_id = $1";
        sql::execute(&self.writer, end, [payment_id.into()]).await?;
        Ok(())
    }
}
