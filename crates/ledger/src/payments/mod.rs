//! Payments, and the claims that they were decided from. Only `settle` writes them.

mod doubts;
pub(crate) mod entity;
mod events;
mod facts;
mod states;

pub use doubts::Doubts;
use entity::Entity;
pub use entity::Model as Payment;
pub(crate) use events::without_revision;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect,
};
pub use states::*;

use crate::rows::Rows;
use crate::tables::claims;
use crate::{Entry, Payments, Result, StoredClaim, sql};

impl Payments<'_> {
    /// Finds a payment by its id, or by the id in a correction's event, under any name that the channel has had.
    ///
    /// A withdrawn payment is returned only if no other has replaced it.
    pub async fn get(self, channel: &str, platform_order_id: &str) -> Result<Option<Payment>> {
        let corrected = without_revision(platform_order_id).map(|(name, _)| name);
        for id in std::iter::once(platform_order_id).chain(corrected) {
            let mut found = families(&self.ledger.reader, &[id], false).await?;
            found.retain(|p| {
                p.game == self.game && (p.platform_order_id == id || *p.reported_id() == id)
            });
            if found.iter().any(|payment| payment.channel != channel) {
                let names = self.names_of(channel).await?;
                found.retain(|payment| names.iter().any(|name| payment.channel == name));
            }
            let best = (found.into_iter())
                .min_by_key(|p| (p.is_withdrawn(), *p.platform_order_id != *id, p.id));
            if best.is_some() {
                // A withdrawn record that names no player came only from a settlement file, so it is hidden. One that
                // names a player is still returned, since the game may know of it.
                return Ok(best.filter(|p| !p.is_withdrawn() || p.player.is_some()));
            }
        }
        Ok(None)
    }

    pub async fn by_id(self, id: i64) -> Result<Option<Payment>> {
        let found = Entity::find_by_id(id).filter(entity::Column::Game.eq(self.game));
        Ok(found.one(&self.ledger.reader).await?)
    }

    /// The payments made for one order, oldest first.
    pub async fn of_order(self, order_id: &str) -> Result<Vec<Payment>> {
        of_order(&self.ledger.reader, self.game, order_id).await
    }

    /// The first `limit` of a payment's claims that this game received, oldest first.
    pub async fn claims(self, payment_id: i64, limit: u64) -> Result<Vec<StoredClaim>> {
        use claims::Column;
        let claims = claims::Entity::find()
            .filter(Column::PaymentId.eq(payment_id))
            .filter(Column::Game.eq(self.game).or(Column::Game.is_null()))
            .order_by_asc(Column::ReceivedAt)
            .limit(limit);
        Ok(claims.into_model().all(&self.ledger.reader).await?)
    }
}

/// The payments, in any game, that have one of `ids` or a name that could collide with one. A payment may be listed
/// twice.
///
/// Names of the form `ID~...` cost a second lookup. For a new id they matter only to a correction, so they are skipped
/// unless `may_be_corrected` is set.
pub(crate) async fn families(
    db: &impl ConnectionTrait,
    ids: &[&str],
    may_be_corrected: bool,
) -> Result<Vec<Payment>> {
    let corrected = ids.iter().filter_map(|id| Some(without_revision(id)?.0));
    let mut payments: Vec<Payment> =
        Rows::of(&Vec::from_iter(ids.iter().copied().chain(corrected)))
            .text("platform_order_id", |id| *id)
            .find(db, "payments")
            .await?;
    let found =
        std::collections::HashSet::<_>::from_iter(payments.iter().map(|p| &*p.platform_order_id));
    let stems =
        (ids.iter()).filter(|id| may_be_corrected || found.contains(*id) || id.contains('~'));
    let longer: Vec<Payment> = Rows::of(&Vec::from_iter(stems))
        .text("low", |id| format!("{id}~"))
        // The byte after `~`.
        .text("high", |id| format!("{id}\x7f"))
        .find_where(
            db,
            "payments",
            "t.platform_order_id > r.low AND t.platform_order_id < r.high",
        )
        .await?;
    payments.extend(longer);
    Ok(payments)
}

pub(crate) async fn of_order(
    db: &impl ConnectionTrait,
    game: &str,
    order_id: &str,
) -> Result<Vec<Payment>> {
    // Two queries, so that each can use its partial index. The second index is small, since few payments pay an order
    // other than the one that the platform echoed.
    let query =
        "SELECT * FROM payments WHERE reference = $1 AND reference <> '' AND order_id = reference
        UNION ALL
        SELECT * FROM payments WHERE order_id = $1 AND order_id <> '' AND order_id <> reference
        ORDER BY id";
    let mut payments: Vec<Payment> = sql::models(db, query, [order_id.into()]).await?;
    payments.retain(|payment| payment.game == game);
    Ok(payments)
}

/// A payment's entries, in the order of its events.
pub(crate) async fn entries_of(db: &impl ConnectionTrait, payment_id: i64) -> Result<Vec<Entry>> {
    let query = "SELECT * FROM (
            SELECT CASE kind WHEN 'grant' THEN 0 ELSE 2 END AS stage, CAST(0 AS BIGINT) AS revision, e.*
            FROM ledger_entries e WHERE transfer_id = $1 AND kind IN ('grant', 'reversal')
            UNION ALL
            SELECT 1, c.revision, e.* FROM corrections c
            JOIN ledger_entries e ON e.transfer_id = c.id AND e.kind IN ('takeback', 'regrant') WHERE c.payment_id = $1
        ) entries WHERE account = 'wallet' ORDER BY stage, revision, kind DESC";
    sql::models(db, query, [payment_id.into()]).await
}
