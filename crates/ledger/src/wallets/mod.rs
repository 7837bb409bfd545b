//! Wallets. A balance is the sum of the wallet's entries, kept beside them in the same transaction.

pub(crate) mod entries;
mod spend;

pub use entries::EntryKind;
use sea_orm::FromQueryResult;
pub use spend::Spent;

use crate::{Ledger, Result, sql};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WalletKey<'a> {
    pub game: &'a str,
    pub player: &'a str,
    pub server_id: &'a str,
}

/// One change to a wallet.
#[derive(Clone, Debug, PartialEq, Eq, FromQueryResult)]
pub struct HistoryEntry {
    /// 1, 2, 3 within the wallet.
    pub position: i64,
    pub kind: EntryKind,
    pub coins: i64,
    /// After this entry.
    pub balance: i64,
    pub created_at: i64,
    /// For a grant or a reversal.
    pub payment_id: Option<i64>,
    pub channel: Option<String>,
    pub platform_order_id: Option<String>,
    /// For a spend.
    pub idempotency_key: Option<String>,
}

impl Ledger {
    /// Zero for a wallet that has never been paid into.
    pub async fn balance(&self, wallet: WalletKey<'_>) -> Result<i64> {
        let query =
            "SELECT balance FROM wallets WHERE player = $1 AND game = $2 AND server_id = $3";
        let key = [
            wallet.player.into(),
            wallet.game.into(),
            wallet.server_id.into(),
        ];
        Ok(sql::tuples(&self.reader, query, key)
            .await?
            .pop()
            .unwrap_or(0))
    }

    /// Up to `limit` entries, newest first, starting below the position `before`.
    pub async fn history(
        &self,
        wallet: WalletKey<'_>,
        before: Option<i64>,
        limit: i64,
    ) -> Result<Vec<HistoryEntry>> {
        let query = "
            SELECT e.position, e.kind, e.coins, e.balance, e.created_at,
                   p.id AS payment_id, p.channel, p.platform_order_id, s.idempotency_key
            FROM ledger_entries e
            LEFT JOIN payments p ON e.kind <> 'spend' AND p.id = e.transfer_id
            LEFT JOIN spends s ON e.kind = 'spend' AND s.id = e.transfer_id
            WHERE e.wallet_id = (SELECT id FROM wallets WHERE player = $1 AND game = $2 AND server_id = $3)
              AND e.position < $4
            ORDER BY e.position DESC LIMIT $5";
        let values = [
            wallet.player.into(),
            wallet.game.into(),
            wallet.server_id.into(),
            before.unwrap_or(i64::MAX).into(),
            limit.into(),
        ];
        sql::models(&self.reader, query, values).await
    }
}
