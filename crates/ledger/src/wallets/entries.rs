//! Double entry: every transfer is written as two entries that sum to zero.

use sea_orm::{ActiveEnum, DeriveActiveEnum, EnumIter};
use serde::Serialize;

use crate::Result;
use crate::rows::Rows;
use crate::timed::Transaction;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum EntryKind {
    Grant,
    Reversal,
    Spend,
}

impl EntryKind {
    /// The game's account that is the wallet's counterpart.
    fn counter_account(self) -> &'static str {
        match self {
            Self::Grant | Self::Reversal => "issued",
            Self::Spend => "spent",
        }
    }
}

/// Coins moving into a wallet, or out of it if negative.
pub(crate) struct Transfer<'a> {
    /// The payment's id, or the spend's.
    pub id: i64,
    pub kind: EntryKind,
    pub game: &'a str,
    pub coins: i64,
    pub wallet_id: i64,
    pub position: i64,
    pub balance: i64,
}

pub(crate) async fn append(txn: &Transaction, transfers: &[Transfer<'_>], now: i64) -> Result<()> {
    let entries: Vec<_> = transfers
        .iter()
        .flat_map(|t| [(t, false), (t, true)])
        .collect();
    Rows::of(&entries)
        .int("transfer_id", |(t, _)| t.id)
        .text("kind", |(t, _)| t.kind.to_value())
        .text("account", |(t, wallet)| {
            if *wallet {
                "wallet"
            } else {
                t.kind.counter_account()
            }
        })
        .text("game", |(t, _)| t.game)
        .int(
            "coins",
            |(t, wallet)| if *wallet { t.coins } else { -t.coins },
        )
        .int("wallet_id", |(t, wallet)| wallet.then_some(t.wallet_id))
        .int("position", |(t, wallet)| wallet.then_some(t.position))
        .int("balance", |(t, wallet)| wallet.then_some(t.balance))
        .int("created_at", |_| now)
        .insert(txn, "ledger_entries", "")
        .await
}
