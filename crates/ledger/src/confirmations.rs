//! The grants that a game's own order query has yet to confirm.

use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect};

use crate::rows::Rows;
pub use crate::tables::confirmations::Model as Confirmation;
use crate::tables::confirmations::{Column, Entity};
use crate::{Confirmations, Result, sql};

const EVENTS_AT_ONCE: i64 = 1000;
/// SQL for a confirmation's game. It is empty if the payment is missing, so that the confirmation still falls due and
/// gets deleted.
const GAME: &str =
    "coalesce((SELECT game FROM payments p WHERE p.id = confirmations.payment_id), '')";

impl Confirmations<'_> {
    /// Reads a page of the game's events after the sequence `after`, and schedules a confirmation of each grant on
    /// `channels`, due `delay_ms` after the grant. Returns the page's last sequence, or `None` if the page is empty.
    pub async fn schedule(
        self,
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

    /// The games with a confirmation that was due by `time_ms`.
    pub async fn due_games(self, time_ms: i64) -> Result<Vec<String>> {
        let query = format!("SELECT DISTINCT {GAME} FROM confirmations WHERE due_at <= $1");
        sql::tuples(&self.reader, &query, [time_ms.into()]).await
    }

    /// Up to `limit` of a game's confirmations that were due by `time_ms`, longest due first.
    pub async fn due(self, game: &str, time_ms: i64, limit: i64) -> Result<Vec<Confirmation>> {
        let due = Entity::find()
            .filter(Column::DueAt.lte(time_ms))
            .filter(Expr::cust(GAME).eq(game))
            .order_by_asc(Column::DueAt)
            .limit(limit.unsigned_abs());
        Ok(due.all(&self.reader).await?)
    }

    /// Claims this attempt by moving the due time to `next_at`. Returns false if another process claimed it first.
    pub async fn claim(self, due: Confirmation, next_at: i64) -> Result<bool> {
        let claim = Entity::update_many()
            .col_expr(Column::DueAt, Expr::val(next_at))
            .filter(Column::PaymentId.eq(due.payment_id))
            .filter(Column::DueAt.eq(due.due_at));
        Ok(claim.exec(&self.writer).await?.rows_affected > 0)
    }

    pub async fn end(self, payment_id: i64) -> Result<()> {
        Entity::delete_by_id(payment_id).exec(&self.writer).await?;
        Ok(())
    }
}
