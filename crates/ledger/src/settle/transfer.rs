//! Writes the books' movements: for each, a wallet's new balance, two entries and an event.

use std::collections::{BTreeMap, HashMap};

use sea_orm::ActiveEnum;
use topup_messages::FulfillmentEvent;

use super::books::{Books, Movement};
use crate::player::user_id_of;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::wallets::entries::{self, EntryKind, Transfer};
use crate::{EventType, LedgerError, Payment, Result, WalletKey, rfc3339};

/// A wallet's counters, or a change to them.
#[derive(Clone, Copy, Default)]
struct Wallet {
    id: i64,
    balance: i64,
    entry_count: i64,
    grant_count: i64,
}

impl Wallet {
    fn apply(&mut self, movement: &Movement, payment: &Payment) -> Result<()> {
        self.balance = self
            .balance
            .checked_add(coins(movement, payment))
            .ok_or(LedgerError::Overflow)?;
        self.entry_count += 1;
        self.grant_count += i64::from(movement.event_type == EventType::Fulfilled);
        Ok(())
    }
}

struct Event<'a> {
    id: String,
    sequence: i64,
    payment: &'a Payment,
    body: String,
    traceparent: &'a str,
}

pub(super) async fn post(txn: &Transaction, books: &Books<'_>) -> Result<()> {
    let movements: Vec<_> = books
        .movements
        .iter()
        .map(|m| (m, &books.payments[m.slot].payment))
        .collect();
    let mut wallets = update_wallets(txn, &movements).await?;

    let fulfilled_at = rfc3339(books.now);
    let mut sequences = BTreeMap::<&str, i64>::new();
    let mut transfers = Vec::with_capacity(movements.len());
    let mut events = Vec::with_capacity(movements.len());
    for (movement, payment) in movements {
        let wallet = wallets.entry(wallet_key(payment)).or_default();
        wallet.apply(movement, payment)?;
        let sequence = sequences
            .entry(&payment.game)
            .or_insert_with(|| books.last_sequence(&payment.game));
        *sequence += 1;

        transfers.push(Transfer {
            id: payment.id,
            kind: match movement.event_type {
                EventType::Fulfilled => EntryKind::Grant,
                EventType::Reversed => EntryKind::Reversal,
            },
            game: &payment.game,
            coins: coins(movement, payment),
            wallet_id: wallet.id,
            position: wallet.entry_count,
            balance: wallet.balance,
        });
        let event = event(movement, payment, wallet, *sequence, &fulfilled_at);
        let body = serde_json::to_string(&event)?;
        events.push(Event {
            id: event.id,
            sequence: *sequence,
            payment,
            body,
            traceparent: movement.traceparent,
        });
    }

    entries::append(txn, &transfers, books.now).await?;
    Rows::of(&events)
        .text("game", |e| &e.payment.game)
        .int("sequence", |e| e.sequence)
        .text("id", |e| &e.id)
        .int("payment_id", |e| e.payment.id)
        .text("server_id", |e| &e.payment.server_id)
        .text("body", |e| &e.body)
        .text("traceparent", |e| e.traceparent)
        .int("created_at", |_| books.now)
        .insert(txn, "outbox", "")
        .await?;
    Rows::of(&Vec::from_iter(sequences))
        .text("game", |(game, _)| *game)
        .int("last_sequence", |(_, sequence)| *sequence)
        .insert(
            txn,
            "games",
            "ON CONFLICT (game) DO UPDATE SET last_sequence = excluded.last_sequence",
        )
        .await
}

/// Adds all movements to their wallets at once, and gives the wallets as they were before.
async fn update_wallets<'a>(
    txn: &Transaction,
    movements: &[(&Movement<'_>, &'a Payment)],
) -> Result<HashMap<WalletKey<'a>, Wallet>> {
    let mut changes = HashMap::<WalletKey, Wallet>::with_capacity(movements.len());
    for (movement, payment) in movements {
        changes
            .entry(wallet_key(payment))
            .or_default()
            .apply(movement, payment)?;
    }
    let add = "ON CONFLICT (player, game, server_id) DO UPDATE SET
            balance = wallets.balance + excluded.balance,
            entry_count = wallets.entry_count + excluded.entry_count,
            grant_count = wallets.grant_count + excluded.grant_count
        RETURNING game, player, server_id, id, balance, entry_count, grant_count";
    let rows: Vec<(String, String, String, i64, i64, i64, i64)> =
        Rows::of(&Vec::from_iter(&changes))
            .text("player", |(key, _)| key.player)
            .text("game", |(key, _)| key.game)
            .text("server_id", |(key, _)| key.server_id)
            .int("balance", |(_, change)| change.balance)
            .int("entry_count", |(_, change)| change.entry_count)
            .int("grant_count", |(_, change)| change.grant_count)
            .insert_returning(txn, "wallets", add)
            .await?;

    let after: HashMap<_, _> = rows
        .iter()
        .map(
            |&(ref game, ref player, ref server_id, id, balance, entry_count, grant_count)| {
                (
                    WalletKey {
                        game,
                        player,
                        server_id,
                    },
                    Wallet {
                        id,
                        balance,
                        entry_count,
                        grant_count,
                    },
                )
            },
        )
        .collect();
    for (key, change) in &mut changes {
        let after = after.get(key).ok_or(LedgerError::Incomplete("wallet"))?;
        *change = Wallet {
            id: after.id,
            balance: after.balance - change.balance,
            entry_count: after.entry_count - change.entry_count,
            grant_count: after.grant_count - change.grant_count,
        };
    }
    Ok(changes)
}

fn wallet_key(payment: &Payment) -> WalletKey<'_> {
    WalletKey {
        game: &payment.game,
        player: &payment.player,
        server_id: &payment.server_id,
    }
}

fn coins(movement: &Movement, payment: &Payment) -> i64 {
    match movement.event_type {
        EventType::Fulfilled => payment.coins,
        EventType::Reversed => -payment.coins,
    }
}

fn event(
    movement: &Movement,
    payment: &Payment,
    after: &Wallet,
    sequence: i64,
    time: &str,
) -> FulfillmentEvent {
    FulfillmentEvent {
        id: payment.event_id(movement.event_type),
        r#type: movement.event_type.name().to_owned(),
        sequence,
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
        product_id: payment.product_id.clone(),
        coins: coins(movement, payment),
        balance: after.balance,
        first_payment: movement.event_type == EventType::Fulfilled && after.grant_count == 1,
        source: movement.source.to_value(),
        fulfilled_at: time.to_owned(),
        reference: payment.reference.clone(),
        coupon_fen: payment.coupon_fen,
        flag: payment.flag.map(|flag| flag.to_value()).unwrap_or_default(),
    }
}
