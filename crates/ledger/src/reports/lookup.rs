//! What an id of unknown kind may stand for, besides payments.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use sea_orm::sea_query::{Expr, Query, SelectStatement};
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder,
    QuerySelect, QueryTrait,
};
use topup_config::Config;

use super::search::reading;
use crate::orders::BY_TIME;
use crate::rows::Rows;
pub use crate::tables::wallets::Model as WalletSummary;
use crate::tables::{findings, is_not, orders, parked_messages, payments};
use crate::{Detail, FindingKind, Order, OrderStatus, Result, Search, payer_of, player_id, sql};

/// Far more stores than any platform fronts.
const MAX_STORES: usize = 500;
const MAX_WALLETS: usize = 500;
const MAX_PARKED: u64 = 20;
/// How many of a channel's orders are searched for a held payment, unless an operator says whose or since when.
pub const ORDERS_SEARCHED: i64 = 500;

/// A text to search for, with the players that it may name.
#[derive(Clone, Debug)]
pub struct Lookup {
    pub(super) text: String,
    /// Never empty.
    pub(super) players: Vec<String>,
    may_name_role: bool,
}

impl Lookup {
    /// Takes `text` for a player only if it is the whole id, channel included.
    pub fn exact(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            players: vec![text.to_owned()],
            may_name_role: false,
        }
    }

    /// The orders with that id, or of those players or that role.
    fn of_orders(&self) -> Condition {
        self.of_buyer().add(orders::Column::OrderId.eq(&self.text))
    }

    /// The orders of those players, or that were placed for a role of this name.
    pub(super) fn of_buyer(&self) -> Condition {
        let name = orders::Column::RoleName;
        let of_role = self
            .may_name_role
            .then(|| name.eq(&self.text).and(is_not(name, "")));
        Condition::any()
            .add(orders::Column::Player.is_in(&self.players))
            .add_option(of_role)
    }

    /// The platforms' own ids of those players.
    pub(super) fn payers(&self) -> BTreeSet<&str> {
        let payers = self.players.iter().filter_map(|id| id.split_once(':'));
        payers.map(|(_, payer)| payer).collect()
    }
}

