//! Compares the outbox with the payments, in both directions. Events are found by an id that SQL can't compute.

use std::collections::{HashMap, HashSet};

use sea_orm::{ConnectionTrait, EntityTrait, FromQueryResult};
use topup_messages::FulfillmentEvent;

use super::{AuditPage, GRANTED, PAGE_ROWS, Rule, Violation};
use crate::outbox::BLOCK;
use crate::rows::Rows;
use crate::tables::wallets;
use crate::{Detail, Doubt, Entry, EventType, Money, Payment, Result, payments, sql};

#[derive(FromQueryResult)]
struct Stored {
    sequence: i64,
    id: String,
    payment_id: i64,
    server_id: String,
    body: String,
    /// The wallet's balance after the payment's first grant.
    after_grant: Option<i64>,
    /// Its payment was granted after it was first recorded, or has changed since.
    has_movement: bool,
}

#[derive(FromQueryResult)]
struct EventId {
    id: String,
}

/// The payments of a page that lack an event. The outbox's unique ids see to it that none has two.
pub(super) async fn find_missing(
    db: &impl ConnectionTrait,
    after: i64,
    last: i64,
) -> Result<Vec<Violation>> {
    let query =
        format!("SELECT * FROM payments WHERE id > $1 AND id <= $2 AND status IN ({GRANTED})");
    let payments: Vec<Payment> = sql::models(db, &query, [after.into(), last.into()]).await?;
    let mut wanted = Vec::new();
    for payment in &payments {
        let events = payment.events(db).await?.into_iter();
        wanted.extend(events.map(|(kind, revision)| (payment.event_id(kind, revision), payment)));
    }
    let found: Vec<EventId> = Rows::of(&wanted)
        .text("id", |(id, _)| id)
        .int("block", |(_, payment)| payment.id / BLOCK)
        .find(
            db,
            &format!("(SELECT id, payment_id / {BLOCK} AS block FROM outbox)"),
        )
        .await?;
    let found: HashSet<_> = found.into_iter().map(|event| event.id).collect();
    wanted.retain(|(id, _)| !found.contains(id));
    wanted.dedup_by_key(|(_, payment)| payment.id);
    let violation = |(_, payment): (_, &Payment)| Violation {
        rule: Rule::PaymentEvent,
        game: payment.game.to_string(),
        key: payment.id,
        subject: Detail::payment_row(&format!(
            "{}/{}/{}",
            payment.game, payment.channel, payment.platform_order_id
        )),
        payment_id: Some(payment.id),
    };
    Ok(wanted.into_iter().map(violation).collect())
}

pub(super) async fn check_page(
    db: &impl ConnectionTrait,
    game: &str,
    after: i64,
) -> Result<AuditPage> {
    let events = read_page(db, game, after).await?;
    let payments: Vec<Payment> = Rows::of(&events)
        .int("id", |event| event.payment_id)
        .find_where(
            db,
            "payments",
            &format!("t.id = r.id AND t.status IN ({GRANTED})"),
        )
        .await?;
    let payments: HashMap<_, _> = payments
        .iter()
        .map(|payment| (payment.id, payment))
        .collect();

    let (mut violations, mut changed_payments) = (Vec::new(), Vec::new());
    let mut previous = after.max(0);
    for event in &events {
        let payment = payments.get(&event.payment_id).copied();
        let gap = (event.sequence.checked_sub(previous) != Some(1)).then_some(Rule::SequenceGap);
        let fault = fault(db, game, event, payment).await?;
        violations.extend(gap.into_iter().chain(fault).map(|rule| Violation {
            rule,
            game: game.to_owned(),
            key: event.sequence,
            subject: Detail::event_row(event.sequence, game),
            payment_id: payment.map(|payment| payment.id),
        }));
        // A test payment has no movements, and a grant that was only moved has none either.
        if event.has_movement || payment.is_some_and(|payment| payment.test || payment.revision > 0)
        {
            changed_payments.push(event.payment_id);
        }
        previous = event.sequence.max(0);
    }
    let rows = events.len() as i64;
    let is_last = rows < PAGE_ROWS;
    if is_last {
        violations.extend(check_counter(db, game).await?);
    }
    let last_key = events.last().map_or(after, |event| event.sequence);
    Ok(AuditPage {
        rows,
        last_key,
        is_last,
        checked_to: if is_last { i64::MAX } else { last_key },
        violations,
        changed_payments,
    })
}

