//! Requests that ingress refused, kept so that an operator can see why and check them again. Anyone can send such
//! requests, so their number and size are capped.

use std::collections::BTreeSet;

use sea_orm::{
    ColumnTrait, DeriveActiveEnum, EntityTrait, EnumIter, FromQueryResult, QueryFilter, QueryOrder,
    QuerySelect,
};

use crate::actions::Target;
use crate::rows::Rows;
use crate::tables::refusals::{Column, Entity};
use crate::timed::Transaction;
use crate::{Action, ActionError, Refusals, Result, Review, Signoff, now_ms, sql};

/// How many of its latest refused callbacks a channel keeps.
pub const REFUSALS_PER_CHANNEL: i64 = 10_000;
/// The limit on a refusal's text columns. Cutting them loses nothing, since the whole request is stored beside them.
const MAX_TEXT_CHARS: usize = 2048;
const MIB: i64 = 1024 * 1024;

/// A class of refusals. Each class has its own limits on each channel, so that junk requests can't push out callbacks
/// that may be real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
pub enum Shelf {
    /// Callbacks that another configuration might accept.
    Callbacks,
    /// Callbacks from an address outside the channel's `allow_from`.
    Outsiders,
    /// What can never be settled: order queries, other paths, and requests that did not arrive whole.
    Other,
}

impl Shelf {
    /// The most rows, and the most bytes.
    fn limits(self) -> (i64, i64) {
        match self {
            Self::Callbacks => (REFUSALS_PER_CHANNEL, 64 * MIB),
            Self::Outsiders => (REFUSALS_PER_CHANNEL, 16 * MIB),
            Self::Other => (200, MIB),
        }
    }
}

#[derive(Clone, Debug)]
pub struct NewRefusal {
    /// `None` if the request names no configured game. The same goes for `channel`.
    pub game: Option<String>,
    pub channel: Option<String>,
    pub shelf: Shelf,
    /// The label that the refusal has in metrics.
    pub cause: &'static str,
    pub detail: String,
    /// The parameters as text, signature included.
    pub raw: String,
    /// The request whole.
    pub request: Vec<u8>,
    pub address: String,
    pub received_at: i64,
}

impl NewRefusal {
    pub fn bytes(&self) -> usize {
        self.request.len() + cut(&self.raw).len() + cut(&self.detail).len()
    }

    /// The columns take no NULL, so an unknown name is stored as an empty one.
    fn place(&self) -> (&str, &str, Shelf) {
        let (game, channel) = (self.game.as_deref(), self.channel.as_deref());
        (game.unwrap_or(""), channel.unwrap_or(""), self.shelf)
    }
}

/// A [`NewRefusal`] as stored.
#[derive(Clone, Debug, PartialEq, Eq, FromQueryResult)]
pub struct RefusedCallback {
    pub id: i64,
    /// Empty if the request named no configured game. The same goes for `channel`.
    pub game: String,
    pub channel: String,
    pub cause: String,
    pub detail: String,
    pub raw: String,
    /// Absent from the refusals of version 0.1.0.
    pub request: Option<Vec<u8>>,
    pub address: String,
    pub received_at: i64,
    pub settled_at: Option<i64>,
}

impl Refusals<'_> {
    pub async fn record(self, refusals: &[NewRefusal]) -> Result<()> {
        let txn = self.begin().await?;
        Rows::of(refusals)
            .text("game", |r| r.place().0)
            .text("channel", |r| r.place().1)
            .text("shelf", |r| r.shelf)
            .text("cause", |r| r.cause)
            .text("detail", |r| cut(&r.detail))
            .text("raw", |r| cut(&r.raw))
            .bytes("request", |r| r.request.clone())
            .int("bytes", |r| r.bytes() as i64)
            .text("address", |r| &r.address)
            .int("received_at", |r| r.received_at)
            .insert(&txn, "refusals", "")
            .await?;
        let places: BTreeSet<_> = refusals.iter().map(NewRefusal::place).collect();
        for (game, channel, shelf) in places {
            trim(&txn, game, channel, shelf).await?;
        }
        Ok(txn.commit().await?)
    }
}

