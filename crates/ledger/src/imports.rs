//! Imports open orders and opening balances from a game's earlier system. `settle::import` imports its payments.
//!
//! Each call takes a page of rows with distinct keys, and runs in one transaction under the game's lock. Repeating a
//! call changes nothing.

use std::collections::{HashMap, HashSet};

use platform_core::Fen;
use sea_orm::FromQueryResult;

use crate::ids::{OnceKey, OrderId, Payer, PlatformOrderId, PlayerId, ProductId, ServerId};
use crate::rows::Rows;
use crate::wallets::entries::{self, Move};
use crate::wallets::{gather, wallets_of};
use crate::{
    Coins, EntryKind, Imports, MAX_COINS, NewOrder, Order, Payment, Result, WalletKey, games,
    now_ms,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Gives the verdicts, and writes nothing.
    Check,
    Write,
}

/// What happened to a row, or what would happen in a `Check` pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    New,
    /// It was imported before.
    Known,
    /// topup had the payment but had not granted it. It now counts as imported, and will never be granted.
    WasHeld,
    /// topup has granted the payment too.
    DeliveredTwice,
    /// A balance of zero, or an order that an imported payment has paid.
    Needless,
    /// The row contradicts the ledger. The text completes a sentence that starts "the ledger has".
    Disagrees(String),
}

#[derive(Clone, Debug)]
pub struct DeliveredPayment {
    pub platform_order_id: PlatformOrderId,
    pub payer: Payer,
    pub server_id: ServerId,
    pub amount: Fen,
    pub paid_at: i64,
    pub order_id: Option<OrderId>,
    pub product_id: Option<ProductId>,
    /// `None` for what the order or the game's rate gives.
    pub coins: Option<Coins>,
    pub once: Option<OnceKey>,
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct OpeningBalance {
    pub player: PlayerId,
    pub server_id: ServerId,
    pub coins: Coins,
}

impl Imports<'_> {
    /// Imports open orders. Unlike a checkout, this works on a paused channel.
    pub async fn orders(self, rows: &[NewOrder], pass: Pass) -> Result<Vec<Verdict>> {
        let orders = Vec::from_iter(rows.iter().map(|row| row.to_order(self.game)));
        self.ledger
            .in_turn(self.game, || self.try_orders(&orders, pass))
            .await
    }

    async fn try_orders(self, orders: &[Order], pass: Pass) -> Result<Vec<Verdict>> {
        let txn = self.ledger.begin().await?;
        let merges = games::lock(&txn, self.game).await?.merges;
        let ids = || Rows::of(orders).text("order_id", |order| &order.order_id);
        let known: Vec<Order> = ids()
            .text("game", |_| self.game)
            .find(&txn, "orders")
            .await?;
        let known = HashMap::<_, _>::from_iter(known.iter().map(|order| (&order.order_id, order)));
        let naming = "t.reference = r.order_id AND t.reference <> ''";
        let paid: Vec<Payment> = ids().find_where(&txn, "payments", naming).await?;
        let paid = paid
            .iter()
            .filter(|payment| payment.game == self.game && payment.is_imported());
        let paid = HashSet::<_>::from_iter(paid.filter_map(|payment| payment.reference.as_ref()));

        let terms = |order: &Order| {
            let wallet = (
                merges.player(&order.player),
                merges.server(&order.server_id).to_owned(),
            );
            let buys = (order.product_id.clone(), order.coins, order.once.clone());
            (wallet, order.role_id.clone(), order.amount_fen, buys)
        };
        let verdict = |order: &Order| match known.get(&order.order_id) {
            Some(earlier) if terms(earlier) == terms(order) => Verdict::Known,
            Some(earlier) => Verdict::Disagrees(format!(
                "that order with other terms: {} for ¥{}, by {} on server {}",
                earlier.product_id,
                earlier.amount_fen.to_fen().yuan(),
                earlier.player,
                earlier.server_id
            )),
            None if paid.contains(&order.order_id) => Verdict::Needless,
            None => Verdict::New,
        };
        let verdicts = Vec::from_iter(orders.iter().map(verdict));
        if pass == Pass::Write {
            Rows::models(&new_ones(orders, &verdicts), None)
                .insert(&txn, "orders", "ON CONFLICT DO NOTHING")
                .await?;
            txn.commit().await?;
        }
        Ok(verdicts)
    }

