//! A game's lock. Whatever changes a payment, or adds to a wallet, holds it.

use std::collections::{BTreeSet, HashMap};

use sea_orm::FromQueryResult;

use crate::rows::{IfLocked, Rows};
use crate::timed::Transaction;
use crate::wallets::Merges;
use crate::{LedgerError, Pause, Result, Schema, pauses, sql};

pub(crate) struct LockedGame {
    pub last_sequence: i64,
    pub merges: Merges,
    pub pauses: Vec<Pause>,
    pub has_imports: bool,
}

#[derive(FromQueryResult)]
struct Row {
    game: String,
    last_sequence: i64,
    merge_count: i64,
    pause_count: i64,
    has_imports: bool,
}

/// Locks in name order, so that two transactions can't each hold a game that the other waits for.
pub(crate) async fn lock_all(
    txn: &Transaction,
    games: BTreeSet<&str>,
) -> Result<HashMap<String, LockedGame>> {
    let mut rows: Vec<Row> = Rows::of(&Vec::from_iter(&games))
        .text("game", |game| **game)
        .lock(txn, "games", IfLocked::Wait)
        .await?;
    if rows.len() < games.len() {
        // A game's first use makes its row. That lock may be out of order, but the wait is short and is tried again.
        let create = "ON CONFLICT (game) DO NOTHING";
        let names = Vec::from_iter(games);
        let names = || Rows::of(&names).text("game", |game| *game);
        (names()
            .int("last_sequence", |_| 0)
            .insert(txn, "games", create))
        .await?;
        rows = names().lock(txn, "games", IfLocked::Wait).await?;
    }
    let mut locked = HashMap::with_capacity(rows.len());
    for Row {
        game,
        last_sequence,
        merge_count,
        pause_count,
        has_imports,
    } in rows
    {
        let merges = match merge_count {
            0 => Merges::default(),
            _ => Merges::load(txn, &game).await?,
        };
        let pauses = match pause_count {
            0 => Vec::new(),
            _ => pauses::of_game(txn, &game).await?,
        };
        locked.insert(
            game,
            LockedGame {
                last_sequence,
                merges,
                pauses,
                has_imports,
            },
        );
    }
    Ok(locked)
}

pub(crate) async fn lock(txn: &Transaction, game: &str) -> Result<LockedGame> {
    let mut locked = lock_all(txn, [game].into()).await?;
    locked.remove(game).ok_or(LedgerError::Incomplete("game"))
}

/// What bears on a decision, as it is now, with no lock.
pub(crate) async fn peek(txn: &Transaction, game: &str) -> Result<LockedGame> {
    Ok(LockedGame {
        last_sequence: 0,
        merges: Merges::load(txn, game).await?,
        pauses: pauses::of_game(txn, game).await?,
        has_imports: false,
    })
}

impl Schema<'_> {
    /// False until something has first taken a game's lock.
    pub async fn has_been_used(self) -> Result<bool> {
        let any: Vec<String> =
            sql::tuples(&self.reader, "SELECT game FROM games LIMIT 1", []).await?;
        Ok(!any.is_empty())
    }
}
