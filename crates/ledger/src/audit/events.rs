//! Compares the outbox with the payments, in both directions. Events are found by an id that SQL can't compute.

use std::collections::{HashMap, HashSet};

use sea_orm::{ActiveEnum, ConnectionTrait, FromQueryResult};
use topup_messages::FulfillmentEvent;

use super::{AuditPage, PAGE_ROWS, Rule, Violation};
use crate::rows::Rows;
use crate::{EventType, Payment, PaymentStatus, Result, sql, user_id_of};

const GRANTED: &str = "status IN ('fulfilled', 'reversed')";

#[derive(FromQueryResult)]
struct Stored {
    sequence: i64,
    id: String,
    payment_id: i64,
    server_id: String,
    body: String,
    /// The wallet's balance after the payment's grant, and after its reversal.
    after_grant: Option<i64>,
    after_reversal: Option<i64>,
}

#[derive(FromQueryResult)]
struct EventId {
    id: String,
}

fn event_types(payment: &Payment) -> &'static [EventType] {
    match payment.status {
        PaymentStatus::Fulfilled => &[EventType::Fulfilled],
        PaymentStatus::Reversed => &[EventType::Fulfilled, EventType::Reversed],
        _ => &[],
    }
}

/// The payments of a page that lack an event. The outbox's unique ids see to it that none has two.
pub(super) async fn find_missing(
    db: &impl ConnectionTrait,
    after: i64,
    last: i64,
) -> Result<Vec<Violation>> {
    let query = format!("SELECT * FROM payments WHERE id > $1 AND id <= $2 AND {GRANTED}");
    let payments: Vec<Payment> = sql::models(db, &query, [after.into(), last.into()]).await?;
    let mut wanted = Vec::new();
    for payment in &payments {
        wanted.extend(
            event_types(payment)
                .iter()
                .map(|&kind| (payment.event_id(kind), payment)),
        );
    }
    let lookup = Rows::of(&wanted).text("id", |(id, _)| id);
    let found: Vec<EventId> = lookup.find(db, "(SELECT id FROM outbox)").await?;
    let found: HashSet<_> = found.into_iter().map(|event| event.id).collect();
    wanted.retain(|(id, _)| !found.contains(id));
    wanted.dedup_by_key(|(_, payment)| payment.id);
    let violation = |(_, payment): (_, &Payment)| Violation {
        rule: Rule::PaymentEvent,
        game: payment.game.clone(),
        key: payment.id,
        subject: format!(
            "payment {}/{}/{}",
            payment.game, payment.channel, payment.platform_order_id
        ),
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
        .find_where(db, "payments", &format!("t.id = r.id AND t.{GRANTED}"))
        .await?;
    let payments: HashMap<_, _> = payments
        .iter()
        .map(|payment| (payment.id, payment))
        .collect();

    let mut violations = Vec::new();
    let mut previous = after.max(0);
    for event in &events {
        let payment = payments.get(&event.payment_id).copied();
        let gap = (event.sequence.checked_sub(previous) != Some(1)).then_some(Rule::SequenceGap);
        violations.extend(
            gap.into_iter()
                .chain(fault(game, event, payment))
                .map(|rule| Violation {
                    rule,
                    game: game.to_owned(),
                    key: event.sequence,
                    subject: format!("event {} of {game}", event.sequence),
                    payment_id: payment.map(|payment| payment.id),
                }),
        );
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
        violations,
    })
}

async fn read_page(db: &impl ConnectionTrait, game: &str, after: i64) -> Result<Vec<Stored>> {
    let balance = "SELECT balance FROM ledger_entries WHERE transfer_id = o.payment_id AND account = 'wallet'";
    let query = format!(
        "SELECT sequence, id, payment_id, server_id, body,
            ({balance} AND kind = 'grant') AS after_grant, ({balance} AND kind = 'reversal') AS after_reversal
         FROM (SELECT * FROM outbox WHERE game = $1 AND sequence > $2 AND sequence <= $3 ORDER BY sequence LIMIT $4) o
         ORDER BY sequence"
    );
    let up_to = |last: i64| {
        sql::models(
            db,
            &query,
            [game.into(), after.into(), last.into(), PAGE_ROWS.into()],
        )
    };
    // With no statistics, as after a restore, PostgreSQL would sort all the rest of an open range for each page.
    let unbroken = up_to(after.max(0).saturating_add(PAGE_ROWS)).await?;
    if unbroken.len() as i64 == PAGE_ROWS {
        Ok(unbroken)
    } else {
        up_to(i64::MAX).await
    }
}

fn fault(game: &str, event: &Stored, payment: Option<&Payment>) -> Option<Rule> {
    let Some(payment) = payment.filter(|payment| payment.game == game) else {
        return Some(Rule::EventPayment);
    };
    let Some(&kind) = event_types(payment)
        .iter()
        .find(|&&kind| payment.event_id(kind) == event.id)
    else {
        return Some(Rule::EventPayment);
    };
    let Ok(body) = serde_json::from_str::<FulfillmentEvent>(&event.body) else {
        return Some(Rule::EventBody);
    };
    let (coins, balance) = match kind {
        EventType::Fulfilled => (payment.coins, event.after_grant),
        EventType::Reversed => (payment.coins.wrapping_neg(), event.after_reversal),
    };
    let expected = FulfillmentEvent {
        id: event.id.clone(),
        r#type: kind.name().to_owned(),
        sequence: event.sequence,
        game: payment.game.clone(),
        channel: payment.channel.clone(),
        platform: payment.platform.clone(),
        platform_order_id: payment.platform_order_id.clone(),
        order_id: payment.order_id.clone(),
        player: payment.player.clone(),
        user_id: user_id_of(&payment.platform, &payment.player).to_owned(),
        server_id: payment.server_id.clone(),
        role_id: payment.role_id.clone(),
        amount_fen: payment.amount_fen,
        ordered_fen: payment.ordered_fen,
        coupon_fen: payment.coupon_fen,
        product_id: payment.product_id.clone(),
        reference: payment.reference.clone(),
        flag: payment.flag.map(|flag| flag.to_value()).unwrap_or_default(),
        coins,
        // A missing entry is the payment's fault, and is reported there.
        balance: balance.unwrap_or(body.balance),
        ..body.clone()
    };
    (body != expected || event.server_id != payment.server_id).then_some(Rule::EventBody)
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
            subject: format!("the event counter of {game}, {counter},"),
            payment_id: None,
        }))
}
