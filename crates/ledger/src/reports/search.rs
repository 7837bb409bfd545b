//! Turns a filter into ranges that the payments' indexes can serve.

use std::net::IpAddr;

use sea_orm::sea_query::Expr;
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, DbBackend, EntityTrait, ExprTrait, Iterable,
    QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select,
};

use super::scan::Range;
use super::{Lookup, PaymentScan, Position};
use crate::findings::conflict_names::stored;
use crate::outbox::has_id;
use crate::tables::payments::{Column, Entity};
use crate::tables::{claims, conflict_names, is, is_not, orders, outbox};
use crate::wallets::Merges;
use crate::{ChannelActivity, Outcome, PaymentStatus, Result, Search, State};

/// An id with this many payments is found sooner by going back in time than by reading and sorting them all.
const COMMON: u64 = 10_000;

#[derive(Clone, Debug, Default)]
pub struct PaymentFilter {
    pub lookup: Option<Lookup>,
    pub game: Option<String>,
    pub channel: Option<String>,
    pub platform: Option<String>,
    pub status: Option<PaymentStatus>,
    pub since: Option<i64>,
    /// Exclusive.
    pub until: Option<i64>,
    /// Where the callback that made the payment came from.
    pub address: Option<IpAddr>,
}

impl PaymentFilter {
    fn place_and_time(&self) -> Condition {
        let equals = |column: Column, value: &Option<String>| value.as_ref().map(|v| column.eq(v));
        self.time_and_address()
            .add_option(equals(Column::Game, &self.game))
            .add_option(equals(Column::Channel, &self.channel))
            .add_option(equals(Column::Platform, &self.platform))
    }

    fn time_and_address(&self) -> Condition {
        Condition::all()
            .add_option(self.since.map(|since| Column::CreatedAt.gte(since)))
            .add_option(self.until.map(|until| Column::CreatedAt.lt(until)))
            .add_option(self.address.map(came_from))
    }

    fn admits(&self, state: State) -> bool {
        self.status.is_none_or(|wanted| wanted == state.status())
    }
}

impl Search<'_> {
    /// The payments that match `filter` and are older than `before`.
    pub async fn scan_payments(
        self,
        filter: &PaymentFilter,
        before: Option<Position>,
    ) -> Result<PaymentScan> {
        let (dense, sparse) = match &filter.lookup {
            Some(lookup) => (self.by_id(lookup, filter).await?, Vec::new()),
            None => self.by_time(filter).await?,
        };
        Ok(PaymentScan::new(&self, dense, sparse, before))
    }

    /// One range for each kind of id that the text turns out to be.
    async fn by_id(self, lookup: &Lookup, filter: &PaymentFilter) -> Result<Vec<Range>> {
        let wanted = self
            .find::<Entity>()
            .filter(filter.place_and_time())
            .apply_if(filter.status, |q, _| {
                q.filter(Column::State.is_in(State::iter().filter(|state| filter.admits(*state))))
            });
        let mut ranges = Vec::new();
        for key in keys(lookup)
            .into_iter()
            .chain(self.event_key(&lookup.text).await?)
            .chain([self.conflict_key(lookup)])
        {
            // The count only chooses a plan, and is of all games, as the key's index is.
            let found = Entity::find().filter(key.clone());
            let first = found.clone().select_only().column(Column::Id).limit(COMMON);
            let count: Option<i64> = reading(Entity::find(), first)
                .select_only()
                .expr(Column::Id.count())
                .into_tuple()
                .one(self.reader())
                .await?;
            match count.map(i64::unsigned_abs) {
                None | Some(0) => {}
                Some(COMMON) => ranges.push(wanted.clone().filter(key)),
                Some(_) => ranges.push(by_own_index(wanted.clone(), found)),
            }
        }
        Ok(ranges)
    }

    /// The condition for a payment that a callback of this payer, order or role conflicts with.
    fn conflict_key(self, lookup: &Lookup) -> Expr {
        use conflict_names::Column::{IsPayer, Name, PaymentId};
        let of_payer = (Name.is_in(lookup.payers().into_iter().map(stored))).and(IsPayer.eq(true));
        let of_order_or_role = Name.eq(stored(&lookup.text)).and(IsPayer.eq(false));
        let conflicts = self
            .find::<conflict_names::Entity>()
            .select_only()
            .column(PaymentId)
            .filter(of_payer.or(of_order_or_role));
        Column::Id.in_subquery(conflicts.into_query())
    }

    /// The payments that went to a player, under any of the ids that the player has had in `game`.
    pub async fn scan_player(
        self,
        game: &str,
        player: &str,
        before: Option<Position>,
    ) -> Result<PaymentScan> {
        let ids = Merges::load(self.reader(), game).await?.ids_of(player);
        let found = Entity::find().filter(Column::Player.is_in(ids));
        let wanted = (self.find::<Entity>().filter(Column::Game.eq(game)))
            .filter(Column::State.ne(State::RowWithdrawn));
        Ok(PaymentScan::new(
            &self,
            vec![by_own_index(wanted, found)],
            Vec::new(),
            before,
        ))
    }

    /// The condition for the payment of an event, if `text` may be an event's id.
    async fn event_key(self, text: &str) -> Result<Option<Expr>> {
        if !text.starts_with("evt_") {
            return Ok(None);
        }
        let newest = Entity::find().order_by_desc(Column::Id).one(self.reader());
        let of_event = outbox::Entity::find()
            .select_only()
            .column(outbox::Column::PaymentId)
            .filter(has_id(
                text,
                0..=newest.await?.map_or(0, |payment| payment.id),
            ));
        Ok(Some(Column::Id.in_subquery(of_event.into_query())))
    }

    /// Fulfilled payments are nearly all, so they come from the index on time or on channel. The rest have their own,
    /// which all games share, and are given second.
    async fn by_time(self, filter: &PaymentFilter) -> Result<(Vec<Range>, Vec<Range>)> {
        use State::Fulfilled;
        let everywhere = self.has_every_game()
            && filter.game.is_none()
            && filter.channel.is_none()
            && filter.platform.is_none();
        let whole = self.find::<Entity>().filter(filter.place_and_time());
        if everywhere && filter.status.is_none() {
            return Ok((vec![whole], Vec::new()));
        }
        let unusual = whole.clone().filter(is_not(Column::State, Fulfilled));
        let mut ranges = Vec::new();
        if filter.admits(Fulfilled) && everywhere {
            ranges.push(whole.filter(is(Column::State, Fulfilled)));
        } else if filter.admits(Fulfilled) {
            let wanted =
                |want: &Option<String>, has: &String| want.as_ref().is_none_or(|want| want == has);
            let channels = self
                .reports()
                .channel_activity(filter.game.as_deref())
                .await?
                .into_iter()
                .filter(|active| {
                    wanted(&filter.channel, &active.channel)
                        && wanted(&filter.platform, &active.platform)
                });
            ranges.extend(channels.map(|active| self.fulfilled_on(active, filter)));
        }
        let others = State::iter().filter(|state| *state != Fulfilled && filter.admits(*state));
        let others = others.map(|state| unusual.clone().filter(is(Column::State, state)));
        Ok((ranges, others.collect()))
    }

    fn fulfilled_on(self, active: ChannelActivity, filter: &PaymentFilter) -> Range {
        let fulfilled = self
            .find::<Entity>()
            .filter(filter.time_and_address())
            .filter(is_not(Column::State, State::Unpaid))
            .filter(is(Column::State, State::Fulfilled))
            .filter(Column::Game.eq(active.game))
            .filter(Column::Platform.eq(active.platform));
        match self.reader().get_database_backend() {
            DbBackend::Sqlite => fulfilled.filter(Column::Channel.eq(active.channel)),
            // Given `=`, PostgreSQL looks for a big channel in the index on time, however long ago it closed.
            _ => fulfilled
                .filter(Column::Channel.between(&active.channel, &active.channel))
                .order_by_desc(Column::Channel),
        }
    }
}

