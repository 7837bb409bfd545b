//! Deletes old orders that were never paid.
//!
//! Each one's id stays, in `pruned_orders`. A late callback that names it is held, where it would otherwise pass for a
//! payment with no order and be granted without its product. Nor can a checkout take the id for another purchase.

use std::collections::{BTreeSet, HashMap, HashSet};

use sea_orm::{ConnectionTrait, FromQueryResult, Value};

use super::BATCH;
use crate::claims::Claim;
use crate::ids::{GameId, OrderId, or_empty};
use crate::orders::BY_TIME;
use crate::rows::Rows;
use crate::{Order, Result, Retention, games, sql};

/// How far each channel's orders have been gone through, so that those which stay are looked at once.
const MARKS: [&str; 2] = ["retention-checkouts", "retention-other-orders"];

/// True of an order `o` of the game `$1` that nobody has paid, and that nothing refers to.
/// `|| ''` keeps a planner from looking for a payment among all of its game's.
const ABANDONED: &str = "o.status IN ('unpaid', 'expired') AND o.next_poll_at IS NULL
    AND (SELECT count(*) FROM payments p WHERE p.reference = o.order_id AND p.reference <> '' AND p.game || '' = $1) = 0
    AND (SELECT count(*) FROM payments p
         WHERE p.order_id = o.order_id AND p.order_id <> '' AND p.order_id <> p.reference AND p.game || '' = $1) = 0
    AND (SELECT count(*) FROM payments p WHERE p.platform_order_id = o.order_id AND p.game || '' = $1) = 0
    AND (SELECT count(*) FROM conflict_names c WHERE c.name = o.order_id AND NOT c.is_payer AND c.game = $1) = 0
    AND (SELECT count(*) FROM denials d WHERE d.platform_order_id = o.order_id AND d.game = $1) = 0
    AND (SELECT count(*) FROM parked_messages m
         WHERE m.platform_order_id = o.order_id AND m.settled_at IS NULL AND m.game = $1) = 0";

/// Which order a hint is about is not known until its platform has answered, so its channel's orders wait for that.
const HAS_NO_OPEN_HINT: &str = "NOT EXISTS (SELECT 1 FROM hints h
    WHERE h.game = r.game AND h.channel = r.channel AND h.due_at IS NOT NULL AND h.needs_lookup AND h.denials = 0)";

#[derive(FromQueryResult)]
struct Pruned {
    game: String,
    order_id: String,
}

/// Those of `keys`, each a game and an order's id, whose order has been deleted.
pub(crate) async fn pruned_among(
    db: &impl ConnectionTrait,
    keys: Vec<(&str, &str)>,
) -> Result<HashSet<(String, String)>> {
    let pruned: Vec<Pruned> = Rows::of(&keys)
        .text("order_id", |key| key.1)
        .text("game", |key| key.0)
        .find(db, "pruned_orders")
        .await?;
    Ok(pruned
        .into_iter()
        .map(|row| (row.game, row.order_id))
        .collect())
}

/// Makes each claim that names a deleted order need one, so that it is held. `found` has the orders that exist.
pub(crate) async fn require_pruned_orders(
    db: &impl ConnectionTrait,
    claims: &mut [Claim],
    found: &HashMap<GameId, HashMap<OrderId, Order>>,
) -> Result<()> {
    let mut missing = Vec::new();
    for claim in claims.iter().filter(|claim| !claim.require_order) {
        let is_found = |id| {
            found
                .get(&claim.game)
                .is_some_and(|orders| orders.contains_key(id))
        };
        let id = claim.reference.as_ref().filter(|id| !is_found(*id));
        missing.extend(id.map(|id| (claim.game.as_str(), id.as_str())));
    }
    let pruned = pruned_among(db, missing).await?;
    if !pruned.is_empty() {
        for claim in claims {
            let key = (
                claim.game.to_string(),
                or_empty(&claim.reference).to_owned(),
            );
            claim.require_order |= pruned.contains(&key);
        }
    }
    Ok(())
}

