//! Spending. It locks one wallet's row and nothing else, so it can't deadlock with settling.

use std::num::NonZeroU64;

use super::entries::{self, EntryKind, Transfer};
use crate::{Ledger, Result, WalletKey, now_ms, sql};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spent {
    /// Now or by an earlier request with this key. The balance is the one that the spend left.
    Done { balance: i64 },
    /// Nothing is recorded, so the key can be used again.
    Short { balance: i64 },
    /// The game has used this key for a different spend.
    KeyReused,
}

impl Ledger {
    /// Takes `coins` from a wallet, once for each `idempotency_key` in a game, and never below zero.
    pub async fn spend(
        &self,
        wallet: WalletKey<'_>,
        coins: NonZeroU64,
        idempotency_key: &str,
    ) -> Result<Spent> {
        // No balance reaches i64::MAX, so a larger spend is short all the same.
        let coins = i64::try_from(coins.get()).unwrap_or(i64::MAX);
        // Spends of one wallet take turns here, so that a locked wallet has only one of its game's connections.
        let name = [wallet.game, wallet.player, wallet.server_id].join("/");
        let _turn = self.wallet_turns.take(&name).await?;
        let spend = || self.try_spend(wallet, coins, idempotency_key);
        if let Some(balance) = self.in_turn(wallet.game, spend).await? {
            return Ok(Spent::Done { balance });
        }
        let query = "SELECT player, server_id, coins, balance FROM spends WHERE idempotency_key = $1 AND game = $2";
        let earlier: Option<(String, String, i64, i64)> = sql::tuples(
            &self.reader,
            query,
            [idempotency_key.into(), wallet.game.into()],
        )
        .await?
        .pop();
        Ok(match earlier {
            None => Spent::Short {
                balance: self.balance(wallet).await?,
            },
            Some((player, server_id, spent, balance))
                if (&*player, &*server_id, spent) == (wallet.player, wallet.server_id, coins) =>
            {
                Spent::Done { balance }
            }
            Some(_) => Spent::KeyReused,
        })
    }

    /// `None`, with nothing changed, if the balance is short or the key is taken.
    async fn try_spend(
        &self,
        wallet: WalletKey<'_>,
        coins: i64,
        idempotency_key: &str,
    ) -> Result<Option<i64>> {
        let now = now_ms();
        let txn = self.begin().await?;
        let key = || {
            [
                wallet.player.into(),
                wallet.game.into(),
                wallet.server_id.into(),
                coins.into(),
            ]
        };

        let debit = "UPDATE wallets SET balance = balance - $4, entry_count = entry_count + 1
            WHERE player = $1 AND game = $2 AND server_id = $3 AND balance >= $4
            RETURNING id, entry_count, balance";
        let Some((wallet_id, position, balance)) =
            sql::tuples::<(i64, i64, i64)>(&txn, debit, key())
                .await?
                .pop()
        else {
            return Ok(None);
        };

        let record = "INSERT INTO spends (player, game, server_id, coins, idempotency_key, balance, created_at)
            VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING RETURNING id";
        let values = key()
            .into_iter()
            .chain([idempotency_key.into(), balance.into(), now.into()]);
        let Some(id) = sql::tuples(&txn, record, values).await?.pop() else {
            return Ok(None);
        };

        let transfer = Transfer {
            id,
            kind: EntryKind::Spend,
            game: wallet.game,
            coins: -coins,
            wallet_id,
            position,
            balance,
        };
        entries::append(&txn, &[transfer], now).await?;
        txn.commit().await?;
        Ok(Some(balance))
    }
}
