//! Orders, as recorded at checkout.

pub(crate) mod entity;
mod polling;
mod silence;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

pub use entity::{Model as Order, OrderStatus};
use platform_core::Fen;
use sea_orm::EntityTrait;
use serde_json::json;

use crate::digest::hex_digest;
use crate::ids::{OnceKey, OrderId, PlayerId, ProductId, RoleId, ServerId, or_empty};
use crate::retention::pruned_among;
use crate::rows::Rows;
use crate::{Ledger, Orders, Result, millis, now_ms};

/// Two indexes have a channel's orders by time, and each order is in one. A query must name the one that it reads.
pub(crate) const BY_TIME: [&str; 2] = ["span_id IS NOT NULL", "span_id IS NULL"];

#[derive(Clone, Debug)]
pub struct NewOrder {
    pub order_id: OrderId,
    pub channel: String,
    pub player: PlayerId,
    pub server_id: ServerId,
    pub role_id: Option<RoleId>,
    pub role_name: String,
    pub product_id: ProductId,
    pub product_name: String,
    pub amount: Fen,
    pub coins: Option<i64>,
    pub once: Option<OnceKey>,
    pub coins_per_yuan: i64,
    /// Whether the channel is on the `test` platform.
    pub test: bool,
    /// The request's values for the platform. They only tell a repeat from another request, and are not stored.
    pub params: serde_json::Value,
    /// When to ask the platform first, if it can be asked.
    pub poll_after: Option<Duration>,
    pub trace_id: String,
    pub span_id: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placed {
    Created,
    /// The same request was recorded before.
    Repeated,
    /// Another request has this order id.
    IdTaken,
    /// Its channel is paused, so nothing was recorded and nobody should pay.
    Paused,
}

impl NewOrder {
    /// The request in a form that never changes, since its digest is stored. It starts with the channel and the player.
    fn request(&self) -> String {
        let mut request = vec![
            json!(self.channel),
            json!(self.player),
            json!(self.amount.get()),
            json!(self.product_id),
            json!(self.product_name),
            json!(self.server_id),
            json!(or_empty(&self.role_id)),
            json!(self.role_name),
            self.params.clone(),
        ];
        // Left out when unused, so that a request from before these existed is still known as a repeat.
        request.extend(self.has_terms().then(|| json!([self.coins, self.once])));
        serde_json::Value::from(request).to_string()
    }

    fn has_terms(&self) -> bool {
        self.coins.is_some() || self.once.is_some()
    }

    pub(crate) fn to_order(&self, game: &str) -> Order {
        let (new, now) = (self.clone(), now_ms());
        Order {
            order_id: new.order_id,
            game: game.into(),
            channel: new.channel.into(),
            player: new.player,
            server_id: new.server_id,
            role_id: new.role_id,
            role_name: new.role_name,
            product_id: new.product_id,
            product_name: new.product_name,
            amount_fen: new.amount.into(),
            coins: new.coins.map(crate::Coins),
            once: new.once,
            coins_per_yuan: self.has_terms().then_some(new.coins_per_yuan),
            test: new.test,
            status: OrderStatus::Unpaid,
            request_digest: hex_digest(&[self.request().as_bytes()]),
            next_poll_at: new.poll_after.map(|wait| now.saturating_add(millis(wait))),
            polls: 0,
            trace_id: new.trace_id,
            span_id: new.span_id,
            created_at: now,
        }
    }
}

impl Orders<'_> {
    pub async fn place(self, new: NewOrder) -> Result<Placed> {
        let order = Arc::new(new.to_order(self.game));
        let ledger = self.ledger.clone();
        let insert = move |orders| insert_orders(ledger.clone(), orders);
        let is_new = match self
            .ledger
            .checkouts
            .join(&order.game, order.clone(), insert)
            .await?
        {
            Some(is_new) => is_new,
            None => {
                let alone = || insert_orders(self.ledger.clone(), vec![order.clone()]);
                Box::pin(self.ledger.in_turn(&order.game, alone)).await? == [true]
            }
        };
        // The rare paths are boxed, or every checkout would copy their large futures.
        match is_new {
            true => Ok(Placed::Created),
            false => Box::pin(self.why_not_new(&order, &new)).await,
        }
    }

    async fn why_not_new(self, order: &Order, new: &NewOrder) -> Result<Placed> {
        if self.pauses().is_paused(&order.channel).await? {
            return Ok(Placed::Paused);
        }
        Ok(match self.get(&order.order_id).await? {
            Some(earlier) if self.repeats(&earlier, order, &new.request()).await? => {
                Placed::Repeated
            }
            Some(_) => Placed::IdTaken,
            None if self.was_pruned(&order.order_id).await? => Placed::IdTaken,
            // The channel has been resumed since the insert.
            None => Placed::Paused,
        })
    }

    async fn was_pruned(self, order_id: &str) -> Result<bool> {
        let pruned = pruned_among(&self.ledger.reader, vec![(self.game, order_id)]).await?;
        Ok(!pruned.is_empty())
    }

    /// Whether `request` is the one behind `earlier`, under any of its channel's names.
    async fn repeats(self, earlier: &Order, order: &Order, request: &str) -> Result<bool> {
        let name = &earlier.channel;
        let [now, then] = [&order.channel, name].map(|name| format!("\"{name}\",\"{name}:"));
        let digest = hex_digest(&[request.replacen(&now, &then, 1).as_bytes()]);
        Ok(
            (&digest, order.test) == (&earlier.request_digest, earlier.test)
                && (*name == order.channel
                    || self
                        .names_of(&order.channel)
                        .await?
                        .iter()
                        .any(|own| *name == own)),
        )
    }

    /// The order that `payment` pays, or would if it were granted.
    pub async fn of(self, payment: &crate::Payment) -> Result<Option<Order>> {
        match &payment.order_id {
            Some(order_id) => self.get(order_id).await,
            None => Ok(None),
        }
    }

    pub async fn get(self, order_id: &str) -> Result<Option<Order>> {
        let key = (OrderId::from(order_id), self.game.into());
        Ok(entity::Entity::find_by_id(key)
            .one(&self.ledger.reader)
            .await?)
    }
}

/// Says of each of one game's orders whether it was new. Of two with one id, the first is.
async fn insert_orders(ledger: Ledger, orders: Vec<Arc<Order>>) -> Result<Vec<bool>> {
    ledger.check_schema().await?;
    let unless_taken = "AND (SELECT count(*) FROM pauses p
            WHERE p.game = r.game AND p.channel = r.channel AND p.resumed_at IS NULL) = 0
        AND (SELECT 1 FROM pruned_orders d WHERE d.order_id = r.order_id AND d.game = r.game) IS NULL
        ON CONFLICT DO NOTHING RETURNING order_id";
    let inserted: Vec<String> = Rows::models(&Vec::from_iter(orders.iter().map(Arc::as_ref)), None)
        .insert_returning(&ledger.writer, "orders", unless_taken)
        .await?;
    let mut inserted: HashSet<_> = inserted.into_iter().collect();
    Ok(Vec::from_iter(
        orders
            .iter()
            .map(|order| inserted.remove(order.order_id.as_str())),
    ))
}