impl Search<'_> {
    /// Also takes `text` for a role's name, and for the platform's own user id on any channel. A player knows no other.
    pub async fn lookup(self, text: &str, config: &Config) -> Result<Lookup> {
        let mut lookup = Lookup {
            may_name_role: true,
            ..Lookup::exact(text)
        };
        let mut channels = BTreeSet::new();
        for channel in config.channels() {
            channels.extend(
                channel
                    .names()
                    .map(|name| (name, channel.platform.fronts_stores())),
            );
            if let Some(payer) = channel.names().find_map(|name| payer_of(name, text)) {
                let ids = channel.names().map(|name| player_id(name, payer));
                lookup.players.extend(ids);
            }
        }
        for (channel, fronts_stores) in channels {
            lookup.players.push(player_id(channel, text));
            if fronts_stores {
                let stores = self.store_prefixes(channel).await?;
                lookup
                    .players
                    .extend(stores.iter().map(|store| player_id(store, text)));
            }
        }
        Ok(lookup)
    }

    /// Each `{channel}:{store}` in use, found by skipping through the indexes on player.
    ///
    /// Those indexes span all games, and so does this. A prefix is only ever a guess to search with, and is never shown.
    async fn store_prefixes(self, channel: &str) -> Result<Vec<String>> {
        let start = player_id(channel, "");
        let (mut prefixes, mut after) = (Vec::new(), start.clone());
        while prefixes.len() < MAX_STORES {
            let next = Query::select()
                .expr(next_player::<payments::Entity>(
                    payments::Column::Player,
                    &after,
                ))
                .expr(next_player::<orders::Entity>(
                    orders::Column::Player,
                    &after,
                ))
                .to_owned();
            let row = self.reader().query_one(&next).await?;
            let (paid, ordered): (Option<String>, Option<String>) = row
                .map(|row| row.try_get_many_by_index())
                .transpose()?
                .unwrap_or_default();
            let player = Iterator::min(paid.into_iter().chain(ordered));
            let Some(payer) = player
                .as_ref()
                .and_then(|player| player.strip_prefix(&start))
            else {
                break;
            };
            let prefix = player_id(channel, payer.split(':').next().unwrap_or_default());
            // `;` is the byte after `:`.
            after = match payer.contains(':') {
                true => format!("{prefix};"),
                false => prefix.clone(),
            };
            prefixes.push(prefix);
        }
        Ok(prefixes)
    }

    /// The latest orders with that id, or of those players or that role, for which no payment is on record.
    pub async fn orders_without_payment(
        self,
        lookup: &Lookup,
        game: Option<&str>,
        limit: i64,
    ) -> Result<Vec<Order>> {
        use orders::Column;
        let reference = payments::Column::Reference;
        let payments = payments::Entity::find()
            .select_only()
            .column(payments::Column::Id)
            .filter(reference.into_expr().eq(Column::OrderId.into_expr()))
            .filter(is_not(reference, ""))
            .filter(
                payments::Column::Game
                    .into_expr()
                    .eq(Column::Game.into_expr()),
            );
        let orders = self
            .find::<orders::Entity>()
            .filter(lookup.of_orders())
            .apply_if(game, |q, game| q.filter(Column::Game.eq(game)))
            .filter(Column::Status.is_in([OrderStatus::Unpaid, OrderStatus::Expired]))
            .filter(Expr::not_exists(payments.into_query()))
            .order_by_desc(Column::CreatedAt)
            .limit(limit.unsigned_abs());
        Ok(orders.all(self.reader()).await?)
    }

    pub async fn wallets_of(
        self,
        lookup: &Lookup,
        game: Option<&str>,
    ) -> Result<Vec<WalletSummary>> {
        // The wallets' key starts with the game, so each game is looked in.
        let mut games = match game {
            Some(game) => vec![game.to_owned()],
            None => sql::tuples(self.reader(), "SELECT game FROM games", []).await?,
        };
        games.retain(|game| self.scope.has(game));
        let players = BTreeSet::from_iter(&lookup.players);
        let in_game = |game| players.iter().map(move |player| (game, *player));
        let mut wallets: Vec<WalletSummary> =
            Rows::of(&Vec::from_iter(games.iter().flat_map(in_game)))
                .text("game", |key| key.0)
                .text("player", |key| key.1)
                .find(self.reader(), "wallets")
                .await?;
        wallets.sort_by_cached_key(|w| [&w.game, &w.player, &w.server_id].map(String::clone));
        wallets.truncate(MAX_WALLETS);
        Ok(wallets)
    }

    /// The times that an order query about that platform order was answered -1.
    pub async fn denials_of(self, lookup: &Lookup) -> Result<Vec<crate::Denial>> {
        use crate::tables::denials::{Column, Entity};
        let denials = self
            .find::<Entity>()
            .filter(Column::PlatformOrderId.eq(&lookup.text));
        Ok(denials.all(self.reader()).await?)
    }

    /// The unpaid orders that `payment` may have been for: the latest at its price, from `since` and before `until`.
    ///
    /// With neither `whose` nor `since`, only the [`ORDERS_SEARCHED`] before the payment are looked at.
    pub async fn orders_that_fit(
        self,
        payment: &crate::Payment,
        whose: Option<&Lookup>,
        (since, until): (Option<i64>, Option<i64>),
        limit: u64,
    ) -> Result<Vec<Order>> {
        use orders::Column;
        let names = self.game(&payment.game)?.names_of(&payment.channel).await?;
        let last = until.map_or(payment.created_at, |end| {
            Ord::min(payment.created_at, end - 1)
        });
        let in_period = (self.find::<orders::Entity>())
            .filter(Column::Game.eq(&payment.game))
            .filter(Column::CreatedAt.between(since.unwrap_or(0), last))
            .order_by_desc(Column::CreatedAt);
        let on_channel = in_period.clone().filter(Column::Channel.is_in(&names));
        // Some platforms know a payment by our order's id.
        let namesake = (on_channel.clone())
            .filter(Column::OrderId.eq(&payment.platform_order_id))
            .apply_if(whose, |q, whose| q.filter(whose.of_orders()));
        let mut ranges = vec![namesake];
        match whose {
            Some(whose) => ranges.push(on_channel.filter(whose.of_orders())),
            None => {
                let searched = since.map_or(ORDERS_SEARCHED, |_| i64::MAX).unsigned_abs();
                for name in &names {
                    let latest = in_period
                        .clone()
                        .filter(Column::Channel.eq(name))
                        .limit(searched);
                    ranges.extend(BY_TIME.map(|index| latest.clone().filter(Expr::cust(index))));
                }
            }
        }
        let mut found = Vec::new();
        for range in ranges {
            let fitting = reading(orders::Entity::find(), range)
                .filter(Column::AmountFen.eq(payment.net_fen()))
                .filter(Column::Status.is_in([OrderStatus::Unpaid, OrderStatus::Expired]))
                .order_by_desc(Column::CreatedAt)
                .limit(limit);
            found.extend(fitting.all(self.reader()).await?);
        }
        let is_other = |order: &Order| *order.order_id != *payment.platform_order_id;
        found.sort_by_key(|order| (is_other(order), Reverse(order.created_at)));
        found.dedup();
        found.truncate(limit as usize);
        Ok(found)
    }

    /// Why each message about that platform order is still parked.
    pub async fn parked_for(self, lookup: &Lookup) -> Result<Vec<Detail>> {
        use parked_messages::Column;
        let parked = self
            .find::<parked_messages::Entity>()
            .filter(Column::SettledAt.is_null())
            .filter(Column::PlatformOrderId.eq(&lookup.text))
            .limit(MAX_PARKED);
        let mut reasons = Vec::new();
        for message in parked.all(self.reader()).await? {
            let finding = (self.find::<findings::Entity>())
                .filter(findings::Column::Kind.eq(FindingKind::ParkedMessage))
                .filter(findings::Column::Subject.eq(message.id.to_string()));
            let finding = finding.one(self.reader()).await?;
            reasons.push(finding.map_or_else(Detail::deferred, |finding| finding.detail()));
        }
        Ok(reasons)
    }
}

fn next_player<E: EntityTrait>(player: E::Column, after: &str) -> SelectStatement {
    E::find()
        .select_only()
        .expr(ColumnTrait::min(&player))
        .filter(ColumnTrait::gt(&player, after))
        .into_query()
}
