//! Turns a filter into ranges that the payments' indexes can serve.

use sea_orm::{ActiveEnum, ConnectionTrait, DbBackend, Iterable};

use super::scan::Range;
use super::{Conditions, Lookup, PaymentScan, Position};
use crate::{ChannelActivity, Ledger, PaymentStatus, Result, sql};

/// An id with this many payments is found sooner by going back in time than by reading and sorting them all.
const COMMON: i64 = 10_000;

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
}

impl PaymentFilter {
    fn narrow(&self, conditions: Conditions) -> Conditions {
        self.in_time(conditions)
            .with_some("game = ?", self.game.as_ref())
            .with_some("channel = ?", self.channel.as_ref())
            .with_some("platform = ?", self.platform.as_ref())
    }

    fn in_time(&self, conditions: Conditions) -> Conditions {
        conditions
            .with_some("created_at >= ?", self.since)
            .with_some("created_at < ?", self.until)
    }

    fn admits(&self, status: PaymentStatus) -> bool {
        self.status.is_none_or(|wanted| wanted == status)
    }
}

impl Ledger {
    /// The payments that match `filter` and are older than `before`.
    pub async fn scan_payments(
        &self,
        filter: &PaymentFilter,
        before: Option<Position>,
    ) -> Result<PaymentScan> {
        let ranges = match &filter.lookup {
            Some(lookup) => self.by_id(lookup, filter).await?,
            None => self.by_time(filter).await?,
        };
        Ok(PaymentScan::new(self, ranges, before))
    }

    /// One range for each kind of id that the text turns out to be.
    async fn by_id(&self, lookup: &Lookup, filter: &PaymentFilter) -> Result<Vec<Range>> {
        let key = |sql| Conditions::default().with(sql, &lookup.text);
        let mut keys = vec![
            key("platform_order_id = ?"),
            key("reference = ? AND reference <> ''"),
            key("role_id = ? AND role_id <> ''"),
            key("id = (SELECT payment_id FROM outbox WHERE id = ?)"),
            Conditions::default().any_of("player", &lookup.players),
        ];
        if let Some(Ok(id)) = lookup.text.strip_prefix('#').map(str::parse::<i64>) {
            keys.push(Conditions::default().with("id = ?", id));
        }
        let narrow = |conditions| {
            filter
                .narrow(conditions)
                .with_some("status = ?", filter.status)
        };
        let mut ranges = Vec::new();
        for key in keys {
            let count = format!(
                "SELECT count(*) FROM (SELECT 1 FROM payments WHERE {} LIMIT {COMMON}) found",
                key.sql()
            );
            match sql::tuples(&self.reader, &count, key.values.clone())
                .await?
                .pop()
            {
                None | Some(0) => {}
                Some(COMMON) => ranges.push(Range::of(narrow(key))),
                Some(_) => ranges.push(Range {
                    // Materialized, so that no planner walks the index on time in search of a rare id.
                    select: format!(
                        "WITH found AS MATERIALIZED ({} WHERE {}) SELECT * FROM found",
                        Range::ALL,
                        key.sql()
                    ),
                    ..Range::of(narrow(Conditions {
                        parts: Vec::new(),
                        values: key.values,
                    }))
                }),
            }
        }
        Ok(ranges)
    }

    /// Fulfilled payments are nearly all, so they come from the index on time or on channel. The rest have their own.
    async fn by_time(&self, filter: &PaymentFilter) -> Result<Vec<Range>> {
        use PaymentStatus::Fulfilled;
        let everywhere =
            filter.game.is_none() && filter.channel.is_none() && filter.platform.is_none();
        let whole = filter.narrow(Conditions::default());
        if everywhere && filter.status.is_none() {
            return Ok(vec![Range::of(whole)]);
        }
        let mut ranges: Vec<_> = PaymentStatus::iter()
            .filter(|status| *status != Fulfilled && filter.admits(*status))
            .map(|status| format!("status <> 'fulfilled' AND status = '{}'", status.to_value()))
            .map(|status| Range::of(whole.clone().and(&status)))
            .collect();
        if filter.admits(Fulfilled) && everywhere {
            ranges.push(Range::of(whole.and("status = 'fulfilled'")));
        } else if filter.admits(Fulfilled) {
            let wanted =
                |want: &Option<String>, has: &String| want.as_ref().is_none_or(|want| want == has);
            let channels = self.channel_activity().await?.into_iter().filter(|active| {
                wanted(&filter.game, &active.game)
                    && wanted(&filter.channel, &active.channel)
                    && wanted(&filter.platform, &active.platform)
            });
            ranges.extend(channels.map(|active| self.fulfilled_on(active, filter)));
        }
        Ok(ranges)
    }

    fn fulfilled_on(&self, active: ChannelActivity, filter: &PaymentFilter) -> Range {
        let conditions = filter
            .in_time(Conditions::default())
            .and("status <> 'unpaid' AND status = 'fulfilled'")
            .with("game = ?", active.game)
            .with("platform = ?", active.platform);
        match self.reader.get_database_backend() {
            DbBackend::Sqlite => Range::of(conditions.with("channel = ?", active.channel)),
            // Given `=`, PostgreSQL looks for a big channel in the index on time, however long ago it closed.
            _ => Range {
                order: "channel DESC, created_at DESC, id DESC",
                ..Range::of(conditions.with("channel BETWEEN ? AND ?", active.channel))
            },
        }
    }
}
