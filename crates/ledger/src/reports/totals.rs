//! Revenue by day and by hour, and when each channel was last heard from.

use std::ops::RangeInclusive;

use sea_orm::sea_query::Expr;
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, DbBackend, ExprTrait, FromQueryResult, QueryFilter,
    QueryOrder, QuerySelect, QueryTrait,
};

use crate::tables::{daily_totals, payments};
use crate::{BEIJING_OFFSET_MS, DAY_MS, Reports, Result, State, sql};

const HOUR_MS: i64 = DAY_MS / 24;

/// What one channel granted and reversed in one period.
#[derive(Clone, Debug, Default, PartialEq, Eq, FromQueryResult)]
pub struct Totals {
    /// A Beijing day, or an hour of one.
    pub period: i64,
    pub game: String,
    pub channel: String,
    pub platform: String,
    pub payments: i64,
    pub amount_fen: i64,
    pub coins: i64,
    pub reversals: i64,
    pub reversed_fen: i64,
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct ChannelActivity {
    pub game: String,
    pub channel: String,
    pub platform: String,
    pub last_callback_at: Option<i64>,
}

/// The coins that one game gave away on one day.
#[derive(Clone, Debug, FromQueryResult)]
pub struct FreeCoins {
    pub day: i64,
    pub game: String,
    pub credits: i64,
    pub coins: i64,
}

impl Reports<'_> {
    /// Newest day first, without those that were taken back.
    pub async fn free_coins(
        self,
        days: RangeInclusive<i64>,
        game: Option<&str>,
    ) -> Result<Vec<FreeCoins>> {
        use crate::tables::credits::{Column, Entity};
        let start = |day: i64| day * DAY_MS - BEIJING_OFFSET_MS;
        let day = Column::CreatedAt
            .into_expr()
            .add(BEIJING_OFFSET_MS)
            .div(DAY_MS);
        let totals = self
            .find::<Entity>()
            .select_only()
            .column_as(day, "day")
            .column(Column::Game)
            .column_as(Column::Id.count(), "credits")
            .column_as(Column::Coins.sum().cast_as("BIGINT"), "coins")
            .filter(Column::CreatedAt.between(start(*days.start()), start(days.end() + 1) - 1))
            .filter(Expr::cust(
                "(SELECT count(*) FROM ledger_entries WHERE transfer_id = credits.id AND kind = 'credit_void') = 0",
            ))
            // Given the bare column, PostgreSQL may look for the game through the whole index on keys.
            .apply_if(game, |q, game| q.filter(Expr::cust("game || ''").eq(game)))
            .group_by(Expr::col("day"))
            .group_by(Column::Game)
            .order_by_desc(Expr::col("day"))
            .order_by_asc(Column::Game);
        Ok(totals.into_model().all(self.reader()).await?)
    }

    /// Newest day first.
    pub async fn daily_totals(
        self,
        days: RangeInclusive<i64>,
        game: Option<&str>,
    ) -> Result<Vec<Totals>> {
        use daily_totals::Column;
        let totals = self
            .find::<daily_totals::Entity>()
            .column_as(Column::Day, "period")
            .filter(Column::Day.between(*days.start(), *days.end()))
            .apply_if(game, |q, game| q.filter(Column::Game.eq(game)))
            .filter(
                [
                    Column::Payments,
                    Column::AmountFen,
                    Column::Reversals,
                    Column::ReversedFen,
                ]
                .into_iter()
                .fold(Condition::any(), |any, column| {
                    any.add(ColumnTrait::ne(&column, 0))
                }),
            )
            .order_by_desc(Column::Day)
            .order_by_asc(Column::Game)
            .order_by_asc(Column::Channel);
        Ok(totals.into_model().all(self.reader()).await?)
    }

    /// One day's grants, without its reversals. This reads that day's payments.
    pub async fn hourly_totals(self, day: i64, game: Option<&str>) -> Result<Vec<Totals>> {
        use payments::Column;
        let start = day * DAY_MS - BEIJING_OFFSET_MS;
        // PostgreSQL's sums are decimals.
        let whole = |number: Expr| number.cast_as("BIGINT");
        let totals = self
            .find::<payments::Entity>()
            .select_only()
            .column_as(
                Column::CreatedAt.into_expr().sub(start).div(HOUR_MS),
                "period",
            )
            .columns([Column::Game, Column::Channel, Column::Platform])
            .column_as(Column::Id.count(), "payments")
            .column_as(whole(Column::AmountFen.sum()), "amount_fen")
            .column_as(whole(Column::Coins.sum()), "coins")
            .column_as(Expr::val(0_i64), "reversals")
            .column_as(Expr::val(0_i64), "reversed_fen")
            .filter(Column::CreatedAt.between(start, start + DAY_MS - 1))
            .apply_if(game, |q, game| q.filter(Column::Game.eq(game)))
            .filter(Column::State.is_in([State::Fulfilled, State::Reversed]))
            .filter(Column::Test.eq(false))
            .group_by(Expr::col("period"))
            .group_by(Column::Game)
            .group_by(Column::Channel)
            .group_by(Column::Platform);
        Ok(totals.into_model().all(self.reader()).await?)
    }

    /// Every channel that ever had a callback or a grant, configured or not.
    pub async fn channel_activity(self, game: Option<&str>) -> Result<Vec<ChannelActivity>> {
        let address = match self.reader().get_database_backend() {
            DbBackend::Sqlite => "rowid",
            _ => "ctid",
        };
        let of_game = game.map_or("true", |_| "game = $1");
        let last_row = |among: &str| {
            format!(
                "t.{address} = (SELECT {address} FROM daily_totals WHERE {among}
                    ORDER BY game DESC, channel DESC, platform DESC, day DESC LIMIT 1)"
            )
        };
        // Hops backwards through the index, from each channel's latest day to that of the channel before it.
        let (first, next, goes_on) = (
            last_row(of_game),
            last_row("(game, channel, platform) < (l.game, l.channel, l.platform)"),
            game.map_or("true", |_| "t.game = $1"),
        );
        let columns = "t.game, t.channel, t.platform, t.last_callback_at";
        let query = format!(
            "WITH RECURSIVE latest AS (
                SELECT {columns} FROM daily_totals t WHERE {first}
                UNION ALL
                SELECT {columns} FROM latest l CROSS JOIN daily_totals t WHERE {next} AND {goes_on})
            SELECT game, channel, platform, coalesce(nullif(last_callback_at, 0),
                (SELECT last_callback_at FROM daily_totals
                 WHERE game = l.game AND channel = l.channel AND platform = l.platform AND last_callback_at > 0
                 ORDER BY day DESC LIMIT 1)) AS last_callback_at
            FROM latest l"
        );
        let mut channels: Vec<ChannelActivity> =
            sql::models(self.reader(), &query, game.map(Into::into)).await?;
        channels.retain(|channel| self.scope.has(&channel.game));
        Ok(channels)
    }
}
