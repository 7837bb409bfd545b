//! Spending. As a rule it locks one wallet's row and nothing else, so it does not wait for settling.

use std::num::NonZeroU64;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::entries::{self, Counters, EntryKind, Move};
use super::{Merges, gather};
use crate::tables::spends::{Column, Entity};
use crate::timed::Transaction;
use crate::{Ledger, Result, WalletKey, games, now_ms, sql};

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
        let (game, coins) = (wallet.game, i64::try_from(coins.get()).unwrap_or(i64::MAX));
        // Spends of one wallet take turns here, so that a locked wallet has only one of its game's connections.
        let name = [game, wallet.player, wallet.server_id].join("/");
        let _turn = self.wallet_turns.take(&name).await?;
        let direct = || async { debit(self.begin().await?, wallet, coins, idempotency_key).await };
        if let Some(balance) = self.in_turn(game, direct).await? {
            return Ok(Spent::Done { balance });
        }

        let merges = Merges::load(&self.reader, game).await?;
        let gathered = || self.debit_merged(wallet, coins, idempotency_key);
        if !merges.is_empty()
            && let Some(balance) = self.in_turn(game, gathered).await?
        {
            return Ok(Spent::Done { balance });
        }
        let earlier = Entity::find()
            .filter(Column::IdempotencyKey.eq(idempotency_key))
            .filter(Column::Game.eq(game));
        Ok(match earlier.one(&self.reader).await? {
            None => Spent::Short {
                balance: self.wallet(wallet).await?.balance,
            },
            Some(spend)
                if spend.coins == coins
                    && merges.are_one(wallet, &spend.player, &spend.server_id) =>
            {
                Spent::Done {
                    balance: spend.balance,
                }
            }
            Some(_) => Spent::KeyReused,
        })
    }

    /// Debits the wallet that `wallet` has become, once all its coins are in it.
    async fn debit_merged(
        &self,
        wallet: WalletKey<'_>,
        coins: i64,
        key: &str,
    ) -> Result<Option<i64>> {
        let (game, txn) = (wallet.game, self.begin().await?);
        let merges = games::lock(&txn, game).await?.merges;
        gather(&txn, game, &merges, [wallet.player].into()).await?;
        let (player, server_id) = (
            &*merges.player(wallet.player),
            merges.server(wallet.server_id),
        );
        debit(
            txn,
            WalletKey {
                game,
                player,
                server_id,
            },
            coins,
            key,
        )
        .await
    }
}

/// Commits, and gives the new balance. `None`, with nothing changed, if the balance is short or the key is taken.
async fn debit(
    txn: Transaction,
    wallet: WalletKey<'_>,
    coins: i64,
    idempotency_key: &str,
) -> Result<Option<i64>> {
    let now = now_ms();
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
    let Some((wallet_id, entry_count, balance)) =
        sql::tuples::<(i64, i64, i64)>(&txn, debit, key())
            .await?
            .pop()
    else {
        return Ok(None);
    };

    let record =
        "INSERT INTO spends (player, game, server_id, coins, idempotency_key, balance, created_at)
        VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING RETURNING id";
    let values = key()
        .into_iter()
        .chain([idempotency_key.into(), balance.into(), now.into()]);
    let Some(id) = sql::tuples(&txn, record, values).await?.pop() else {
        return Ok(None);
    };

    let change = Move {
        id,
        kind: EntryKind::Spend,
        wallet,
        coins: -coins,
    };
    let after = Counters {
        wallet_id,
        balance,
        entry_count,
        ..Counters::default()
    };
    entries::append(&txn, &[change], &[after], now).await?;
    txn.commit().await?;
    Ok(Some(balance))
}
