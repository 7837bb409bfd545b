//! Payments, and the notices that they were decided from. Only `settle` writes them.

pub(crate) mod entity;

pub use entity::{Flag, HoldReason, Model as Payment, PaymentStatus, Source};
use sea_orm::{EntityTrait, FromQueryResult};

use crate::{Ledger, Outcome, Result, sql};

/// A notice as it was received, and what came of it.
#[derive(Clone, Debug, FromQueryResult)]
pub struct StoredNotice {
    pub source: Source,
    pub outcome: Outcome,
    pub raw: String,
    pub trace_id: String,
    pub received_at: i64,
}

impl Ledger {
    pub async fn payment(
        &self,
        game: &str,
        channel: &str,
        platform_order_id: &str,
    ) -> Result<Option<Payment>> {
        let query =
            "SELECT * FROM payments WHERE platform_order_id = $1 AND game = $2 AND channel = $3";
        let key = [platform_order_id.into(), game.into(), channel.into()];
        Ok(sql::models(&self.reader, query, key).await?.pop())
    }

    pub async fn payment_by_id(&self, id: i64) -> Result<Option<Payment>> {
        Ok(entity::Entity::find_by_id(id).one(&self.reader).await?)
    }

    /// The payments made for one order, oldest first.
    pub async fn payments_of_order(&self, game: &str, order_id: &str) -> Result<Vec<Payment>> {
        let query = "SELECT * FROM payments
            WHERE reference = $1 AND reference <> '' AND order_id = $1 AND game = $2 ORDER BY id";
        sql::models(&self.reader, query, [order_id.into(), game.into()]).await
    }

    /// A payment's first `limit` notices, oldest first.
    pub async fn notices(&self, payment_id: i64, limit: i64) -> Result<Vec<StoredNotice>> {
        let query = "SELECT * FROM notices WHERE payment_id = $1 ORDER BY received_at, id LIMIT $2";
        sql::models(&self.reader, query, [payment_id.into(), limit.into()]).await
    }
}
