//! The record of every webhook request.

use std::time::Duration;

use sea_orm::{
    ActiveEnum, ColumnTrait, DeriveActiveEnum, EntityTrait, EnumIter, FromQueryResult, QueryFilter,
};

use super::{Delivery, TABLE, by_hand, rows, spans};
use crate::rows::Rows;
use crate::tables::webhook_attempts::{Column, Entity};
use crate::tables::withheld_events;
use crate::timed::Transaction;
use crate::{Detail, Events, Result, findings, now_ms};

/// Three days of retries make several hundred.
const ATTEMPTS_SHOWN: i64 = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
pub enum AttemptOutcome {
    Delivered,
    /// It was not accepted, and another attempt follows.
    Retry,
    /// It was not accepted, and was the last.
    Failed,
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct Attempt {
    pub outcome: AttemptOutcome,
    /// Host and port. The rest of a URL may hold a secret.
    pub host: String,
    /// `None` if no reply came.
    pub http_status: Option<i64>,
    /// Why no reply came, or the start of a refusal's body.
    pub detail: String,
    pub started_at: i64,
    pub duration_ms: i64,
}

/// An attempt that is over, and the claimed delivery that it was for.
#[derive(Clone, Debug)]
pub struct Attempted {
    pub delivery: Delivery,
    pub attempt: Attempt,
    /// Set if the outcome is [`AttemptOutcome::Retry`].
    pub retry_at: Option<i64>,
    /// How long the game asked to be left alone.
    pub retry_after: Option<Duration>,
    /// The event's payment, if nothing was sent because its server id can't go in the webhook's URL.
    pub payment_without_url: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeliveryStatus {
    /// The game has no webhook, no worker has come to the event yet, or its attempts have been pruned.
    NoRecord,
    Pending {
        next_attempt_at: i64,
    },
    Delivered,
    /// Only a replay sends it again.
    Failed,
    /// It was kept from the game's own delivery call, and is never sent.
    Withheld,
}

/// What became of one event's webhook.
#[derive(Clone, Debug)]
pub struct DeliveryHistory {
    pub status: DeliveryStatus,
    /// The latest attempts, oldest first.
    pub attempts: Vec<Attempt>,
    pub attempt_count: i64,
}

impl Events<'_> {
    pub async fn delivery_history(self, sequence: i64) -> Result<DeliveryHistory> {
        let waiting = spans::due_at(&self.ledger.reader, self.game, sequence).await?;
        let mut attempts: Vec<Attempt> = Entity::find()
            .filter(Column::Game.eq(self.game))
            .filter(Column::Sequence.eq(sequence))
            .into_model()
            .all(&self.ledger.reader)
            .await?;
        attempts.sort_by_key(|attempt| attempt.started_at);

        let withheld = withheld_events::Entity::find_by_id((self.game.to_owned(), sequence))
            .one(&self.ledger.reader)
            .await?;

        let is_accepted = |attempt: &Attempt| attempt.outcome == AttemptOutcome::Delivered;
        let status = match waiting {
            Some(Some(next_attempt_at)) => DeliveryStatus::Pending { next_attempt_at },
            Some(None) => DeliveryStatus::Failed,
            None if attempts.iter().any(is_accepted) => DeliveryStatus::Delivered,
            None if withheld.is_some() => DeliveryStatus::Withheld,
            None => DeliveryStatus::NoRecord,
        };
        let attempt_count = attempts.len() as i64;
        attempts.drain(..(attempt_count - ATTEMPTS_SHOWN).max(0) as usize);
        Ok(DeliveryHistory {
            status,
            attempts,
            attempt_count,
        })
    }
}

/// Every attempt is recorded, but it moves its delivery on only if no other worker or replay has taken that since.
pub(super) async fn record(
    txn: &Transaction,
    finished: &[Attempted],
    unsent: &[Delivery],
) -> Result<()> {
    Rows::of(finished)
        .text("game", |f| &f.delivery.game)
        .int("sequence", |f| f.delivery.sequence)
        .int("claim", |f| f.delivery.claim)
        .text("outcome", |f| f.attempt.outcome.to_value())
        .text("host", |f| &f.attempt.host)
        .int("http_status", |f| f.attempt.http_status)
        .text("detail", |f| &f.attempt.detail)
        .int("started_at", |f| f.attempt.started_at)
        .int("duration_ms", |f| f.attempt.duration_ms)
        .insert(txn, "webhook_attempts", "ON CONFLICT DO NOTHING")
        .await?;

    let without_url = finished.iter().filter_map(|f| {
        let (payment_id, game) = (f.payment_without_url?, &f.delivery.game);
        let detail = Detail::server_has_no_url(f.delivery.lane().server_id());
        let about = format!("url/{payment_id}");
        Some(by_hand::finding(game, about, Some(payment_id), detail))
    });
    findings::rows(&Vec::from_iter(without_url), now_ms())
        .insert(txn, "findings", "ON CONFLICT DO NOTHING")
        .await?;

    let claimed = finished.iter().map(|f| &f.delivery).chain(unsent);
    let ended: Vec<i64> = Rows::of(&Vec::from_iter(claimed.filter(|d| !d.is_held())))
        .text("game", |delivery| &delivery.game)
        .int("sequence", |delivery| delivery.sequence)
        .int("claim", |delivery| delivery.claim)
        .delete_returning(txn, TABLE, "claim")
        .await?;
    let refused = (finished.iter())
        .filter(|f| f.attempt.outcome != AttemptOutcome::Delivered)
        .map(|f| (&f.delivery, f.retry_at, 1));
    let untried = (unsent.iter()).map(|delivery| (delivery, Some(delivery.first_due_at()), 0));
    let owed = Vec::from_iter(refused.chain(untried));
    let held = owed.iter().filter(|(delivery, ..)| delivery.is_held());
    let held = held.map(|(delivery, ..)| delivery.claim).collect();
    let mut still_ours = spans::still_open(txn, held).await?;
    still_ours.extend(ended);
    let put_back: Vec<_> = (owed.into_iter())
        .filter(|(delivery, ..)| still_ours.contains(&delivery.claim))
        .map(|(delivery, due_at, failures)| Delivery {
            due_at,
            claim: 0,
            failures: delivery.failures + failures,
            ..delivery.clone()
        })
        .collect();
    // A held event has a row already if it was replayed meanwhile, or if its game's cursor was moved back by hand.
    (rows(&put_back).insert(txn, TABLE, "ON CONFLICT DO NOTHING")).await
}
