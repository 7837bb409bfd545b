//! Writes the books' changes.

use std::collections::HashMap;

use sea_orm::ActiveEnum;
use tokio::try_join;

use super::books::{Books, Tracked};
use super::{concerns, totals, transfer};
use crate::ids::or_empty;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{Ledger, Payment, Result, orders};

/// A message that JetStream delivers twice is still one notice. And once a payment has 200, those that change nothing
/// are not kept, or anyone who has seen one callback could fill the disk with it.
const KEEP_NOTICE: &str = "
    AND (r.outcome NOT IN ('duplicate', 'conflict')
        OR (SELECT 1 FROM notices n WHERE n.payment_id = r.payment_id LIMIT 1 OFFSET 199) IS NULL)
    ON CONFLICT DO NOTHING";

/// Writes everything, and commits. New payments get their ids.
///
/// Joined statements still run one at a time, but each is built while the database works on another.
pub(super) async fn post(ledger: &Ledger, txn: Transaction, books: &mut Books<'_>) -> Result<()> {
    let signatures = Rows::of(&books.new_signatures)
        .int("signature", |digest| digest.0)
        .int("fields", |digest| digest.1);
    try_join!(
        signatures.insert(&txn, "signatures", ""),
        insert_payments(&txn, &mut books.payments),
    )?;
    update_payments(&txn, &books.payments).await?;
    try_join!(
        transfer::post(&txn, books),
        post_notices(&txn, books),
        mark_orders(&txn, books),
        totals::post(&txn, books),
    )?;
    concerns::post(&txn, books).await?;
    txn.commit().await?;
    if !books.movements.is_empty() {
        ledger.announce_events();
    }
    Ok(())
}

async fn mark_orders(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let orders = books.orders.values().flat_map(HashMap::values);
    let changed: Vec<_> = orders
        .filter(|tracked| tracked.changed)
        .map(|tracked| &tracked.order)
        .collect();
    let mark =
        "ON CONFLICT (order_id, game) DO UPDATE SET status = excluded.status, next_poll_at = NULL";
    orders::rows(&changed).insert(txn, "orders", mark).await
}

/// A plain insert: a key that exists must fail the batch.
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
    let is_changed = |t: &&Tracked| t.stored.as_ref().is_some_and(|stored| *stored != t.payment);
    let changed: Vec<_> = payments
        .iter()
        .filter(is_changed)
        .map(|t| &t.payment)
        .collect();
    let rows = payment_rows(&changed);
    let update = format!("ON CONFLICT (id) DO UPDATE SET {}", rows.all_excluded());
    rows.int("id", |p| p.id)
        .insert(txn, "payments", &update)
        .await
}

fn payment_rows<'a>(payments: &'a [&'a Payment]) -> Rows<'a, &'a Payment> {
    Rows::of(payments)
        .text("game", |p| &p.game)
        .text("channel", |p| &p.channel)
        .text("platform", |p| &p.platform)
        .text("platform_order_id", |p| &p.platform_order_id)
        .text("reused_id", |p| p.reused_id.clone())
        .text("reference", |p| or_empty(&p.reference))
        .text("order_id", |p| or_empty(&p.order_id))
        .text("payer", |p| or_empty(&p.payer))
        .text("player", |p| or_empty(&p.player))
        .text("server_id", |p| &p.server_id)
        .text("role_id", |p| or_empty(&p.role_id))
        .text("product_id", |p| or_empty(&p.product_id))
        .text("once", |p| p.once.clone())
        .int("amount_fen", |p| p.amount_fen)
        .int("cash_fen", |p| p.cash_fen)
        .int("coupon_fen", |p| p.coupon_fen)
        .int("ordered_fen", |p| p.ordered_fen)
        .int("refunded_fen", |p| p.refunded_fen)
        .int("coins", |p| p.coins)
        .int("rate_coins", |p| p.rate_coins)
        .text("status", |p| p.status.to_value())
        .int("revision", |p| p.revision)
        .text("hold_reason", |p| {
            p.hold_reason.map(|reason| reason.to_value())
        })
        .text("flag", |p| p.flag.map(|flag| flag.to_value()))
        .flag("test", |p| p.test)
        .text("source", |p| p.source.to_value())
        .text("trace_id", |p| &p.trace_id)
        .int("created_at", |p| p.created_at)
        .int("updated_at", |p| p.updated_at)
}

async fn post_notices(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    Rows::of(&books.notices)
        .int("payment_id", |seen| books.payments[seen.slot].payment.id)
        .int("id", |seen| seen.notice.message.id)
        .text("source", |seen| seen.notice.source.to_value())
        .text("outcome", |seen| seen.outcome.to_value())
        .text("raw", |seen| &seen.notice.message.raw)
        .text("trace_id", |seen| seen.notice.trace_id())
        .int("received_at", |seen| seen.notice.message.received_at_ms)
        .insert(txn, "notices", KEEP_NOTICE)
        .await
}
