//! How far each game's outbox has gone to NATS.

use rand::seq::SliceRandom;
use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use topup_config::Scope;
use topup_messages::Envelope;

use super::StoredEvent;
use crate::rows::{Rows, unless_locked};
use crate::tables::relay_cursors::{Column, Entity};
use crate::{Detail, FindingKind, NewFinding, Relay, Result, findings, sql};

const BEHIND: &str = "SELECT g.game, coalesce(c.sequence, 0) AS relayed, g.last_sequence
    FROM games g LEFT JOIN relay_cursors c ON c.game = g.game WHERE g.last_sequence > coalesce(c.sequence, 0)";

/// Each game in a batch costs a write of its cursor. So when many are behind, a batch takes this many events from each
/// of a few, chosen at random, and not one from each of all.
const SMALLEST_SHARE: i64 = 20;

/// A game, its cursor, and the last sequence to publish.
type Range = (String, i64, i64);

pub struct RelayBatch {
    /// Ascending within each game.
    pub events: Vec<Envelope>,
    ranges: Vec<Range>,
}

/// The events that have not gone to NATS yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RelayBacklog {
    pub events: i64,
    pub oldest_at: Option<i64>,
}

impl Relay<'_> {
    /// The next events for NATS, at most `limit`, shared fairly between the games that are not `left_out`.
    /// `None` if there are none.
    pub async fn next(self, limit: usize, left_out: &[String]) -> Result<Option<RelayBatch>> {
        let mut behind: Vec<Range> = sql::tuples(&self.reader, BEHIND, []).await?;
        behind.retain(|(game, ..)| !left_out.contains(game));
        let ranges = share(behind, limit);
        let within = "t.game = r.game AND t.sequence > r.previous AND t.sequence <= r.sequence";
        let mut rows: Vec<StoredEvent> = cursors(&ranges)
            .find_where(&self.writer, "outbox", within)
            .await?;
        rows.sort_unstable_by_key(|row| row.sequence);
        let events = rows.into_iter().map(Envelope::from).collect();
        Ok((!ranges.is_empty()).then_some(RelayBatch { events, ranges }))
    }

    /// Moves the cursors past `batch`, and gives the games whose cursor stayed: one that is locked, or one that has
    /// changed meanwhile, so that a rewind is never lost.
    pub async fn mark_relayed(self, batch: &RelayBatch) -> Result<Vec<String>> {
        let free = unless_locked(&self.writer, "relay_cursors");
        let advance = format!(
            "{free} ORDER BY game
            ON CONFLICT (game) DO UPDATE SET sequence = excluded.sequence, previous = excluded.previous
            WHERE relay_cursors.sequence = excluded.previous RETURNING game"
        );
        let moved: Vec<String> = cursors(&batch.ranges)
            .insert_returning(&self.writer, "relay_cursors", &advance)
            .await?;
        let games = batch.ranges.iter().map(|(game, ..)| game);
        Ok(games
            .filter(|game| !moved.contains(game))
            .cloned()
            .collect())
    }

    /// Raises a finding unless the outbox has this published event. If it has not, the database has gone back in time.
    pub async fn check_published(self, game: &str, id: &str, sequence: i64) -> Result<()> {
        // Anything else is not an event of ours, and need not be text that the database can hold.
        if !id.starts_with("evt_") || id.contains('\0') || game.contains('\0') {
            return Ok(());
        }
        let stored = self
            .game(game)
            .events()
            .after(sequence.saturating_sub(1), 1)
            .await?;
        if stored.iter().any(|stored| stored.id == id) {
            return Ok(());
        }
        let last = self.last_sequences().await?.get(game).copied().unwrap_or(0);
        let detail = if last < sequence {
            Detail::event_missing(sequence, game, last)
        } else {
            Detail::event_replaced(sequence, game)
        };
        let finding = NewFinding {
            kind: FindingKind::LedgerRolledBack,
            subject: format!("{id}:{sequence}"),
            game: game.to_owned(),
            payment_id: None,
            detail,
        };
        tracing::error!(
            game,
            sequence,
            last,
            "the ledger lacks an event that was published"
        );
        findings::raise(&self.writer, finding).await
    }

    /// For each game, the sequence of the last event that NATS acknowledged.
    pub async fn cursors(self) -> Result<Vec<(String, i64)>> {
        let cursors = Entity::find().all(&self.reader).await?.into_iter();
        Ok(cursors.map(|row| (row.game, row.sequence)).collect())
    }

    /// Makes the relay publish a game's events above `sequence` again.
    pub async fn rewind(self, game: &str, sequence: i64) -> Result<()> {
        let sequence = sequence.max(0);
        Entity::update_many()
            .col_expr(Column::Sequence, Expr::val(sequence))
            .filter(Column::Game.eq(game))
            .filter(Column::Sequence.gt(sequence))
            .exec(&self.writer)
            .await?;
        self.announce_events();
        Ok(())
    }

    pub async fn backlog(self) -> Result<RelayBacklog> {
        self.relay_backlog_of(&Scope::All).await
    }

    pub(crate) async fn relay_backlog_of(self, scope: &Scope) -> Result<RelayBacklog> {
        let query = format!(
            "SELECT b.game, b.last_sequence - b.relayed,
                    (SELECT created_at FROM outbox o WHERE o.game = b.game AND o.sequence = b.relayed + 1)
             FROM ({BEHIND}) b"
        );
        let mut games: Vec<(String, i64, Option<i64>)> =
            sql::tuples(&self.reader, &query, []).await?;
        games.retain(|(game, ..)| scope.has(game));
        Ok(RelayBacklog {
            events: games.iter().map(|(_, events, _)| events).sum(),
            oldest_at: games.iter().filter_map(|(.., oldest_at)| *oldest_at).min(),
        })
    }
}