impl Retention<'_> {
    /// Goes through a batch of each channel's orders from before `before_ms`. Repeat until it gives false.
    pub async fn prune_unpaid_orders(
        self,
        before_ms: i64,
        configured: &[(&str, &str)],
    ) -> Result<bool> {
        let known = "SELECT DISTINCT game, channel FROM channel_accounts";
        let known: Vec<(String, String)> = sql::tuples(&self.reader, known, []).await?;
        let known = known.iter().map(|(game, channel)| (&**game, &**channel));
        let places = Vec::from_iter(BTreeSet::from_iter(known.chain(configured.iter().copied())));

        let mut has_moved = false;
        for (index, group) in BY_TIME.into_iter().zip(MARKS) {
            let marks = self.jobs().marks(group).await?;
            let after = |game: &str, channel: &str| {
                let mark = marks.get(&format!("{game}/{channel}"));
                mark.map_or(-1, |(position, _)| *position)
            };
            let next = format!(
                "t.game = r.game AND t.order_id = (SELECT order_id FROM orders o
                    WHERE {index} AND o.game = r.game AND o.channel = r.channel
                        AND o.created_at > r.after_ms AND o.created_at < r.before_ms ORDER BY o.created_at LIMIT 1)
                AND t.next_poll_at IS NULL AND {HAS_NO_OPEN_HINT}"
            );
            let oldest: Vec<Order> = Rows::of(&places)
                .text("game", |place| place.0)
                .text("channel", |place| place.1)
                .int("after_ms", |place| after(place.0, place.1))
                .int("before_ms", |_| before_ms)
                .find_where(&self.reader, "orders", &next)
                .await?;
            for order in &oldest {
                if let Some(last) = self.prune_from(order, index, before_ms).await? {
                    let name = format!("{}/{}", order.game, order.channel);
                    self.jobs().set_mark(group, &name, last).await?;
                    has_moved = true;
                }
            }
        }
        Ok(has_moved)
    }

    /// Prunes a batch of a channel's orders that starts with `first`, and gives the time of the last.
    ///
    /// It stops short of an order that is still being polled, which may yet turn out paid.
    async fn prune_from(self, first: &Order, index: &str, before_ms: i64) -> Result<Option<i64>> {
        let batch = format!(
            "FROM orders o WHERE {index} AND o.game = $1 AND o.channel = $2 AND o.created_at BETWEEN $3 AND $4"
        );
        let up_to = |last: i64| -> [Value; 4] {
            [
                (&first.game).into(),
                (&first.channel).into(),
                first.created_at.into(),
                last.into(),
            ]
        };
        let times = format!(
            "SELECT created_at, next_poll_at IS NOT NULL {batch} ORDER BY created_at LIMIT {BATCH}"
        );
        let times: Vec<(i64, bool)> =
            sql::tuples(&self.reader, &times, up_to(before_ms - 1)).await?;
        let polled_at = times
            .iter()
            .find(|(_, is_polled)| *is_polled)
            .map(|(time, _)| *time);
        let mut times = times.iter().map(|(time, _)| *time);
        let Some(last) = times.rfind(|time| polled_at.is_none_or(|polled_at| *time < polled_at))
        else {
            return Ok(None);
        };
        let game = &*first.game;
        let abandoned = format!("SELECT order_id {batch} AND {ABANDONED}");
        let prune = || async {
            let txn = self.begin().await?;
            // Settling holds this lock, so it finds either the order or its id among the pruned.
            games::lock(&txn, game).await?;
            let ids: Vec<String> = sql::tuples(&txn, &abandoned, up_to(last)).await?;
            let deleted: Vec<String> = Rows::of(&ids)
                .text("order_id", |id| id)
                .text("game", |_| game)
                .delete_returning(&txn, "orders", "order_id")
                .await?;
            Rows::of(&deleted)
                .text("order_id", |id| id)
                .text("game", |_| game)
                .insert(&txn, "pruned_orders", "ON CONFLICT DO NOTHING")
                .await?;
            Ok::<_, crate::LedgerError>(txn.commit().await?)
        };
        self.in_turn(game, prune).await?;
        Ok(Some(last))
    }
}