    /// Adds each opening balance to its wallet once. A balance counts as neither revenue nor free coins, and makes no
    /// event.
    pub async fn balances(self, rows: &[OpeningBalance], pass: Pass) -> Result<Vec<Verdict>> {
        self.ledger
            .in_turn(self.game, || self.try_balances(rows, pass))
            .await
    }

    async fn try_balances(self, rows: &[OpeningBalance], pass: Pass) -> Result<Vec<Verdict>> {
        let (game, txn) = (self.game, self.ledger.begin().await?);
        let merges = games::lock(&txn, game).await?.merges;
        let known: Vec<OpeningBalance> = Rows::of(rows)
            .text("player", |row| &row.player)
            .text("game", |_| game)
            .text("server_id", |row| &row.server_id)
            .find(&txn, "opening_balances")
            .await?;
        let known = HashMap::<_, _>::from_iter(known.iter().map(|row| (row.key(), row.coins)));
        let wallet = |player: &str, server_id: &str| {
            (merges.player(player), merges.server(server_id).to_owned())
        };
        let players = || rows.iter().map(|row| &*row.player).collect();
        let mut held = HashMap::<_, Coins>::new();
        for stored in wallets_of(&txn, game, &merges, players()).await? {
            let sum = held
                .entry(wallet(&stored.player, &stored.server_id))
                .or_default();
            *sum = *sum + Coins(stored.balance);
        }
        let mut verdict = |row: &OpeningBalance| match known.get(&row.key()) {
            Some(coins) if *coins == row.coins => Verdict::Known,
            Some(coins) => Verdict::Disagrees(format!(
                "an opening balance of {} for that wallet",
                coins.count()
            )),
            None if row.coins == Coins::ZERO => Verdict::Needless,
            None => match held.entry(wallet(&row.player, &row.server_id)).or_default() {
                sum if *sum + row.coins > Coins(MAX_COINS) => {
                    Verdict::Disagrees("no room for so many coins in that wallet".into())
                }
                sum => {
                    *sum = *sum + row.coins;
                    Verdict::New
                }
            },
        };
        let verdicts = Vec::from_iter(rows.iter().map(&mut verdict));
        if pass == Pass::Check {
            return Ok(verdicts);
        }

        gather(&txn, game, &merges, players()).await?;
        let stored: Vec<(i64, String, String, i64)> = Rows::of(&new_ones(rows, &verdicts))
            .text("player", |row| &row.player)
            .text("game", |_| game)
            .text("server_id", |row| &row.server_id)
            .int("coins", |row| row.coins.count())
            .insert_returning(
                &txn,
                "opening_balances",
                "RETURNING id, player, server_id, coins",
            )
            .await?;
        let wallets = Vec::from_iter(stored.iter().map(|row| wallet(&row.1, &row.2)));
        let moves =
            (stored.iter().zip(&wallets)).map(|(&(id, .., coins), (player, server_id))| Move {
                id,
                kind: EntryKind::Opening,
                wallet: WalletKey {
                    game,
                    player,
                    server_id,
                },
                coins: Coins(coins),
            });
        entries::post(&txn, &Vec::from_iter(moves), now_ms()).await?;
        txn.commit().await?;
        Ok(verdicts)
    }
}

impl OpeningBalance {
    fn key(&self) -> (&PlayerId, &ServerId) {
        (&self.player, &self.server_id)
    }
}

fn new_ones<'a, T>(rows: &'a [T], verdicts: &[Verdict]) -> Vec<&'a T> {
    let new = (rows.iter().zip(verdicts)).filter(|(_, verdict)| **verdict == Verdict::New);
    new.map(|(row, _)| row).collect()
}
