//! Hands each new event of the games that have a webhook to one worker.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use super::spans::{self, Span};
use super::{Claimed, Delivery, Lane};
use crate::outbox::{StoredEvent, share};
use crate::rows::{Rows, unless_locked};
use crate::timed::Transaction;
use crate::{Result, Webhooks, millis, now_ms, sql};

const EVENTS_AT_ONCE: usize = 2000;

/// For each of some games, its cursor and the last sequence to queue.
#[derive(Default)]
pub struct Unqueued(Vec<(String, i64, i64)>);

impl Unqueued {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether there were more than one turn takes.
    pub fn has_left_some(&self) -> bool {
        let count: i64 = self.0.iter().map(|(_, low, high)| high - low).sum();
        count >= EVENTS_AT_ONCE as i64
    }
}

impl Webhooks<'_> {
    /// Gives each game a cursor, at the sequence after which its webhook starts or further on.
    pub async fn open(self, starts: &BTreeMap<String, i64>) -> Result<()> {
        self.check_schema().await?;
        // The first line spares the cursors that need no move, any of which may be locked.
        let skip = "AND NOT EXISTS (SELECT 1 FROM webhook_cursors c WHERE c.game = r.game AND c.sequence >= r.sequence)
            ON CONFLICT (game) DO UPDATE SET sequence = excluded.sequence
            WHERE webhook_cursors.sequence < excluded.sequence";
        Rows::of(&Vec::from_iter(starts))
            .text("game", |(game, _)| *game)
            .int("sequence", |(_, start)| **start)
            .int("previous", |_| 0)
            .insert(&self.writer, "webhook_cursors", skip)
            .await
    }

    /// The next events of the `wanted` games that no worker has queued.
    pub async fn unqueued_events(self, wanted: impl Fn(&str) -> bool) -> Result<Unqueued> {
        let query = "SELECT c.game, c.sequence, g.last_sequence
            FROM webhook_cursors c JOIN games g ON g.game = c.game WHERE g.last_sequence > c.sequence";
        let mut behind: Vec<(String, i64, i64)> = sql::tuples(&self.reader, query, []).await?;
        behind.retain(|(game, ..)| wanted(game));
        let mut ranges = share(behind, EVENTS_AT_ONCE);
        // Workers lock the cursors in one order.
        ranges.sort_unstable();
        Ok(Unqueued(ranges))
    }
}

/// Moves the cursors past the events, and leases each game's as one span. Gives them in order.
pub(super) async fn take(
    txn: &Transaction,
    Unqueued(ranges): &Unqueued,
    lease_of: impl Fn(&str) -> Duration,
) -> Result<Vec<Claimed>> {
    let free = unless_locked(txn, "webhook_cursors");
    let advance = format!("{free} ON CONFLICT (game) DO UPDATE SET sequence = excluded.sequence, previous = excluded.previous
            WHERE webhook_cursors.sequence = excluded.previous RETURNING game, previous, sequence");
    let won: Vec<(String, i64, i64)> = Rows::of(ranges)
        .text("game", |range| &range.0)
        .int("previous", |range| range.1)
        .int("sequence", |range| range.2)
        .insert_returning(txn, "webhook_cursors", &advance)
        .await?;
    let now = now_ms();
    let leased = Vec::from_iter(won.into_iter().map(|(game, low, high)| Span {
        claim: rand::random_range(i64::MIN..0),
        queued_at: now,
        due_at: now.saturating_add(millis(lease_of(&game))),
        game,
        low,
        high,
    }));
    spans::open(txn, &leased).await?;
    let within = "t.game = r.game AND t.sequence > r.low AND t.sequence <= r.high";
    let mut events: Vec<StoredEvent> = Rows::of(&leased)
        .text("game", |span| &span.game)
        .int("low", |span| span.low)
        .int("high", |span| span.high)
        .find_where(txn, "outbox", within)
        .await?;
    events.sort_unstable_by_key(|event| event.sequence);
    let by_game = HashMap::<_, _>::from_iter(leased.iter().map(|span| (&span.game, span)));
    let claimed = |event: StoredEvent| {
        let span = by_game.get(&event.game)?;
        Some(Claimed {
            delivery: Delivery {
                game: event.game.clone(),
                sequence: event.sequence,
                lane: Lane::new(&event.game, &event.server_id).0,
                queued_at: now,
                due_at: Some(span.due_at),
                claim: span.claim,
                failures: 0,
                replays: 0,
                owed_since: None,
            },
            payment_id: event.payment_id,
            event: event.into(),
        })
    };
    Ok(events.into_iter().filter_map(claimed).collect())
}
