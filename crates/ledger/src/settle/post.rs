//! Writes the books' changes.

use std::collections::HashMap;

use platform_core::Fen;
use sea_orm::ActiveEnum;
use topup_telemetry::trace::trace_id;

use super::books::{Books, Seen, Tracked};
use super::{Outcome, totals, transfer};
use crate::digest::hex_digest;
use crate::findings::{self, FindingKind, NewFinding};
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{Detail, Flag, Payment, PaymentStatus, Result, orders};

/// A message that JetStream delivers twice is still one notice. And once a payment has 200, those that change nothing
/// are not kept, or anyone who has seen one callback could fill the disk with it.
const KEEP_NOTICE: &str = "
    AND (r.outcome NOT IN ('duplicate', 'conflict')
        OR (SELECT 1 FROM notices n WHERE n.payment_id = r.payment_id LIMIT 1 OFFSET 199) IS NULL)
    ON CONFLICT DO NOTHING";

pub(super) async fn post(txn: &Transaction, mut books: Books<'_>) -> Result<()> {
    insert_payments(txn, &mut books.payments).await?;
    update_payments(txn, &books.payments).await?;
    transfer::post(txn, &books).await?;
    totals::post(txn, &books).await?;
    post_notices(txn, &books).await?;
    post_findings(txn, &books).await?;

    let paid: Vec<_> = books
        .orders
        .values()
        .filter(|tracked| tracked.changed)
        .map(|tracked| &tracked.order)
        .collect();
    let mark =
        "ON CONFLICT (order_id, game) DO UPDATE SET status = excluded.status, next_poll_at = NULL";
    orders::rows(&paid).insert(txn, "orders", mark).await
}

/// Inserts the new payments and gives them their ids. A plain insert: a key that exists must fail the batch.
async fn insert_payments(txn: &Transaction, payments: &mut [Tracked]) -> Result<()> {
    let new: Vec<_> = payments
        .iter()
        .filter(|t| t.stored.is_none())
        .map(|t| &t.payment)
        .collect();
    let inserted: Vec<(String, String, String, i64)> = payment_rows(&new)
        .insert_returning(
            txn,
            "payments",
            "RETURNING game, channel, platform_order_id, id",
        )
        .await?;
    let ids: HashMap<_, _> = inserted
        .iter()
        .map(|row| ((&*row.0, &*row.1, &*row.2), row.3))
        .collect();
    for Tracked { payment, .. } in payments {
        if let Some(&id) = ids.get(&(
            &*payment.game,
            &*payment.channel,
            &*payment.platform_order_id,
        )) {
            payment.id = id;
        }
    }
    Ok(())
}

async fn update_payments(txn: &Transaction, payments: &[Tracked]) -> Result<()> {
    const COLUMNS: [&str; 18] = [
        "reference",
        "order_id",
        "payer",
        "player",
        "server_id",
        "role_id",
        "product_id",
        "amount_fen",
        "coupon_fen",
        "ordered_fen",
        "coins",
        "status",
        "hold_reason",
        "flag",
        "source",
        "trace_id",
        "created_at",
        "updated_at",
    ];
    let changed: Vec<_> = payments
        .iter()
        .filter(|t| t.stored.is_some() && t.changed)
        .map(|t| &t.payment)
        .collect();
    let set = COLUMNS
        .map(|column| format!("{column} = excluded.{column}"))
        .join(", ");
    let update = format!("ON CONFLICT (platform_order_id, game, channel) DO UPDATE SET {set}");
    payment_rows(&changed)
        .insert(txn, "payments", &update)
        .await
}

