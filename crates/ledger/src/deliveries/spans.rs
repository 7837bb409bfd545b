//! Leases on runs of new events, so that a webhook that is accepted at once needs no row in the queue.
//!
//! A worker holds a span's events in memory. It deletes the span once each event has been accepted, withheld or given a
//! row. If the worker dies first, the lease ends, and another worker gives a row to each event that is still owed.

use std::collections::{BTreeSet, HashSet};

use sea_orm::{ConnectionTrait, DbBackend};

use super::{Delivery, TABLE, rows};
use crate::rows::{IfLocked, Rows};
pub(super) use crate::tables::webhook_spans::Model as Span;
use crate::timed::Transaction;
use crate::{Result, Webhooks, now_ms, sql};

const SPANS: &str = "webhook_spans";

/// A subquery with the columns of `webhook_deliveries`: the events that only a span keeps track of.
pub(crate) fn held(db: &impl ConnectionTrait) -> String {
    let within = "o.game = s.game AND o.sequence > s.low AND o.sequence <= s.high";
    // Each form forbids its planner to turn the join around and walk the outbox.
    let events = match db.get_database_backend() {
        DbBackend::Sqlite => format!("CROSS JOIN outbox o ON {within}"),
        _ => format!(
            ", LATERAL (SELECT sequence, server_id FROM outbox o WHERE {within} OFFSET 0) o"
        ),
    };
    let none = |table: &str, also: &str| {
        format!(
            "(SELECT 1 FROM {table} x WHERE x.game = s.game AND x.sequence = o.sequence {also} LIMIT 1) IS NULL"
        )
    };
    format!(
        "(SELECT s.game, o.sequence, s.game || '/' || o.server_id AS lane, s.queued_at, s.due_at, s.claim,
                CAST(0 AS BIGINT) AS failures, CAST(0 AS BIGINT) AS replays, CAST(NULL AS BIGINT) AS owed_since
            FROM {SPANS} s {events} WHERE {} AND {} AND {})",
        none("webhook_attempts", "AND x.outcome = 'delivered'"),
        none(TABLE, ""),
        none("withheld_events", ""),
    )
}

/// If the game has yet to accept an event: when its next attempt or its lease is due, or `None` once it is out of retries.
pub(super) async fn due_at(
    db: &impl ConnectionTrait,
    game: &str,
    sequence: i64,
) -> Result<Option<Option<i64>>> {
    let own = "WHERE game = $1 AND sequence = $2";
    let query = format!(
        "SELECT due_at FROM {TABLE} {own} UNION ALL SELECT due_at FROM {} h {own}",
        held(db)
    );
    let mut found = sql::tuples(db, &query, [game.into(), sequence.into()]).await?;
    Ok(found.pop())
}

pub(super) async fn open(txn: &Transaction, spans: &[Span]) -> Result<()> {
    (Rows::models(&Vec::from_iter(spans), None).insert(txn, SPANS, "")).await
}

/// Those of `claims` whose span no other worker has taken over.
pub(super) async fn still_open(txn: &Transaction, claims: BTreeSet<i64>) -> Result<HashSet<i64>> {
    let spans: Vec<Span> = by_claim(&Vec::from_iter(claims)).find(txn, SPANS).await?;
    Ok(spans.iter().map(|span| span.claim).collect())
}

fn by_claim(claims: &[i64]) -> Rows<'_, i64> {
    Rows::of(claims).int("claim", |claim| *claim)
}

pub(super) async fn close(txn: &Transaction, claims: &[i64]) -> Result<()> {
    let _: Vec<i64> = by_claim(claims)
        .delete_returning(txn, SPANS, "claim")
        .await?;
    Ok(())
}

impl Webhooks<'_> {
    /// Queues what is still owed of the spans whose lease has ended.
    pub async fn take_over_spans(self) -> Result<()> {
        let ended = format!("SELECT claim FROM {SPANS} WHERE due_at <= $1 LIMIT 2000");
        let ended: Vec<i64> = sql::tuples(&self.reader, &ended, [now_ms().into()]).await?;
        if ended.is_empty() {
            return Ok(());
        }
        let txn = self.begin().await?;
        let spans: Vec<Span> = by_claim(&ended).lock(&txn, SPANS, IfLocked::Skip).await?;
        let claims = Vec::from_iter(spans.iter().map(|span| span.claim));
        let mut owed: Vec<Delivery> = by_claim(&claims).find(&txn, &held(&txn)).await?;
        for delivery in &mut owed {
            (delivery.due_at, delivery.claim) = (Some(delivery.first_due_at()), 0);
        }
        (rows(&owed).insert(&txn, TABLE, "ON CONFLICT DO NOTHING")).await?;
        close(&txn, &claims).await?;
        Ok(txn.commit().await?)
    }
}

impl Delivery {
    /// When it was queued, or now if the clock has been set back since.
    pub(super) fn first_due_at(&self) -> i64 {
        self.queued_at.min(now_ms())
    }
}
