//! Keeps each channel's daily totals, so that reports never have to read the payments.

use std::collections::HashMap;

use super::books::Books;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{EventType, LedgerError, Payment, Result, Source, beijing_day};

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
        let payment = &books.payments[movement.slot].payment;
        match movement.event_type {
            EventType::Fulfilled => {
                let totals = days.entry(key(payment, payment.created_at)).or_default();
                totals.payments += 1;
                add(&mut totals.amount_fen, payment.amount_fen)?;
                add(&mut totals.coins, payment.coins)?;
            }
            EventType::Reversed => {
                let totals = days.entry(key(payment, books.now)).or_default();
                totals.reversals += 1;
                add(&mut totals.reversed_fen, payment.amount_fen)?;
            }
        }
    }
    for seen in books
        .notices
        .iter()
        .filter(|seen| seen.checked.source == Source::Callback)
    {
        let received_at = seen.checked.notice.received_at_ms;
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
