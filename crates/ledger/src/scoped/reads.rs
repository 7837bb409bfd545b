//! The reads that the console shares with other services.

use std::ops::Range;

use crate::tables::{parked_messages, payments, relay_cursors};
use crate::{
    DeliveryHistory, HistoryEntry, Order, ParkedMessage, Payment, Receipt, Result, ScopedLedger,
    WalletKey,
};

impl ScopedLedger {
    pub async fn payment_by_id(&self, id: i64) -> Result<Option<Payment>> {
        self.find_by_id::<payments::Entity>(id).await
    }

    pub async fn finding(&self, id: i64) -> Result<Option<crate::Finding>> {
        self.find_by_id::<crate::tables::findings::Entity>(id).await
    }

    pub async fn order(&self, game: &str, order_id: &str) -> Result<Option<Order>> {
        self.of_game(game)?.order(game, order_id).await
    }

    pub async fn payments_of_order(&self, game: &str, order_id: &str) -> Result<Vec<Payment>> {
        self.of_game(game)?.payments_of_order(game, order_id).await
    }

    pub async fn history(
        &self,
        wallet: WalletKey<'_>,
        before: Option<i64>,
        limit: i64,
    ) -> Result<Vec<HistoryEntry>> {
        self.of_game(wallet.game)?
            .history(wallet, before, limit)
            .await
    }

    pub async fn parked_message(&self, id: i64) -> Result<Option<ParkedMessage>> {
        self.of_row::<parked_messages::Entity>(id)
            .await?
            .parked_message(id)
            .await
    }

    pub async fn delivery_history(&self, game: &str, sequence: i64) -> Result<DeliveryHistory> {
        self.of_game(game)?.delivery_history(game, sequence).await
    }

    /// The sequence of the game's last event that NATS acknowledged, or 0.
    pub async fn relayed(&self, game: &str) -> Result<i64> {
        let cursor = self.find_by_id::<relay_cursors::Entity>(game).await?;
        Ok(cursor.map_or(0, |cursor| cursor.sequence))
    }

    pub async fn receipts_within(
        &self,
        game: &str,
        channel: &str,
        period: &Range<i64>,
        after: Option<&Receipt>,
        limit: i64,
    ) -> Result<Vec<Receipt>> {
        self.of_game(game)?
            .receipts_within(game, channel, period, after, limit)
            .await
    }

    pub async fn receipts_with_reused_ids(
        &self,
        game: &str,
        channel: &str,
    ) -> Result<Vec<Receipt>> {
        self.of_game(game)?
            .receipts_with_reused_ids(game, channel)
            .await
    }

    pub async fn receipts_of(
        &self,
        game: &str,
        channel: &str,
        ids: &[&str],
    ) -> Result<Vec<Receipt>> {
        self.of_game(game)?.receipts_of(game, channel, ids).await
    }
}
