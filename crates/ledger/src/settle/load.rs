//! Takes the locks, then reads what a transaction needs.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::Hash;

use sea_orm::FromQueryResult;

use super::books::{Books, OrderKey, PaymentKey, Tracked, TrackedOrder};
use super::checked::Checked;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{Order, Payment, Result, now_ms};

#[derive(FromQueryResult)]
struct Signature {
    signature: i64,
    fields: i64,
}

pub(super) async fn for_notices<'a>(
    txn: &Transaction,
    notices: &[Checked<'a>],
) -> Result<Books<'a>> {
    let notices = notices.iter().map(|checked| checked.notice);
    let payments = notices
        .clone()
        .map(|n| (&*n.game, &*n.channel, &*n.platform_order_id))
        .collect();
    let orders = notices.clone().map(|n| (&*n.game, &*n.reference)).collect();
    let mut books = load(txn, payments, orders).await?;

    let signatures: Vec<_> = notices.filter_map(|notice| notice.signature).collect();
    let seen: Vec<Signature> = Rows::of(&signatures)
        .int("signature", |s| s.signature)
        .find(txn, "signatures")
        .await?;
    books
        .signatures
        .extend(seen.iter().map(|seen| (seen.signature, seen.fields)));
    Ok(books)
}

pub(super) async fn load<'a>(
    txn: &Transaction,
    payment_keys: HashSet<PaymentKey<'a>>,
    order_keys: HashSet<OrderKey<'a>>,
) -> Result<Books<'a>> {
    // In name order, so that two batches can't each hold a game that the other waits for.
    let games: BTreeSet<&str> = payment_keys.iter().map(|key| key.0).collect();
    let lock = "ON CONFLICT (game) DO UPDATE SET last_sequence = games.last_sequence RETURNING game, last_sequence";
    let sequences: Vec<(String, i64)> = Rows::of(&Vec::from_iter(games))
        .text("game", |game| *game)
        .int("last_sequence", |_| 0)
        .insert_returning(txn, "games", lock)
        .await?;
    let mut books = Books {
        now: now_ms(),
        sequences: sequences.into_iter().collect(),
        ..Books::default()
    };

    let payments: Vec<Payment> = Rows::of(&Vec::from_iter(&payment_keys))
        .text("game", |key| key.0)
        .text("channel", |key| key.1)
        .text("platform_order_id", |key| key.2)
        .find(txn, "payments")
        .await?;
    let slots = positions(
        payments
            .iter()
            .map(|p| (&*p.game, &*p.channel, &*p.platform_order_id)),
    );
    books.slots = payment_keys
        .into_iter()
        .filter_map(|key| Some((key, *slots.get(&key)?)))
        .collect();
    books.payments = payments.into_iter().map(Tracked::stored).collect();

    let named: Vec<_> = order_keys.iter().filter(|key| !key.1.is_empty()).collect();
    let orders: Vec<Order> = Rows::of(&named)
        .text("game", |key| key.0)
        .text("order_id", |key| key.1)
        .find(txn, "orders")
        .await?;
    let slots = positions(orders.iter().map(|order| (&*order.game, &*order.order_id)));
    let track = |key: OrderKey<'a>| {
        Some((
            key,
            TrackedOrder {
                order: orders[*slots.get(&key)?].clone(),
                changed: false,
            },
        ))
    };
    books.orders = order_keys.into_iter().filter_map(track).collect();
    Ok(books)
}

fn positions<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> HashMap<K, usize> {
    keys.zip(0..).collect()
}
