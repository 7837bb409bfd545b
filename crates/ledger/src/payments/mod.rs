//! Payments, and the notices that they were decided from. Only `settle` writes them.

pub(crate) mod entity;
mod events;
mod facts;

use entity::{Column, Entity};
pub use entity::{Flag, HoldReason, Model as Payment, PaymentStatus, Source};
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect,
    QueryTrait,
};

use crate::rows::Rows;
pub use crate::tables::notices::Model as StoredNotice;
use crate::tables::{is_not, notices, orders};
use crate::{Entry, Ledger, Result, sql};

impl Ledger {
    /// Also takes the id that a correction's event has. A file's row that was withdrawn is not found.
    pub async fn payment(
        &self,
        game: &str,
        channel: &str,
        platform_order_id: &str,
    ) -> Result<Option<Payment>> {
        for id in [platform_order_id]
            .into_iter()
            .chain(events::without_revision(platform_order_id))
        {
            let payment = Entity::find()
                .filter(Column::PlatformOrderId.eq(id))
                .filter(Column::Game.eq(game))
                .filter(Column::Channel.eq(channel));
            if let Some(payment) = payment.one(&self.reader).await? {
                // One that names a player is the platform's own word that the player did not pay.
                return Ok(Some(payment).filter(|p| !p.is_withdrawn() || p.player.is_some()));
            }
        }
        Ok(None)
    }

    pub async fn payment_by_id(&self, id: i64) -> Result<Option<Payment>> {
        Ok(Entity::find_by_id(id).one(&self.reader).await?)
    }

    /// The payments made for one order, oldest first.
    pub async fn payments_of_order(&self, game: &str, order_id: &str) -> Result<Vec<Payment>> {
        of_order(&self.reader, game, order_id).await
    }

    /// A payment's first `limit` notices, oldest first.
    pub async fn notices(&self, payment_id: i64, limit: i64) -> Result<Vec<StoredNotice>> {
        use notices::Column;
        let notices = notices::Entity::find()
            .filter(Column::PaymentId.eq(payment_id))
            .order_by_asc(Column::ReceivedAt)
            .order_by_asc(Column::Id)
            .limit(limit.unsigned_abs());
        Ok(notices.all(&self.reader).await?)
    }
}

/// The payments of any game that their platform knows by one of `ids`. One may come twice.
pub(crate) async fn reported_as(db: &impl ConnectionTrait, ids: &[&str]) -> Result<Vec<Payment>> {
    let mut payments: Vec<Payment> = Rows::of(ids)
        .text("platform_order_id", |id| *id)
        .find(db, "payments")
        .await?;
    let twins: Vec<Payment> = Rows::of(&payments)
        .text("reused_id", |payment| &payment.platform_order_id)
        .find(db, "payments")
        .await?;
    payments.extend(twins);
    Ok(payments)
}

pub(crate) async fn of_order(
    db: &impl ConnectionTrait,
    game: &str,
    order_id: &str,
) -> Result<Vec<Payment>> {
    // `order_id` has no index. A payment has its order's id as its reference, or else was given to the order's player.
    let player = orders::Entity::find_by_id((order_id.into(), game.to_owned()));
    let player = player
        .select_only()
        .column(orders::Column::Player)
        .into_query();
    let by_reference = Condition::all()
        .add(Column::Reference.eq(order_id))
        .add(is_not(Column::Reference, ""));
    let by_player = sea_orm::ExprTrait::eq(Column::Player.into_expr(), player);
    let payments = Entity::find()
        .filter(Condition::any().add(by_reference).add(by_player))
        .filter(Column::OrderId.eq(order_id))
        .order_by_asc(Column::Id);
    let mut payments = payments.all(db).await?;
    payments.retain(|payment| payment.game == game);
    Ok(payments)
}

/// A payment's entries, in the order of its events, the game's side of each transfer first.
pub(crate) async fn entries_of(db: &impl ConnectionTrait, payment_id: i64) -> Result<Vec<Entry>> {
    let query = "SELECT * FROM (
            SELECT CASE kind WHEN 'grant' THEN 0 ELSE 2 END AS stage, CAST(0 AS BIGINT) AS revision, e.*
            FROM ledger_entries e WHERE transfer_id = $1 AND kind IN ('grant', 'reversal')
            UNION ALL
            SELECT 1, c.revision, e.* FROM corrections c
            JOIN ledger_entries e ON e.transfer_id = c.id AND e.kind IN ('takeback', 'regrant') WHERE c.payment_id = $1
        ) entries ORDER BY stage, revision, kind DESC, account";
    sql::models(db, query, [payment_id.into()]).await
}
