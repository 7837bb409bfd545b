//! Revenue by day and by hour, and when each channel was last heard from.

use std::ops::RangeInclusive;

use sea_orm::FromQueryResult;

use super::Conditions;
use crate::{BEIJING_OFFSET_MS, DAY_MS, Ledger, Result, sql};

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

impl Ledger {
    /// Newest day first.
    pub async fn daily_totals(
        &self,
        days: RangeInclusive<i64>,
        game: Option<&str>,
    ) -> Result<Vec<Totals>> {
        let filter = Conditions::default()
            .with("day >= ?", *days.start())
            .with("day <= ?", *days.end())
            .with_some("game = ?", game)
            .and("payments + reversals > 0");
        let query = format!(
            "SELECT day AS period, t.* FROM daily_totals t WHERE {} ORDER BY day DESC, game, channel",
            filter.sql()
        );
        sql::models(&self.reader, &query, filter.values).await
    }

    /// One day's grants, without its reversals. This reads that day's payments.
    pub async fn hourly_totals(&self, day: i64, game: Option<&str>) -> Result<Vec<Totals>> {
        let start = day * DAY_MS - BEIJING_OFFSET_MS;
        let filter = Conditions::default()
            .with("created_at >= ?", start)
            .with("created_at < ?", start + DAY_MS)
            .with_some("game = ?", game);
        let query = format!(
            "SELECT (created_at - $1) / 3600000 AS period, game, channel, platform, count(*) AS payments,
                    CAST(sum(amount_fen) AS BIGINT) AS amount_fen, CAST(sum(coins) AS BIGINT) AS coins,
                    CAST(0 AS BIGINT) AS reversals, CAST(0 AS BIGINT) AS reversed_fen
             FROM payments WHERE {} AND status IN ('fulfilled', 'reversed') GROUP BY 1, 2, 3, 4",
            filter.sql()
        );
        sql::models(&self.reader, &query, filter.values).await
    }

    /// Every channel that ever had a callback or a grant, configured or not.
    pub async fn channel_activity(&self) -> Result<Vec<ChannelActivity>> {
        let query =
            "SELECT game, channel, platform, nullif(max(last_callback_at), 0) AS last_callback_at
            FROM daily_totals GROUP BY game, channel, platform";
        sql::models(&self.reader, query, []).await
    }
}
