//! Spending. As a rule it locks wallets' rows and nothing else, so it does not wait for settling.
//!
//! A spend first joins its game's group. One that the group could not make goes on alone, to wait or to find out why.
//! Only a spend whose coins a merge has yet to move needs the game's lock, and those share it as a second group.

use std::collections::{HashMap, HashSet};
use std::num::NonZeroU64;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::entries::{self, EntryKind, Move};
use super::{Merges, gather, wallets_of};
use crate::rows::{IfLocked, Rows};
use crate::tables::spends::{Column, Entity, Model};
use crate::tables::wallets;
use crate::timed::Transaction;
use crate::{Coins, Ledger, LedgerError, Result, Wallet, WalletKey, games, now_ms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spent {
    /// Now or by an earlier request with this key. The balance is the one that the spend left.
    Done { balance: i64 },
    /// Nothing is recorded, so the key can be used again.
    Short { balance: i64 },
    /// The game has used this key for a different spend.
    KeyReused,
}

#[derive(Clone)]
pub(crate) struct Debit {
    game: String,
    player: String,
    server_id: String,
    coins: i64,
    idempotency_key: String,
}

impl Debit {
    /// The same debit, of the wallet that this one's has become.
    fn after(&self, merges: &Merges) -> Self {
        Self {
            player: merges.player(&self.player).into(),
            server_id: merges.server(&self.server_id).to_owned(),
            ..self.clone()
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Debited {
    Made {
        balance: i64,
    },
    /// Nothing has changed: its wallet is short or was skipped, or its key is taken.
    NotMade,
    /// Some of its wallet's coins are still in a wallet that has been merged into it.
    Scattered,
    /// The locks that gathering its coins needs did not come free.
    Locked,
}

impl Wallet<'_> {
    /// Takes `coins` from a wallet, once for each `idempotency_key` in a game, and never below zero.
    pub async fn spend(self, coins: NonZeroU64, idempotency_key: &str) -> Result<Spent> {
        let (ledger, wallet) = (self.ledger, self.key);
        // No balance reaches i64::MAX, so a larger spend is short all the same.
        let (game, coins) = (wallet.game, i64::try_from(coins.get()).unwrap_or(i64::MAX));
        let wanted = Debit {
            game: game.to_owned(),
            player: wallet.player.to_owned(),
            server_id: wallet.server_id.to_owned(),
            coins,
            idempotency_key: idempotency_key.to_owned(),
        };
        match ledger.debit_with_others(&wanted).await? {
            Some(Debited::Made { balance }) => return Ok(Spent::Done { balance }),
            Some(Debited::Locked) => return Err(LedgerError::Locked),
            _ => {}
        }

        // Spends of one wallet take turns here, so that a locked wallet has only one of its game's connections.
        let name = [game, wallet.player, wallet.server_id].join("/");
        let _turn = ledger.wallet_turns.take(&name).await?;
        let alone = std::slice::from_ref(&wanted);
        let direct = || ledger.debit_in_place(alone, IfLocked::Wait);
        if let [Debited::Made { balance }] = ledger.in_turn(game, direct).await?[..] {
            return Ok(Spent::Done { balance });
        }

        let refusal = self.why_not(&wanted).await?;
        if !matches!(refusal, Spent::Short { balance } if balance >= coins) {
            return Ok(refusal);
        }
        // The coins are there, so a merge was moving them, or they have only just come.
        let gathered = || ledger.debit_gathered(alone, IfLocked::Wait);
        match ledger.in_turn(game, gathered).await?[..] {
            [Debited::Made { balance }] => Ok(Spent::Done { balance }),
            _ => self.why_not(&wanted).await,
        }
    }

    /// The answer to a spend that this request has not made.
    async fn why_not(self, wanted: &Debit) -> Result<Spent> {
        // Read before the key, so that a repeat which has just taken the coins is seen.
        let balance = self.balance().await?.balance;
        let earlier = Entity::find()
            .filter(Column::IdempotencyKey.eq(&wanted.idempotency_key))
            .filter(Column::Game.eq(&wanted.game));
        let Some(spend) = earlier.one(&self.ledger.reader).await? else {
            return Ok(Spent::Short { balance });
        };
        let merges = Merges::load(&self.ledger.reader, &wanted.game).await?;
        let is_repeat = spend.coins == wanted.coins
            && merges.are_one(self.key, &spend.player, &spend.server_id);
        Ok(match is_repeat {
            true => Spent::Done {
                balance: spend.balance,
            },
            false => Spent::KeyReused,
        })
    }
}

impl Ledger {
    /// `None` if its group failed.
    async fn debit_with_others(&self, wanted: &Debit) -> Result<Option<Debited>> {
        let (game, shared) = (&wanted.game, self.clone());
        let in_place = move |debits: Vec<Debit>| {
            let ledger = shared.clone();
            async move { ledger.debit_in_place(&debits, IfLocked::Skip).await }
        };
        let debited = self.spends.join(game, wanted.clone(), in_place).await?;
        if debited != Some(Debited::Scattered) {
            return Ok(debited);
        }
        let shared = self.clone();
        let gathered = move |debits: Vec<Debit>| {
            let ledger = shared.clone();
            async move {
                let write = || ledger.debit_gathered(&debits, IfLocked::Skip);
                match ledger.in_turn(game_of(&debits), write).await {
                    // They have waited as long as any spend does, and must not each start again.
                    Err(LedgerError::Locked) => Ok(vec![Debited::Locked; debits.len()]),
                    result => result,
                }
            }
        };
        let group = format!("{game}/scattered");
        self.spends.join(&group, wanted.clone(), gathered).await
    }

    /// Makes those of one game's debits whose coins are all in one row. It does not take the game's lock.
    async fn debit_in_place(&self, debits: &[Debit], locked: IfLocked) -> Result<Vec<Debited>> {
        let (game, txn) = (game_of(debits), self.begin().await?);
        let merges = Merges::load(&txn, game).await?;
        // Nothing pays into a wallet that has been merged, so one that is read as empty stays empty.
        let mut scattered = HashSet::new();
        if merges.is_unfinished {
            let players = debits.iter().map(|debit| &*debit.player).collect();
            for row in wallets_of(&txn, game, &merges, players).await? {
                let player = String::from(merges.player(&row.player));
                let server_id = merges.server(&row.server_id).to_owned();
                if row.balance != 0 && (&player, &server_id) != (&row.player, &row.server_id) {
                    scattered.insert((player, server_id));
                }
            }
        }
        let (mut whole, mut are_whole) = (Vec::new(), Vec::new());
        for debit in debits.iter().map(|debit| debit.after(&merges)) {
            let is_whole = scattered.is_empty()
                || !scattered.contains(&(debit.player.clone(), debit.server_id.clone()));
            are_whole.push(is_whole);
            whole.extend(is_whole.then_some(debit));
        }
        let mut made = debit(txn, &whole, locked).await?.into_iter();
        let outcome = |is_whole| match is_whole {
            true => made.next().unwrap_or(Debited::NotMade),
            false => Debited::Scattered,
        };
        Ok(are_whole.into_iter().map(outcome).collect())
    }

    /// Makes one game's debits, after moving their players' coins out of merged wallets.
    async fn debit_gathered(&self, debits: &[Debit], locked: IfLocked) -> Result<Vec<Debited>> {
        let (game, txn) = (game_of(debits), self.begin().await?);
        let merges = games::lock(&txn, game).await?.merges;
        let players = debits.iter().map(|debit| &*debit.player).collect();
        gather(&txn, game, &merges, players).await?;
        let debits = Vec::from_iter(debits.iter().map(|debit| debit.after(&merges)));
        debit(txn, &debits, locked).await
    }
}

fn game_of(debits: &[Debit]) -> &str {
    debits.first().map_or("", |debit| &debit.game)
}

/// Makes one game's `debits` in order, and commits.
async fn debit(txn: Transaction, debits: &[Debit], locked: IfLocked) -> Result<Vec<Debited>> {
    let wallets: Vec<wallets::Model> = Rows::of(debits)
        .text("player", |debit| &debit.player)
        .text("game", |debit| &debit.game)
        .text("server_id", |debit| &debit.server_id)
        .lock(&txn, "wallets", locked)
        .await?;
    let earlier: Vec<Model> = Rows::of(debits)
        .text("idempotency_key", |debit| &debit.idempotency_key)
        .text("game", |debit| &debit.game)
        .find(&txn, "spends")
        .await?;
    let mut taken: HashSet<_> = earlier
        .iter()
        .map(|spend| &*spend.idempotency_key)
        .collect();
    let mut balances: HashMap<_, _> = (wallets.iter())
        .map(|wallet| ((&*wallet.player, &*wallet.server_id), wallet.balance))
        .collect();
    let mut left = Vec::with_capacity(debits.len());
    for debit in debits {
        let balance = balances.get_mut(&(&*debit.player, &*debit.server_id));
        let balance =
            balance.filter(|b| **b >= debit.coins && taken.insert(&debit.idempotency_key));
        left.push(balance.map(|balance| {
            *balance -= debit.coins;
            *balance
        }));
    }

    let now = now_ms();
    let made = debits.iter().zip(&left);
    let made = Vec::from_iter(made.filter_map(|(debit, left)| Some((debit, (*left)?))));
    let ids: Vec<(String, i64)> = Rows::of(&made)
        .text("player", |(debit, _)| &debit.player)
        .text("game", |(debit, _)| &debit.game)
        .text("server_id", |(debit, _)| &debit.server_id)
        .int("coins", |(debit, _)| debit.coins)
        .text("idempotency_key", |(debit, _)| &debit.idempotency_key)
        .int("balance", |(_, left)| *left)
        .int("created_at", |_| now)
        .insert_returning(
            &txn,
            "spends",
            "ON CONFLICT DO NOTHING RETURNING idempotency_key, id",
        )
        .await?;
    let ids: HashMap<_, _> = ids.into_iter().collect();
    let moves = made.iter().map(|(debit, _)| {
        Some(Move {
            id: *ids.get(&debit.idempotency_key)?,
            kind: EntryKind::Spend,
            wallet: WalletKey {
                game: &debit.game,
                player: &debit.player,
                server_id: &debit.server_id,
            },
            coins: -Coins(debit.coins),
        })
    });
    let Some(moves) = moves.collect::<Option<Vec<_>>>() else {
        // Another process has just taken a key, so the balances above may be wrong.
        return Ok(vec![Debited::NotMade; debits.len()]);
    };
    entries::post(&txn, &moves, now).await?;
    txn.commit().await?;
    let outcome =
        |left: Option<i64>| left.map_or(Debited::NotMade, |balance| Debited::Made { balance });
    Ok(left.into_iter().map(outcome).collect())
}