async fn read_page(db: &impl ConnectionTrait, game: &str, after: i64) -> Result<Vec<Stored>> {
    let balance = "SELECT balance FROM ledger_entries WHERE transfer_id = o.payment_id AND account = 'wallet'";
    let query = format!(
        "SELECT sequence, id, payment_id, server_id, body,
            ({balance} AND kind = 'grant') AS after_grant,
            (SELECT count(*) > 0 FROM movements WHERE payment_id = o.payment_id) AS has_movement
         FROM (SELECT * FROM outbox WHERE game = $1 AND sequence > $2 AND sequence <= $3 ORDER BY sequence LIMIT $4) o
         ORDER BY sequence"
    );
    let read = |after: i64, last: i64, rows: i64| {
        let values = [game.into(), after.into(), last.into(), rows.into()];
        sql::models(db, &query, values)
    };
    // With no statistics, as after a restore, PostgreSQL would sort all the rest of an open range for each page.
    let end = after.max(0).saturating_add(PAGE_ROWS);
    let mut events: Vec<Stored> = read(after, end, PAGE_ROWS).await?;
    let room = PAGE_ROWS - events.len() as i64;
    if room > 0 {
        events.extend(read(end, i64::MAX, room).await?);
    }
    Ok(events)
}

async fn fault(
    db: &impl ConnectionTrait,
    game: &str,
    event: &Stored,
    payment: Option<&Payment>,
) -> Result<Option<Rule>> {
    let Some(payment) = payment.filter(|payment| payment.game == game) else {
        return Ok(Some(Rule::EventPayment));
    };
    let is_it = |(_, (kind, revision)): &(usize, _)| payment.event_id(*kind, *revision) == event.id;
    let Some((index, (kind, revision))) = payment
        .events(db)
        .await?
        .into_iter()
        .enumerate()
        .find(is_it)
    else {
        return Ok(Some(Rule::EventPayment));
    };
    let Ok(body) = serde_json::from_str::<FulfillmentEvent>(&event.body) else {
        return Ok(Some(Rule::EventBody));
    };
    // A later correction has changed the payment, so only the entries still say what an earlier event must.
    let mut expected = match revision == payment.revision {
        true => payment.event(kind),
        false => body.clone(),
    };
    (expected.id, expected.r#type) = (event.id.clone(), kind.name().to_owned());
    (expected.sequence, expected.platform_order_id) =
        (event.sequence, payment.id_in_events(revision));
    (expected.first_payment, expected.source) = (body.first_payment, body.source.clone());
    expected.fulfilled_at.clone_from(&body.fulfilled_at);
    // The platform's claim may since have replaced what a file said of these.
    if payment.doubts.has(Doubt::OnlyInStatement) {
        (expected.reference, expected.coupon_fen) = (body.reference.clone(), body.coupon_fen);
        expected.platform_product_id = body.platform_product_id.clone();
        expected.passthrough = body.passthrough.clone();
    }
    // A missing entry is the payment's fault, and is reported there.
    expected.balance = event.after_grant.unwrap_or(body.balance);
    if kind == EventType::Fulfilled
        && revision > 0
        && payment.refunded_fen > Money::ZERO
        && body.product_id.is_empty()
    {
        expected.product_id.clear();
    }
    if payment.revision > 0 || index > 0 {
        expected.balance = body.balance;
        if !fits_entries(db, payment.id, index, &mut expected).await? {
            return Ok(Some(Rule::EventBody));
        }
    }
    Ok((body != expected || event.server_id != expected.server_id).then_some(Rule::EventBody))
}

/// Gives `expected` the wallet of the payment's transfer number `index`. False if that moved other coins.
async fn fits_entries(
    db: &impl ConnectionTrait,
    payment_id: i64,
    index: usize,
    expected: &mut FulfillmentEvent,
) -> Result<bool> {
    let entries = payments::entries_of(db, payment_id).await?;
    let Some(Entry {
        kind,
        coins,
        wallet_id: Some(wallet_id),
        balance: Some(balance),
        ..
    }) = entries.get(index)
    else {
        return Ok(true);
    };
    if let Some(wallet) = wallets::Entity::find_by_id(*wallet_id).one(db).await? {
        (expected.player, expected.server_id, expected.balance) =
            (wallet.player, wallet.server_id, *balance);
    }
    let granted = index.checked_sub(1).and_then(|before| entries.get(before));
    let takes_back_its_grant = granted.is_some_and(|grant| grant.coins == coins.wrapping_neg());
    Ok(*coins == expected.coins && (kind.is_grant() || takes_back_its_grant))
}

/// Finds events lost from the end, which leave no gap.
async fn check_counter(db: &impl ConnectionTrait, game: &str) -> Result<Option<Violation>> {
    let query = "SELECT coalesce((SELECT last_sequence FROM games WHERE game = $1), 0),
        coalesce((SELECT max(sequence) FROM outbox WHERE game = $1), 0)";
    let row: Option<(i64, i64)> = sql::tuples(db, query, [game.into()]).await?.pop();
    Ok(row
        .filter(|(counter, last)| counter != last)
        .map(|(counter, _)| Violation {
            rule: Rule::SequenceCounter,
            game: game.to_owned(),
            key: i64::MAX,
            subject: Detail::counter_row(game, counter),
            payment_id: None,
        }))
}