fn cursors(ranges: &[Range]) -> Rows<'_, Range> {
    Rows::of(ranges)
        .text("game", |range| &range.0)
        .int("previous", |range| range.1)
        .int("sequence", |range| range.2)
}

/// Cuts each game's range so that all fit in `limit`. What short ranges leave goes to long ones.
pub(crate) fn share(mut behind: Vec<Range>, limit: usize) -> Vec<Range> {
    behind.shuffle(&mut rand::rng());
    let (mut wanted, mut games) = (0, 0);
    while let Some((_, relayed, last)) = behind.get(games).filter(|_| wanted < limit as i64) {
        wanted += SMALLEST_SHARE.min(last - relayed);
        games += 1;
    }
    behind.truncate(games);
    behind.sort_by_key(|(_, relayed, last)| last - relayed);
    let (mut room, mut games) = (limit as i64, behind.len() as i64);
    for (_, relayed, last) in &mut behind {
        *last = (*last).min(*relayed + room / games);
        room -= *last - *relayed;
        games -= 1;
    }
    behind
}

impl Relay<'_> {
    /// The sequence of each game's latest event.
    pub async fn last_sequences(self) -> Result<std::collections::HashMap<String, i64>> {
        let games = crate::tables::games::Entity::find()
            .all(&self.reader)
            .await?
            .into_iter();
        Ok(games.map(|row| (row.game, row.last_sequence)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_game_gets_only_the_room_that_others_leave() {
        let shared = share(vec![("busy".into(), 10, 5000), ("quiet".into(), 7, 9)], 100);
        assert_eq!(shared, [("quiet".into(), 7, 9), ("busy".into(), 10, 108)]);
    }

    #[test]
    fn a_batch_is_filled_from_few_games() {
        let behind = Vec::from_iter((0..1000).map(|game| (game.to_string(), 0, 5)));
        let shared = share(behind, 100);
        assert_eq!(Vec::from_iter(shared.iter().map(|range| range.2)), [5; 20]);
    }
}