impl Review<'_> {
    /// Up to `limit` of the channel's refusals that a recheck could still settle, oldest first, starting after the id
    /// `after`.
    pub async fn unsettled_refusals(
        self,
        game: &str,
        channel: &str,
        after: i64,
        limit: u64,
    ) -> Result<Vec<RefusedCallback>> {
        let unsettled = self
            .find::<Entity>()
            .filter(Column::Game.eq(game))
            .filter(Column::Channel.eq(channel))
            .filter(Column::Id.gt(after))
            .filter(Column::Shelf.ne(Shelf::Other))
            .filter(Column::SettledAt.is_null())
            .order_by_asc(Column::Id)
            .limit(limit);
        Ok(unsettled.into_model().all(self.reader()).await?)
    }

    /// Files the refusals `ids` under this game and channel. Those that are filed under another game are left alone.
    pub async fn refile_refusals(self, game: &str, channel: &str, ids: &[i64]) -> Result<()> {
        Entity::update_many()
            .col_expr(Column::Game, game.into())
            .col_expr(Column::Channel, channel.into())
            .filter(Column::Id.is_in(ids.iter().copied()))
            .filter(Column::Game.is_in([game, ""]))
            .exec(&self.game(game)?.ledger.writer)
            .await?;
        Ok(())
    }

    pub async fn mark_refusals_settled(self, game: &str, ids: &[i64]) -> Result<()> {
        Entity::update_many()
            .col_expr(Column::SettledAt, now_ms().into())
            .filter(Column::Id.is_in(ids.iter().copied()))
            .filter(Column::Game.eq(game))
            .exec(&self.game(game)?.ledger.writer)
            .await?;
        Ok(())
    }

    /// Logs a recheck of a channel's refusals, before any is settled. `first` is the id of the first that will be
    /// settled.
    ///
    /// A repeated submission is logged again if it has found more to settle.
    pub async fn log_recheck(
        self,
        game: &str,
        channel: &str,
        first: Option<i64>,
        signoff: &Signoff,
    ) -> Result<(), ActionError> {
        let subject = format!("{game}/{channel}");
        let target = || Target(game, &subject, None);
        let txn = self.game(game)?.ledger.begin().await?;
        let is_new = signoff.log(&txn, Action::Recheck, target()).await?;
        if let (false, Some(first)) = (is_new, first) {
            let again = Signoff {
                submission: format!("{}/{first}", signoff.submission),
                ..signoff.clone()
            };
            again.log(&txn, Action::Recheck, target()).await?;
        }
        Ok(txn.commit().await?)
    }
}

/// Enforces a shelf's limits. With too many rows, the oldest are deleted. With too many bytes, the largest are deleted,
/// so that oversized requests can't push out real callbacks.
async fn trim(txn: &Transaction, game: &str, channel: &str, shelf: Shelf) -> Result<()> {
    const SHELF: &str = "FROM refusals WHERE game = $1 AND channel = $2 AND shelf = $3";
    let (max_rows, max_bytes) = shelf.limits();
    let with = |limit: i64| [game.into(), channel.into(), shelf.into(), limit.into()];

    let oldest =
        format!("DELETE {SHELF} AND id <= (SELECT id {SHELF} ORDER BY id DESC LIMIT 1 OFFSET $4)");
    sql::execute(txn, &oldest, with(max_rows)).await?;

    let is_over = format!("SELECT coalesce(sum(bytes), 0) > $4 {SHELF}");
    if sql::tuples::<bool>(txn, &is_over, with(max_bytes)).await? == [true] {
        let largest = format!(
            "DELETE FROM refusals WHERE id IN (SELECT id FROM
                (SELECT id, sum(bytes) OVER (ORDER BY bytes, id DESC) AS total {SHELF}) AS running WHERE total > $4)"
        );
        sql::execute(txn, &largest, with(max_bytes)).await?;
    }
    Ok(())
}

fn cut(text: &str) -> String {
    let storable = text.chars().filter(|c| *c != '\0');
    storable.take(MAX_TEXT_CHARS).collect()
}
