//! Merging wallets.
//!
//! A merge takes effect the moment that it is recorded. The coins follow a few hundred wallets at a time, so that the
//! game is never locked for long. Until then a balance is read as the sum, and whatever writes to a player's wallet
//! first gathers that player's coins.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use sea_orm::sea_query::{Expr, OnConflict};
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, IntoActiveModel, QueryFilter, QueryOrder,
    QuerySelect,
};

use super::entries::{self, EntryKind, Move};
use super::{MergeKind, Merges};
use crate::actions::Target;
use crate::rows::Rows;
use crate::tables::{self, merges, wallets};
use crate::timed::Transaction;
use crate::{Action, Coins, Jobs, MAX_COINS, Merging, Result, Signoff, WalletKey, games, now_ms};

/// A payment or a spend may have to wait for this many to be moved.
const WALLETS_AT_ONCE: u64 = 200;
/// Lets payments and spends have the lock between two pages.
const PAUSE: Duration = Duration::from_millis(15);

pub use crate::tables::merges::Model as Merge;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Merged {
    /// Now or earlier. The server is the one that both ids now mean.
    Into(String),
    /// The server had been merged into this other one.
    Elsewhere(String),
    /// The other server is this one, or had been merged into it.
    IntoItself,
}

impl Merging<'_> {
    /// Makes one server id stand for another from now on. [`Self::finish`] then moves the coins.
    ///
    /// With a `signoff`, it goes into the audit log.
    pub async fn merge_server(
        self,
        server_id: &str,
        into: &str,
        signoff: Option<&Signoff>,
    ) -> Result<Merged> {
        self.record(MergeKind::Server, server_id, into, signoff)
            .await
    }

    pub(crate) async fn record(
        self,
        kind: MergeKind,
        name: &str,
        into: &str,
        signoff: Option<&Signoff>,
    ) -> Result<Merged> {
        let game = self.game;
        self.ledger
            .in_turn(game, || async {
                let txn = self.ledger.begin().await?;
                let known = games::lock(&txn, game).await?.merges;
                let (now_means, target) = (known.follow(kind, name), known.follow(kind, into));
                match kind {
                    MergeKind::Server if name == target || name == into => {
                        return Ok(Merged::IntoItself);
                    }
                    MergeKind::Server if now_means == target => {
                        return Ok(Merged::Into(target.into()));
                    }
                    MergeKind::Server if now_means != name => {
                        return Ok(Merged::Elsewhere(now_means.into()));
                    }
                    MergeKind::Server => {}
                    MergeKind::Channel if now_means == into => {
                        return Ok(Merged::Into(into.into()));
                    }
                    // The configuration has the last word on a channel's names, so a mistake in it can be undone.
                    // The row stays, since the audit must know that the name was merged once.
                    MergeKind::Channel if target != into => {
                        insert(&txn, game, kind, into, into).await?
                    }
                    MergeKind::Channel => {}
                }
                insert(&txn, game, kind, name, into).await?;
                if let Some(signoff) = signoff {
                    let subject = &format!("{name} → {into}");
                    signoff
                        .write(&txn, Action::Merge, Target(game, subject, None))
                        .await?;
                }
                txn.commit().await?;
                tracing::info!(game, ?kind, name, into, "wallets are being merged");
                Ok(Merged::Into(target.into()))
            })
            .await
    }

    /// Empties a game's merged wallets into those that replace them. Safe to repeat, to cut short and to run twice at once.
    pub async fn finish(self) -> Result<()> {
        // Otherwise each request that asks again would go through every wallet too, and slow the first one down.
        let _turn = self.ledger.merge_turns.take_whenever(self.game).await?;
        for merge in self.ledger.jobs().unfinished_merges().await? {
            if merge.game == self.game {
                self.finish_merge(&merge).await?;
            }
        }
        Ok(())
    }

    async fn finish_merge(self, merge: &Merge) -> Result<()> {
        let (game, mut after) = (&*merge.game, String::new());
        loop {
            let page = self.players_of(merge.kind, &merge.merged, &after).await?;
            let Some(last) = page.last() else { break };
            self.ledger
                .in_turn(game, || async {
                    let txn = self.ledger.begin().await?;
                    let known = games::lock(&txn, game).await?.merges;
                    let players = page.iter().map(String::as_str).collect();
                    gather(&txn, game, &known, players).await?;
                    Ok::<_, crate::LedgerError>(txn.commit().await?)
                })
                .await?;
            after.clone_from(last);
            tokio::time::sleep(PAUSE).await;
        }
        merges::Entity::update_many()
            .col_expr(merges::Column::FinishedAt, Expr::val(now_ms()))
            .filter(merges::Column::Game.eq(game))
            .filter(merges::Column::Kind.eq(merge.kind))
            .filter(merges::Column::Merged.eq(&merge.merged))
            .filter(merges::Column::CreatedAt.eq(merge.created_at))
            .exec(&self.ledger.writer)
            .await?;
        Ok(())
    }

    /// The players of the next wallets on a server, or of a channel. It reads the wallets' key and nothing else.
    pub(crate) async fn players_of(
        self,
        kind: MergeKind,
        name: &str,
        after: &str,
    ) -> Result<Vec<String>> {
        use wallets::Column;
        let named = match kind {
            MergeKind::Server => Column::ServerId.eq(name),
            // `;` is the byte after `:`.
            MergeKind::Channel => Column::Player.between(format!("{name}:"), format!("{name};")),
        };
        let page = wallets::Entity::find()
            .select_only()
            .column(Column::Player)
            .filter(
                named
                    .and(Column::Game.eq(self.game))
                    .and(Column::Player.gt(after)),
            )
            .order_by_asc(Column::Player)
            .limit(WALLETS_AT_ONCE);
        Ok(page.into_tuple().all(&self.ledger.reader).await?)
    }
}

