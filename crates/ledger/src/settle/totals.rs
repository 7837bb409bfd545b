//! Keeps each channel's daily totals, so that reports never have to read the payments.

use std::collections::HashMap;

use super::books::Books;
use crate::machine::Effect;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{LedgerError, Payment, Result, Source, beijing_day};

#[derive(Default)]
struct Totals {
    payments: i64,
    amount_fen: i64,
    coins: i64,
    reversals: i64,
    reversed_fen: i64,
    last_callback_at: i64,
}

pub(super) async fn post(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let mut days = HashMap::<_, Totals>::new();
    for movement in &books.movements {
        // The payment, what its day gains in payments, money and coins, and what is refunded today.
        let (payment, granted, refunded_fen) = match &movement.effect {
            Effect::Grant(payment) => (payment, (1, payment.amount_fen, payment.coins), 0),
            Effect::Reverse(payment) if payment.is_void() => {
                (payment, (-1, -payment.amount_fen, -payment.coins), 0)
            }
            Effect::Reverse(payment) => (payment, (0, 0, 0), payment.net_fen()),
            Effect::Correct { from, to } => (
                from,
                (0, 0, to.coins - from.coins),
                from.net_fen() - to.net_fen(),
            ),
            Effect::MarkOrder(..) => continue,
        };
        if payment.test {
            continue;
        }
        let paid_on = days.entry(key(payment, payment.created_at)).or_default();
        paid_on.payments += granted.0;
        add(&mut paid_on.amount_fen, granted.1)?;
        add(&mut paid_on.coins, granted.2)?;
        if refunded_fen > 0 {
            let today = days.entry(key(payment, books.now)).or_default();
            today.reversals += 1;
            add(&mut today.reversed_fen, refunded_fen)?;
        }
    }
    for seen in books
        .notices
        .iter()
        .filter(|seen| seen.notice.source == Source::Callback)
    {
        let received_at = seen.notice.message.received_at_ms;
        let totals = days
            .entry(key(&books.payments[seen.slot].payment, received_at))
            .or_default();
        totals.last_callback_at = totals.last_callback_at.max(received_at);
    }

    let add = "ON CONFLICT (day, game, channel, platform) DO UPDATE SET
        payments = daily_totals.payments + excluded.payments,
        amount_fen = daily_totals.amount_fen + excluded.amount_fen,
        coins = daily_totals.coins + excluded.coins,
        reversals = daily_totals.reversals + excluded.reversals,
        reversed_fen = daily_totals.reversed_fen + excluded.reversed_fen,
        last_callback_at = CASE WHEN excluded.last_callback_at > daily_totals.last_callback_at
            THEN excluded.last_callback_at ELSE daily_totals.last_callback_at END";
    Rows::of(&Vec::from_iter(days))
        .int("day", |(key, _)| key.0)
        .text("game", |(key, _)| key.1)
        .text("channel", |(key, _)| key.2)
        .text("platform", |(key, _)| key.3)
        .int("payments", |(_, totals)| totals.payments)
        .int("amount_fen", |(_, totals)| totals.amount_fen)
        .int("coins", |(_, totals)| totals.coins)
        .int("reversals", |(_, totals)| totals.reversals)
        .int("reversed_fen", |(_, totals)| totals.reversed_fen)
        .int("last_callback_at", |(_, totals)| totals.last_callback_at)
        .insert(txn, "daily_totals", add)
        .await
}

fn key(payment: &Payment, time: i64) -> (i64, &str, &str, &str) {
    (
        beijing_day(time),
        &payment.game,
        &payment.channel,
        &payment.platform,
    )
}

fn add(total: &mut i64, amount: i64) -> Result<()> {
    *total = total.checked_add(amount).ok_or(LedgerError::Overflow)?;
    Ok(())
}