/// Only the claim that decided a payment counts: a forger can also repeat a real payment's callback.
fn came_from(address: IpAddr) -> Expr {
    use claims::Column as Claim;
    let deciding = claims::Entity::find()
        .select_only()
        .expr(Claim::Id.count())
        .filter(Claim::PaymentId.into_expr().eq(Column::Id.into_expr()))
        .filter(
            Claim::ReceivedAt
                .into_expr()
                .eq(Column::CreatedAt.into_expr()),
        )
        .filter(Claim::Outcome.is_not_in([Outcome::Duplicate, Outcome::Conflict]))
        .filter(Claim::Address.eq(address.to_canonical().to_string()));
    // No planner turns a count into a scan of all claims.
    Expr::from(deciding.into_query()).gt(0_i64)
}

/// A condition for each thing that the text may be. Each has an index.
fn keys(lookup: &Lookup) -> Vec<Expr> {
    let text = &lookup.text;
    // The order that the platform echoed, and one that an operator chose in its place.
    let chosen = is_not(Column::OrderId, "").and(
        Column::OrderId
            .into_expr()
            .ne(Column::Reference.into_expr()),
    );
    let order_ids = [
        (Column::Reference, is_not(Column::Reference, "")),
        (Column::OrderId, chosen),
    ];
    let mut keys = vec![
        Column::PlatformOrderId.eq(text),
        Column::ReusedId.eq(text),
        Column::RoleId.eq(text).and(is_not(Column::RoleId, "")),
        Column::Player.is_in(&lookup.players),
        (Column::Payer.is_in(lookup.payers()))
            .and(Expr::cust("player <> channel || ':' || payer"))
            .and(Expr::cust("channel || ':' || payer").is_in(&lookup.players)),
    ];
    keys.extend(
        crate::payments::without_revision(text).map(|(id, _)| Column::PlatformOrderId.eq(id)),
    );
    if let Some(Ok(id)) = text.strip_prefix('#').map(str::parse::<i64>) {
        keys.push(Column::Id.eq(id));
    }
    for (column, is_indexed) in order_ids {
        keys.push(column.eq(text).and(is_indexed.clone()));
        let orders = orders::Entity::find()
            .select_only()
            .columns([orders::Column::OrderId, orders::Column::Game])
            .filter(lookup.of_buyer());
        let order = Expr::tuple([column.into_expr(), Column::Game.into_expr()]);
        keys.push(order.in_subquery(orders.into_query()).and(is_indexed));
    }
    keys
}

/// No planner merges a subquery that has a limit, so none walks the index on time in search of a rare id.
fn by_own_index(wanted: Range, found: Range) -> Range {
    reading(wanted, found.limit(i64::MAX.unsigned_abs()))
}

/// `outer`, with the rows of `inner` in place of the table.
pub(super) fn reading<E: EntityTrait>(mut outer: Select<E>, inner: Select<E>) -> Select<E> {
    QueryTrait::query(&mut outer)
        .from_clear()
        .from_subquery(inner.into_query(), E::default());
    outer
}