async fn insert(
    txn: &Transaction,
    game: &str,
    kind: MergeKind,
    name: &str,
    into: &str,
) -> Result<()> {
    use merges::Column;
    let merge = Merge {
        game: game.into(),
        kind,
        merged: name.into(),
        merged_into: into.into(),
        created_at: now_ms(),
        finished_at: (name == into).then(now_ms),
    };
    let replace = OnConflict::columns([Column::Game, Column::Kind, Column::Merged])
        .update_columns([Column::MergedInto, Column::CreatedAt, Column::FinishedAt])
        .to_owned();
    let insert = merges::Entity::insert(merge.into_active_model()).on_conflict(replace);
    insert.exec_without_returning(txn).await?;
    let count = tables::games::Column::MergeCount;
    tables::games::Entity::update_many()
        .col_expr(count, count.into_expr().add(1_i64))
        .filter(tables::games::Column::Game.eq(game))
        .exec(txn)
        .await?;
    Ok(())
}

/// All the wallets of `players`, under any of their ids.
pub(crate) async fn wallets_of(
    db: &impl ConnectionTrait,
    game: &str,
    merges: &Merges,
    players: BTreeSet<&str>,
) -> Result<Vec<wallets::Model>> {
    let ids: BTreeSet<_> = players
        .into_iter()
        .flat_map(|player| merges.ids_of(player))
        .collect();
    Rows::of(&Vec::from_iter(ids))
        .text("player", |player| player)
        .text("game", |_| game)
        .find(db, "wallets")
        .await
}

/// Moves the coins in the merged wallets of `players` to the wallets that replace them. The game must be locked.
///
/// Gives, by player and server, how many payments each wallet has had under other ids.
pub(crate) async fn gather(
    txn: &Transaction,
    game: &str,
    merges: &Merges,
    players: BTreeSet<&str>,
) -> Result<HashMap<(String, String), i64>> {
    if merges.is_empty() {
        return Ok(HashMap::new());
    }
    let target = |wallet: &wallets::Model| -> (String, String) {
        (
            merges.player(&wallet.player).into(),
            merges.server(&wallet.server_id).into(),
        )
    };
    let mut merged = wallets_of(txn, game, merges, players).await?;
    let mut sums = HashMap::<_, i64>::new();
    for wallet in &merged {
        let sum = sums.entry(target(wallet)).or_default();
        *sum = sum.saturating_add(wallet.balance.abs());
    }
    merged.retain(|wallet| target(wallet) != (wallet.player.clone(), wallet.server_id.clone()));
    let mut paid_before = HashMap::new();
    for wallet in &merged {
        *paid_before.entry(target(wallet)).or_default() += wallet.grant_count;
    }

    // Coins that one wallet could not hold stay where they are, and still count in the balance.
    merged.retain(|wallet| wallet.balance != 0 && sums[&target(wallet)] <= MAX_COINS);
    // A spend does not wait for the game's lock, so these rows are locked and read again.
    let lock = "ON CONFLICT (id) DO UPDATE SET balance = wallets.balance RETURNING id, balance";
    let balances: Vec<(i64, i64)> = Rows::of(&merged)
        .int("id", |wallet| wallet.id)
        .text("player", |wallet| &wallet.player)
        .text("game", |_| game)
        .text("server_id", |wallet| &wallet.server_id)
        .int("balance", |_| 0)
        .int("entry_count", |_| 0)
        .int("grant_count", |_| 0)
        .insert_returning(txn, "wallets", lock)
        .await?;
    let joins: Vec<(i64, i64, i64)> = Rows::of(&balances)
        .int("wallet_id", |(id, _)| *id)
        .int("coins", |(_, balance)| *balance)
        .insert_returning(txn, "wallet_joins", "RETURNING id, wallet_id, coins")
        .await?;

    let by_id: HashMap<_, _> = merged
        .iter()
        .map(|wallet| (wallet.id, (wallet, target(wallet))))
        .collect();
    let mut moves = Vec::new();
    for (id, wallet_id, coins) in joins {
        let Some((from, (player, server_id))) = by_id.get(&wallet_id) else {
            continue;
        };
        let into = WalletKey {
            game,
            player,
            server_id,
        };
        let from = WalletKey {
            game,
            player: &from.player,
            server_id: &from.server_id,
        };
        moves.push(Move {
            id,
            kind: EntryKind::MergeOut,
            wallet: from,
            coins: -Coins(coins),
        });
        moves.push(Move {
            id,
            kind: EntryKind::MergeIn,
            wallet: into,
            coins: Coins(coins),
        });
    }
    entries::post(txn, &moves, now_ms()).await?;
    Ok(paid_before)
}

impl Jobs<'_> {
    /// The merges whose coins may not all have moved yet.
    pub async fn unfinished_merges(self) -> Result<Vec<Merge>> {
        let unfinished = merges::Entity::find().filter(merges::Column::FinishedAt.is_null());
        Ok(unfinished.all(&self.reader).await?)
    }
}
