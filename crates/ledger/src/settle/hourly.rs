//! Enforces `pause_above_yuan_per_hour`: adds up each channel's automatic grants, and pauses a channel that exceeds its
//! limit.
//!
//! An operator's grants don't count, since a person has looked at each.

use sea_orm::FromQueryResult;

use super::books::Books;
use crate::claims::Claim;
use crate::ids::{ChannelId, GameId};
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{Detail, Money, Pause, Result, pauses, sql};

const MINUTE_MS: i64 = 60_000;
/// The last sixty whole minutes, and the current one. `recent_grants` has a row for each channel and minute, and reuses
/// the rows as a ring.
const SLOTS: i64 = 61;

/// One channel's grants within the last hour.
#[derive(Default)]
pub(super) struct Hour {
    stored: Money,
    added: Money,
    /// The limit, if this transaction has exceeded it.
    passed: Option<Money>,
}

#[derive(FromQueryResult)]
struct Minute {
    game: GameId,
    channel: ChannelId,
    minute: i64,
    amount_fen: Money,
}

impl Books<'_> {
    pub async fn read_hours(&mut self, txn: &Transaction, claims: &[Claim]) -> Result<()> {
        let limited = (claims.iter()).filter(|claim| claim.pause_above_fen_per_hour.is_some());
        let places = std::collections::BTreeSet::from_iter(limited.map(Claim::place));
        let minutes: Vec<Minute> = Rows::of(&Vec::from_iter(places))
            .text("game", |place| place.0)
            .text("channel", |place| place.1)
            .find(txn, "recent_grants")
            .await?;
        for row in minutes {
            if row.minute > self.now / MINUTE_MS - SLOTS {
                let hour = self.hours.entry((row.game, row.channel)).or_default();
                hour.stored = hour.stored + row.amount_fen;
            }
        }
        Ok(())
    }

    /// Adds a granted claim to its channel's hour. If that exceeds the limit, the channel is paused for the batch's
    /// remaining claims too.
    pub fn count_grant(&mut self, claim: &Claim) {
        let Some(limit) = claim.pause_above_fen_per_hour else {
            return;
        };
        let place = (claim.game.clone(), claim.channel.clone());
        let hour = self.hours.entry(place).or_default();
        hour.added = hour.added + claim.amount_fen;
        if hour.stored + hour.added > limit
            && let Some(game) = self.games.get_mut(claim.game.as_str())
        {
            hour.passed = Some(limit);
            game.pauses.push(Pause {
                game: claim.game.to_string(),
                channel: claim.channel.to_string(),
                paused_at: self.now,
                resumed_at: None,
            });
        }
    }

    pub fn has_paused_a_channel(&self) -> bool {
        self.hours.values().any(|hour| hour.passed.is_some())
    }
}

pub(super) async fn post(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let minute = books.now / MINUTE_MS;
    let grown = (books.hours.iter()).filter(|(_, hour)| hour.added > Money::ZERO);
    let add = "ON CONFLICT (game, channel, slot) DO UPDATE SET minute = excluded.minute, amount_fen = excluded.amount_fen
        + CASE WHEN recent_grants.minute = excluded.minute THEN recent_grants.amount_fen ELSE 0 END";
    Rows::of(&Vec::from_iter(grown))
        .text("game", |((game, _), _)| game)
        .text("channel", |((_, channel), _)| channel)
        .int("slot", |_| minute % SLOTS)
        .int("minute", |_| minute)
        .int("amount_fen", |(_, hour)| hour.added.fen())
        .insert(txn, "recent_grants", add)
        .await?;
    for ((game, channel), hour) in &books.hours {
        if let Some(limit) = hour.passed {
            let [granted, limit] = [hour.stored + hour.added, limit].map(|sum| sum.to_fen().yuan());
            let cause = Detail::paused_by_limit(channel, &granted, &limit);
            tracing::error!(%game, %cause, "pausing a channel");
            pauses::begin(txn, game, channel, cause).await?;
        }
    }
    Ok(())
}

/// Resets a channel's hourly total. Otherwise its first grant after a resume would pause it again.
pub(crate) async fn forget_grants(txn: &Transaction, game: &str, channel: &str) -> Result<()> {
    let forget = "DELETE FROM recent_grants WHERE game = $1 AND channel = $2";
    (sql::execute(txn, forget, [game.into(), channel.into()]).await).map(drop)
}
