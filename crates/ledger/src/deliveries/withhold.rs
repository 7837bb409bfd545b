//! Keeps from a game's own delivery call every event that could give the same coins twice.
//!
//! Such a call can only give coins, so a reversal sent to it would pay the player again, and so would the new grant of
//! a correction. It is sent a payment's first grant and nothing else. The rest becomes findings.

use std::collections::HashMap;

use sea_orm::EntityTrait;
use topup_messages::FulfillmentEvent;

use super::by_hand::{self, recipient};
use super::{Claimed, Leased, TABLE, spans};
use crate::rows::Rows;
use crate::tables::withheld_events;
use crate::timed::Transaction;
use crate::{Detail, EventType, Payment, Result, State, findings, outbox, payments};

/// Takes out of `claimed` what must not be sent, and ends those deliveries.
pub(super) async fn sift(
    txn: &Transaction,
    claimed: Vec<Claimed>,
    has_own_call: impl Fn(&str) -> bool,
) -> Result<Leased> {
    let (to_judge, to_send): (Vec<_>, _) =
        (claimed.into_iter()).partition(|claimed| has_own_call(&claimed.delivery.game));
    let payments: Vec<Payment> = Rows::of(&to_judge)
        .int("id", |claimed| claimed.payment_id)
        .find(txn, "payments")
        .await?;
    let payments = HashMap::<_, _>::from_iter(payments.iter().map(|payment| (payment.id, payment)));

    let mut leased = Leased {
        to_send,
        withheld: Vec::new(),
    };
    for claimed in to_judge {
        // A missing payment is for `topup audit` to report. Its event stays undelivered.
        let Some(payment) = payments.get(&claimed.payment_id) else {
            continue;
        };
        let sequence = claimed.event.sequence;
        let is_sent = match claimed.event.id == payment.event_id(EventType::Fulfilled, 0) {
            true => judge_first_grant(txn, payment, &claimed).await?,
            false => report_change(txn, payment, sequence)
                .await
                .map(|()| false)?,
        };
        if is_sent {
            leased.to_send.push(claimed);
            continue;
        }
        match claimed.delivery.is_held() {
            true => note_withheld(txn, &payment.game, &[sequence]).await?,
            false => withhold(txn, &payment.game, sequence, claimed.delivery.claim).await?,
        }
        leased.withheld.push(claimed.delivery);
    }
    Ok(leased)
}

/// Whether to send it.
async fn judge_first_grant(
    txn: &Transaction,
    payment: &Payment,
    claimed: &Claimed,
) -> Result<bool> {
    if replaces_a_grant(txn, payment).await? {
        let grant = serde_json::from_str(&claimed.event.body).unwrap_or_default();
        let detail = Detail::replaces_a_grant(&by_hand::give(&grant));
        raise(txn, payment, claimed.event.sequence, detail).await?;
        return Ok(false);
    }
    let is_untouched = payment.state == State::Fulfilled && payment.revision == 0;
    Ok(is_untouched || !is_called_off(payment, &told(txn, payment).await?))
}

/// Whether the same money was granted before as another payment, which was then taken back only in the ledger.
async fn replaces_a_grant(txn: &Transaction, payment: &Payment) -> Result<bool> {
    let Some(id) = &payment.reused_id else {
        return Ok(false);
    };
    let family = payments::families(txn, &[id], true).await?;
    Ok(family.iter().any(|earlier| {
        let was_a_mistake = earlier.state == State::GrantWithdrawn
            || (earlier.state == State::Reversed && !earlier.is_confirmed());
        was_a_mistake
            && earlier.id < payment.id
            && (&earlier.game, earlier.account(), earlier.reported_id())
                == (&payment.game, payment.account(), id)
    }))
}

/// Whether the coins have left the first grant's recipient. If the game has yet to accept that grant, it never should.
fn is_called_off(payment: &Payment, events: &[FulfillmentEvent]) -> bool {
    // A merge renames a server between one change and the next, so only a change's own two events are compared.
    let is_a_move = |pair: &[_]| matches!(pair, [from, to] if recipient(from) != recipient(to));
    let changes = events.get(1..).unwrap_or_default();
    payment.state != State::Fulfilled || changes.chunks(2).any(is_a_move)
}

/// Raises one finding for a reversal, or for both events of a correction, with what the two come to.
async fn report_change(txn: &Transaction, payment: &Payment, sequence: i64) -> Result<()> {
    let events = told(txn, payment).await?;
    let is_reversal = |event: &&FulfillmentEvent| event.r#type == EventType::Reversed.name();
    let reversal = (events.iter().filter(is_reversal)).rfind(|event| event.sequence <= sequence);
    let Some(reversal) = reversal else {
        return raise(txn, payment, sequence, Detail::event_unreadable(sequence)).await;
    };
    let regrant = (events.iter()).find(|event| event.sequence > reversal.sequence);
    let Some(mut detail) = by_hand::change(reversal, regrant) else {
        return Ok(());
    };
    if let Some(first) = events.first()
        && is_unaccepted(txn, &payment.game, first.sequence).await?
    {
        detail = match is_called_off(payment, &events) {
            true => {
                withhold(txn, &payment.game, first.sequence, 0).await?;
                Detail::grant_called_off(&detail)
            }
            false => Detail::grant_still_owed(&detail),
        };
    }
    raise(txn, payment, reversal.sequence, detail).await
}

/// A payment's events, in order. One that can't be read is for `topup audit` to report, and must stop no other.
async fn told(txn: &Transaction, payment: &Payment) -> Result<Vec<FulfillmentEvent>> {
    let events = outbox::events_of(txn, payment).await?;
    let bodies = events.iter().map(|(_, event)| &event.body);
    Ok(bodies.flat_map(|body| serde_json::from_str(body)).collect())
}

async fn is_unaccepted(txn: &Transaction, game: &str, sequence: i64) -> Result<bool> {
    let waiting = spans::due_at(txn, game, sequence).await?;
    let withheld = withheld_events::Entity::find_by_id((game.to_owned(), sequence)).one(txn);
    Ok(waiting.is_some() || withheld.await?.is_some())
}

/// Ends a delivery if it has this `claim`, which is 0 while no worker holds it.
async fn withhold(txn: &Transaction, game: &str, sequence: i64, claim: i64) -> Result<()> {
    let ended: Vec<i64> = Rows::of(&[sequence])
        .int("sequence", |sequence| *sequence)
        .text("game", |_| game)
        .int("claim", |_| claim)
        .delete_returning(txn, TABLE, "sequence")
        .await?;
    note_withheld(txn, game, &ended).await
}

async fn note_withheld(txn: &Transaction, game: &str, sequences: &[i64]) -> Result<()> {
    Rows::of(sequences)
        .int("sequence", |sequence| *sequence)
        .text("game", |_| game)
        .insert(txn, "withheld_events", "ON CONFLICT DO NOTHING")
        .await
}

async fn raise(txn: &Transaction, payment: &Payment, sequence: i64, detail: Detail) -> Result<()> {
    let finding = by_hand::finding(&payment.game, sequence, Some(payment.id), detail);
    findings::raise(txn, finding).await
}
