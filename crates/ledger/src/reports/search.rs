//! Turns a filter into ranges that the payments' indexes can serve.

use sea_orm::{ActiveEnum, Iterable};

use super::scan::Range;
use super::{Conditions, Lookup, PaymentScan, Position};
use crate::{Ledger, PaymentStatus, Result};

const ALL: &str = "SELECT * FROM payments";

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
            Some(lookup) => by_id(lookup, filter),
            None => {
                let conditions = self.by_time(filter).await?.into_iter();
                conditions
                    .map(|conditions| (ALL.to_owned(), conditions))
                    .collect()
            }
        };
        let range = |(select, conditions)| Range::new(select, conditions, before);
        Ok(PaymentScan {
            ledger: self.clone(),
            ranges: ranges.into_iter().map(range).collect(),
            last: None,
        })
    }

    /// Fulfilled payments are nearly all, so they come from the index on time or on channel. The rest have their own.
    async fn by_time(&self, filter: &PaymentFilter) -> Result<Vec<Conditions>> {
        use PaymentStatus::Fulfilled;
        let everywhere =
            filter.game.is_none() && filter.channel.is_none() && filter.platform.is_none();
        let whole = filter.narrow(Conditions::default());
        if everywhere && filter.status.is_none() {
            return Ok(vec![whole]);
        }
        let mut ranges: Vec<_> = PaymentStatus::iter()
            .filter(|status| *status != Fulfilled && filter.admits(*status))
            .map(|status| {
                whole.clone().and(&format!(
                    "status <> 'fulfilled' AND status = '{}'",
                    status.to_value()
                ))
            })
            .collect();
        if filter.admits(Fulfilled) && everywhere {
            ranges.push(whole.and("status = 'fulfilled'"));
        } else if filter.admits(Fulfilled) {
            let wanted =
                |want: &Option<String>, has: &String| want.as_ref().is_none_or(|want| want == has);
            let channels = self.channel_activity().await?.into_iter().filter(|active| {
                wanted(&filter.game, &active.game)
                    && wanted(&filter.channel, &active.channel)
                    && wanted(&filter.platform, &active.platform)
            });
            ranges.extend(channels.map(|active| {
                filter
                    .in_time(Conditions::default())
                    .and("status <> 'unpaid' AND status = 'fulfilled'")
                    .with("game = ?", active.game)
                    .with("channel = ?", active.channel)
                    .with("platform = ?", active.platform)
            }));
        }
        Ok(ranges)
    }
}

/// One range for each kind of id that the text may be.
fn by_id(lookup: &Lookup, filter: &PaymentFilter) -> Vec<(String, Conditions)> {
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
    let range = |key: Conditions| {
        // Materialized, so that no planner walks the index on time in search of a rare id.
        let select = format!(
            "WITH found AS MATERIALIZED ({ALL} WHERE {}) SELECT * FROM found",
            key.sql()
        );
        let conditions = Conditions {
            parts: Vec::new(),
            values: key.values,
        };
        (
            select,
            filter
                .narrow(conditions)
                .with_some("status = ?", filter.status),
        )
    };
    keys.into_iter().map(range).collect()
}
