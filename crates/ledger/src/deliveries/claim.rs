//! Leases deliveries to workers. A claim only moves `due_at`, so what a dead worker held falls due again by itself.

use std::collections::HashMap;
use std::time::Duration;

use sea_orm::{ConnectionTrait, DbBackend};
use topup_messages::Envelope;

use super::{Delivery, Lane, TABLE, rows};
use crate::outbox::StoredEvent;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{Result, Webhooks, millis, now_ms, sql};

/// A worker's request for up to `count` of a lane's due deliveries.
#[derive(Clone, Debug)]
pub struct Claim {
    pub lane: Lane,
    pub count: usize,
    pub lease: Duration,
}

#[derive(Clone, Debug)]
pub struct Claimed {
    pub delivery: Delivery,
    pub event: Envelope,
    pub payment_id: i64,
}

impl Webhooks<'_> {
    /// Each lane that has a pending delivery, and when its first is due.
    ///
    /// It hops through the index from lane to lane, so a long backlog costs no more than a short one.
    pub async fn lanes(self) -> Result<HashMap<Lane, i64>> {
        let query = "WITH RECURSIVE lanes (lane) AS (
                SELECT (SELECT lane FROM webhook_deliveries WHERE due_at IS NOT NULL ORDER BY lane LIMIT 1)
                UNION ALL
                SELECT (SELECT d.lane FROM webhook_deliveries d WHERE d.due_at IS NOT NULL AND d.lane > l.lane
                        ORDER BY d.lane LIMIT 1)
                FROM lanes l WHERE l.lane IS NOT NULL)
            SELECT l.lane, (SELECT d.due_at FROM webhook_deliveries d WHERE d.due_at IS NOT NULL AND d.lane = l.lane
                            ORDER BY d.due_at LIMIT 1)
            FROM lanes l WHERE l.lane IS NOT NULL";
        // PostgreSQL's writers are set to keep to indexes. SQLite's one writer is better left free.
        let db = match self.writer.get_database_backend() {
            DbBackend::Sqlite => &self.reader,
            _ => &self.writer,
        };
        let lanes: Vec<(String, i64)> = sql::tuples(db, query, []).await?;
        Ok(lanes
            .into_iter()
            .map(|(lane, due_at)| (Lane(lane), due_at))
            .collect())
    }
}

/// Leases what is due, the longest due first.
pub(super) async fn claim(txn: &Transaction, claims: &[Claim]) -> Result<Vec<Claimed>> {
    let now = now_ms();
    let mut left: HashMap<&str, (usize, Duration)> = claims
        .iter()
        .map(|claim| (&*claim.lane.0, (claim.count, claim.lease)))
        .collect();
    let lease = |delivery: &mut Delivery| {
        let Some((count @ 1.., lease)) = left.get_mut(&*delivery.lane) else {
            return false;
        };
        *count -= 1;
        delivery.due_at = Some(now.saturating_add(millis(*lease)));
        delivery.claim = rand::random_range(1..i64::MAX);
        true
    };
    let mut leased = lock_due(txn, claims, now).await?;
    leased.retain_mut(lease);
    let take = "ON CONFLICT (game, sequence) DO UPDATE SET due_at = excluded.due_at, claim = excluded.claim";
    rows(&leased).insert(txn, TABLE, take).await?;
    with_events(txn, leased).await
}

/// The longest due first. SQLite's `LIMIT` can't differ by lane, so each lane gets the largest count.
async fn lock_due(txn: &Transaction, claims: &[Claim], now: i64) -> Result<Vec<Delivery>> {
    let most = claims.iter().map(|claim| claim.count).max().unwrap_or(0);
    let due = format!("FROM {TABLE} WHERE lane = r.lane AND due_at <= r.now ORDER BY due_at");
    let (table, condition) = match txn.get_database_backend() {
        DbBackend::Sqlite => (
            TABLE.into(),
            format!("t.rowid IN (SELECT rowid {due} LIMIT {most})"),
        ),
        _ => (
            format!("(SELECT * {due} LIMIT r.most FOR UPDATE SKIP LOCKED)"),
            "true".into(),
        ),
    };
    let mut deliveries: Vec<Delivery> = Rows::of(claims)
        .text("lane", |claim| &claim.lane.0)
        .int("now", |_| now)
        .int("most", |claim| claim.count as i64)
        .find_where(txn, &table, &condition)
        .await?;
    deliveries.sort_unstable_by_key(|delivery| (delivery.due_at, delivery.sequence));
    Ok(deliveries)
}

async fn with_events(txn: &Transaction, deliveries: Vec<Delivery>) -> Result<Vec<Claimed>> {
    let stored: Vec<StoredEvent> = Rows::of(&deliveries)
        .text("game", |delivery| &delivery.game)
        .int("sequence", |delivery| delivery.sequence)
        .find(txn, "outbox")
        .await?;
    let mut events: HashMap<_, _> = stored
        .into_iter()
        .map(|event| ((event.game.clone(), event.sequence), event))
        .collect();
    // A missing event is for `topup audit` to report. It must not stop the others.
    let pair = |delivery: Delivery| {
        let event = events.remove(&(delivery.game.clone(), delivery.sequence))?;
        Some(Claimed {
            delivery,
            payment_id: event.payment_id,
            event: event.into(),
        })
    };
    Ok(deliveries.into_iter().filter_map(pair).collect())
}