fn payment_rows<'a>(payments: &'a [&'a Payment]) -> Rows<'a, &'a Payment> {
    Rows::of(payments)
        .text("game", |p| &p.game)
        .text("channel", |p| &p.channel)
        .text("platform", |p| &p.platform)
        .text("platform_order_id", |p| &p.platform_order_id)
        .text("reference", |p| &p.reference)
        .text("order_id", |p| &p.order_id)
        .text("payer", |p| &p.payer)
        .text("player", |p| &p.player)
        .text("server_id", |p| &p.server_id)
        .text("role_id", |p| &p.role_id)
        .text("product_id", |p| &p.product_id)
        .int("amount_fen", |p| p.amount_fen)
        .int("coupon_fen", |p| p.coupon_fen)
        .int("ordered_fen", |p| p.ordered_fen)
        .int("coins", |p| p.coins)
        .text("status", |p| p.status.to_value())
        .text("hold_reason", |p| {
            p.hold_reason.map(|reason| reason.to_value())
        })
        .text("flag", |p| p.flag.map(|flag| flag.to_value()))
        .text("source", |p| p.source.to_value())
        .text("trace_id", |p| &p.trace_id)
        .int("created_at", |p| p.created_at)
        .int("updated_at", |p| p.updated_at)
}

async fn post_notices(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    Rows::of(&books.notices)
        .int("payment_id", |seen| books.payments[seen.slot].payment.id)
        .int("id", |seen| seen.checked.notice.id)
        .text("source", |seen| seen.checked.source.to_value())
        .text("outcome", |seen| seen.outcome.to_value())
        .text("raw", |seen| &seen.checked.notice.raw)
        .text("trace_id", |seen| {
            trace_id(&seen.checked.notice.traceparent)
        })
        .int("received_at", |seen| seen.checked.notice.received_at_ms)
        .insert(txn, "notices", KEEP_NOTICE)
        .await?;
    Rows::of(&books.new_signatures)
        .int("signature", |digest| digest.0)
        .int("fields", |digest| digest.1)
        .insert(txn, "signatures", "")
        .await
}

async fn post_findings(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let mut raised = Vec::new();
    for Tracked {
        payment, stored, ..
    } in books.payments.iter().filter(|tracked| tracked.changed)
    {
        match (payment.status, payment.hold_reason) {
            (PaymentStatus::Held, Some(reason)) => {
                raised.push(finding(
                    FindingKind::HeldPayment,
                    payment,
                    Detail::held(reason),
                ));
            }
            _ if *stored == Some(PaymentStatus::Held) => {
                let subject = payment.id.to_string();
                findings::resolve(
                    txn,
                    FindingKind::HeldPayment,
                    &subject,
                    books.operator,
                    books.now,
                )
                .await?;
            }
            _ => {}
        }
        match (payment.status, payment.flag) {
            (PaymentStatus::Fulfilled, Some(Flag::SecondPayment)) => {
                let detail = Detail::second_payment(&payment.order_id);
                raised.push(finding(FindingKind::SecondPayment, payment, detail));
            }
            (PaymentStatus::Reversed, Some(Flag::SecondPayment)) => {
                let subject = payment.id.to_string();
                findings::resolve(
                    txn,
                    FindingKind::SecondPayment,
                    &subject,
                    books.operator,
                    books.now,
                )
                .await?;
            }
            _ => {}
        }
    }
    let conflicts = books
        .notices
        .iter()
        .filter(|seen| seen.outcome == Outcome::Conflict);
    raised.extend(conflicts.map(|seen| conflict(seen, &books.payments[seen.slot].payment)));
    findings::raise(txn, &raised, books.now).await
}

fn finding(kind: FindingKind, payment: &Payment, detail: Detail) -> NewFinding {
    NewFinding {
        kind,
        subject: payment.id.to_string(),
        game: payment.game.clone(),
        payment_id: Some(payment.id),
        detail,
    }
}

/// One finding for each different claim, however often the platform repeats it.
fn conflict(seen: &Seen, payment: &Payment) -> NewFinding {
    let notice = seen.checked.notice;
    let claim = |payer: &str, fen| {
        let yuan = Fen::new(fen).unwrap_or(Fen::ZERO).yuan().to_string();
        match payer {
            "" => Detail::paid_by_unnamed(&yuan),
            _ => Detail::paid_by(&yuan, payer),
        }
    };
    let later = claim(&notice.payer, notice.amount_fen);
    let detail = Detail::conflict(&claim(&payment.payer, payment.amount_fen), &later);
    NewFinding {
        subject: format!(
            "{}:{}",
            payment.id,
            hex_digest(&[later.as_str().as_bytes()])
        ),
        ..finding(FindingKind::Conflict, payment, detail)
    }
}
