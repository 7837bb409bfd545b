//! The outbox: every event of every game, for good. Only `settle` writes it.

mod news;
mod relay;

pub use news::News;
pub(crate) use news::Newsroom;
pub(crate) use relay::share;
pub use relay::{RelayBacklog, RelayBatch};
use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder};
use topup_messages::Envelope;

pub(crate) use crate::tables::outbox::Model as StoredEvent;
use crate::tables::outbox::{Column, Entity};
use crate::tables::{games, relay_cursors};
use crate::{Coins, Events, Payment, Result};

/// The index on events' ids starts with `payment_id` divided by this. Migration 0006 says why.
pub(crate) const BLOCK: i64 = 16384;

/// The event with this id, if its payment is one of `payment_ids` or close to them.
pub(crate) fn has_id(id: &str, payment_ids: std::ops::RangeInclusive<i64>) -> Expr {
    let blocks = payment_ids.start() / BLOCK..=payment_ids.end() / BLOCK;
    let block = Expr::cust(format!("payment_id / {BLOCK}"));
    Column::Id.eq(id).and(block.is_in(blocks))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventType {
    Fulfilled,
    Reversed,
}

impl EventType {
    /// The event that goes with one of a payment's transfers.
    pub fn of(kind: crate::EntryKind) -> Self {
        match kind.is_grant() {
            true => Self::Fulfilled,
            false => Self::Reversed,
        }
    }

    pub(crate) fn signed(self, coins: Coins) -> Coins {
        match self {
            Self::Fulfilled => coins,
            Self::Reversed => -coins,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Fulfilled => "payment.fulfilled",
            Self::Reversed => "payment.reversed",
        }
    }
}

impl From<StoredEvent> for Envelope {
    fn from(row: StoredEvent) -> Self {
        Self {
            id: row.id,
            game: row.game,
            sequence: row.sequence,
            server_id: row.server_id,
            body: row.body,
            traceparent: row.traceparent,
            created_at_ms: row.created_at,
        }
    }
}

/// A payment's events, in order.
pub(crate) async fn events_of(
    db: &impl ConnectionTrait,
    payment: &Payment,
) -> Result<Vec<(EventType, Envelope)>> {
    let mut events = Vec::new();
    for (event_type, revision) in payment.events(db).await? {
        let id = payment.event_id(event_type, revision);
        let event = Entity::find().filter(has_id(&id, payment.id..=payment.id));
        events.extend(event.one(db).await?.map(|event| (event_type, event.into())));
    }
    Ok(events)
}

impl Events<'_> {
    /// Waits until one more read of the game's feed fits in its share of the connections. The turn lasts until the
    /// result is dropped.
    pub async fn turn_to_read(self) -> Result<impl Send + use<>> {
        self.ledger.feed_turns.take(self.game).await
    }

    /// Up to `limit` of a game's events with a sequence above `after`, ascending.
    pub async fn after(self, after: i64, limit: i64) -> Result<Vec<Envelope>> {
        // Sequences have no gaps, so a range does for LIMIT, and no plan can read more than it returns.
        let rows = Entity::find()
            .filter(Column::Game.eq(self.game))
            .filter(Column::Sequence.gt(after))
            .filter(Column::Sequence.lte(Ord::max(after, 0).saturating_add(limit)))
            .order_by_asc(Column::Sequence)
            .all(&self.ledger.reader)
            .await?;
        Ok(rows.into_iter().map(Envelope::from).collect())
    }

    /// The sequence of a game's last event before `time_ms`, or 0. Times rise with sequences, so halving finds it.
    pub async fn sequence_before(self, time_ms: i64) -> Result<i64> {
        let counter = games::Entity::find_by_id(self.game)
            .one(&self.ledger.reader)
            .await?;
        let (mut low, mut high) = (0, counter.map_or(0, |game| game.last_sequence));
        while low < high {
            let middle = high - (high - low) / 2;
            let event = Entity::find_by_id((self.game.to_owned(), middle))
                .one(&self.ledger.reader)
                .await?;
            if event.is_some_and(|event| event.created_at < time_ms) {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        Ok(low)
    }

    /// The sequence of the game's last event that NATS acknowledged, or 0.
    pub async fn relayed(self) -> Result<i64> {
        let cursor = relay_cursors::Entity::find_by_id(self.game).one(&self.ledger.reader);
        Ok(cursor.await?.map_or(0, |cursor| cursor.sequence))
    }
}
