//! Closing a month. Its totals then never change: later news of it is booked in the first month that is open.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::{Date, date};
use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
};

use crate::actions::Target;
pub use crate::tables::closed_months::Model as ClosedMonth;
use crate::tables::{closed_months, comparisons, findings, is, is_not, payments};
use crate::timed::Transaction;
use crate::{
    Acted, Action, ActionError, BEIJING_OFFSET_MS, Comparison, DAY_MS, FindingKind, LedgerError,
    Months, Result, ScopedLedger, Signoff, State, beijing_day, games, now_ms, sql,
};

const EPOCH: Date = date(1970, 1, 1);

/// A month in Beijing, written as `2026-11`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Month(Date);

impl Month {
    pub fn of(day: i64) -> Self {
        let since = SignedDuration::from_secs(day.saturating_mul(DAY_MS / 1000));
        Self(EPOCH.saturating_add(since).first_of_month())
    }

    pub fn current() -> Self {
        Self::of(beijing_day(now_ms()))
    }

    pub fn first_day(self) -> i64 {
        self.0.duration_since(EPOCH).as_hours() / 24
    }

    pub fn last_day(self) -> i64 {
        self.first_day() + i64::from(self.0.days_in_month()) - 1
    }

    pub fn days(self) -> RangeInclusive<i64> {
        self.first_day()..=self.last_day()
    }

    pub fn next(self) -> Self {
        Self::of(self.last_day() + 1)
    }

    pub fn previous(self) -> Self {
        Self::of(self.first_day() - 1)
    }
}

impl FromStr for Month {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let first = Date::strptime("%Y-%m-%d", format!("{text}-01")).ok();
        first
            .filter(|first| (1970..9999).contains(&first.year()))
            .map(Self)
            .ok_or(())
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.strftime("%Y-%m").fmt(f)
    }
}

/// The closed months that one transaction's changes could fall in.
pub(crate) struct Calendar {
    today: i64,
    /// Their first days.
    closed: Vec<i64>,
}

impl Calendar {
    /// Reads nothing unless `earliest` is in a month that has ended. The caller holds its games' locks.
    pub async fn load(txn: &Transaction, earliest: i64, now: i64) -> Result<Self> {
        let (today, first) = (beijing_day(now), Month::of(beijing_day(earliest)));
        let mut closed = Vec::new();
        if first.last_day() < today {
            let since = "SELECT first_day FROM closed_months WHERE first_day >= $1";
            closed = sql::tuples(txn, since, [first.first_day().into()]).await?;
        }
        Ok(Self { today, closed })
    }

    /// The day itself if its month is open. Otherwise today, or the last day of an open month that comes earlier.
    pub fn booking_day(&self, own_day: i64) -> i64 {
        let is_closed = |month: Month| self.closed.contains(&month.first_day());
        if self.closed.is_empty() || !is_closed(Month::of(own_day)) {
            return own_day;
        }
        let mut month = Month::of(own_day);
        while is_closed(month) {
            month = month.next();
        }
        self.today.clamp(month.first_day(), month.last_day())
    }
}

/// How far one channel's month has been checked against settlement files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checked {
    /// Some day that has revenue is in no file's period.
    Uncompared,
    Differing,
    /// A payment that a file matched has since been withdrawn, rejected or given another amount.
    Outdated,
    Settled,
}

#[derive(Clone, Debug)]
pub struct ChannelMonth {
    pub game: String,
    pub channel: String,
    pub net_fen: i64,
    pub checked: Checked,
    /// Those that are the latest for some day of the month.
    pub comparisons: Vec<Comparison>,
}

/// What a person should see before closing a month.
#[derive(Clone, Debug)]
pub struct MonthReview {
    pub closed: Option<ClosedMonth>,
    /// Those with revenue or a comparison.
    pub channels: Vec<ChannelMonth>,
    pub held: i64,
    pub held_fen: i64,
    /// The month's other open findings that could still change its revenue.
    pub findings: i64,
}

impl MonthReview {
    pub fn has_open_matters(&self) -> bool {
        self.held + self.findings > 0
            || self
                .channels
                .iter()
                .any(|it| it.checked != Checked::Settled)
    }
}

impl Months<'_> {
    pub async fn closed(self) -> Result<Vec<Month>> {
        let all = closed_months::Entity::find().all(self.reader()).await?;
        Ok(all
            .iter()
            .map(|closed| Month::of(closed.first_day))
            .collect())
    }

    pub async fn channels(self, month: Month) -> Result<Vec<ChannelMonth>> {
        use comparisons::Column;
        let mut channels = BTreeMap::<_, (i64, BTreeSet<i64>, Vec<Comparison>)>::new();
        for totals in self.reports().daily_totals(month.days(), None).await? {
            let (net_fen, days, _) = channels.entry((totals.game, totals.channel)).or_default();
            *net_fen = net_fen.saturating_add(totals.amount_fen - totals.reversed_fen);
            days.insert(totals.period);
        }
        let overlapping = (self.find::<comparisons::Entity>())
            .filter(Column::LastDay.gte(month.first_day()))
            .filter(
                Column::FirstDay
                    .is_null()
                    .or(Column::FirstDay.lte(month.last_day())),
            )
            .filter(Column::IsDoubted.eq(false))
            .order_by_desc(Column::Id);
        for comparison in overlapping.all(self.reader()).await? {
            let place = (comparison.game.clone(), comparison.channel.clone());
            channels.entry(place).or_default().2.push(comparison);
        }
        let judge = |((game, channel), (net_fen, days, mut comparisons)): (
            _,
            (_, BTreeSet<i64>, Vec<Comparison>),
        )| {
            let mut uncovered = BTreeSet::from_iter(month.days());
            comparisons.retain(|it| {
                let before = uncovered.len();
                uncovered
                    .retain(|day| !(it.first_day.unwrap_or(i64::MIN)..=it.last_day).contains(day));
                uncovered.len() < before
            });
            let checked = if comparisons.iter().any(|it| it.still_open > 0) {
                Checked::Differing
            } else if uncovered.is_disjoint(&days) {
                Checked::Settled
            } else {
                Checked::Uncompared
            };
            ChannelMonth {
                game,
                channel,
                net_fen,
                checked,
                comparisons,
            }
        };
        let mut channels = Vec::from_iter(channels.into_iter().map(judge));
        self.comparisons()
            .mark_outdated(month, &mut channels)
            .await?;
        Ok(channels)
    }

    pub async fn review(self, month: Month) -> Result<MonthReview> {
        use payments::Column;
        let [start, end] =
            [month, month.next()].map(|month| month.first_day() * DAY_MS - BEIJING_OFFSET_MS);
        let of_month = || {
            Column::CreatedAt
                .between(start, end - 1)
                .and(Column::Test.eq(false))
        };
        let held: Option<(i64, Option<i64>)> = (self.find::<payments::Entity>())
            .filter(is_not(Column::State, State::Fulfilled))
            .filter(is(Column::State, State::Held))
            .filter(of_month())
            .select_only()
            .expr(Column::Id.count())
            .expr(Column::AmountFen.sum().cast_as("BIGINT"))
            .into_tuple()
            .one(self.reader())
            .await?;
        let (held, held_fen) = held.unwrap_or_default();

        let its_payment = (payments::Entity::find()
            .select_only()
            .expr(Column::Id.count()))
        .filter(
            Column::Id
                .into_expr()
                .eq(findings::Column::PaymentId.into_expr()),
        )
        .filter(of_month());
        let kinds = [
            FindingKind::Conflict,
            FindingKind::RefundOwed,
            FindingKind::ParkedMessage,
        ];
        let open: Option<i64> = (self.find::<findings::Entity>())
            .filter(findings::Column::ResolvedAt.is_null())
            .filter(findings::Column::Kind.is_in(kinds))
            .filter(
                findings::Column::RaisedAt
                    .between(start, end - 1)
                    .or(sea_orm::sea_query::Expr::from(its_payment.into_query()).gt(0)),
            )
            .select_only()
            .expr(findings::Column::Id.count())
            .into_tuple()
            .one(self.reader())
            .await?;
        Ok(MonthReview {
            closed: (closed_months::Entity::find_by_id(month.first_day()).one(self.reader()))
                .await?,
            channels: self.channels(month).await?,
            held,
            held_fen: held_fen.unwrap_or(0),
            findings: open.unwrap_or(0),
        })
    }

    /// Closes the month for every game. `force` closes it although something in it is still open.
    pub async fn close(
        self,
        month: Month,
        force: bool,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        if !self.has_every_game() {
            return Err(ActionError::NeedsEveryGame);
        } else if month >= Month::current() {
            return Err(ActionError::MonthNotOver);
        }
        let review = self.review(month).await?;
        let mut acted = Acted::AlreadyDone;
        if review.closed.is_none() {
            let subject = match (review.has_open_matters(), force) {
                (true, false) => return Err(ActionError::MonthStillOpen),
                (true, true) => format!("{month} (force)"),
                (false, _) => month.to_string(),
            };
            let txn = self.whole.begin().await?;
            let close = "INSERT INTO closed_months (first_day, operator, closed_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
            let values = [
                month.first_day().into(),
                (&signoff.operator).into(),
                now_ms().into(),
            ];
            if sql::execute(&txn, close, values).await? > 0 {
                signoff
                    .log(&txn, Action::CloseMonth, Target("", &subject, None))
                    .await?;
                txn.commit().await?;
                acted = Acted::Done;
            }
        }
        // A batch that found the month open may still be writing to it.
        self.wait_for_writers().await?;
        Ok(acted)
    }
}

impl ScopedLedger {
    /// Returns once every batch that was being settled has ended. Each game's lock is held only for a moment.
    pub(crate) async fn wait_for_writers(&self) -> Result<()> {
        let all: Vec<String> = sql::tuples(self.reader(), "SELECT game FROM games", []).await?;
        for game in all.iter().filter(|game| self.scope.has(game)) {
            let pass = || async {
                let txn = self.whole.begin().await?;
                games::lock(&txn, game).await?;
                Ok::<_, LedgerError>(txn.commit().await?)
            };
            self.whole.in_turn(game, pass).await?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn news_of_a_closed_month_goes_to_the_first_open_one() {
        let [october, november, december] =
            ["2026-10", "2026-11", "2026-12"].map(|text| text.parse::<Month>().unwrap());
        let (today, own_day) = (december.first_day() + 4, october.first_day() + 14);
        for (closed, day) in [
            (&[november][..], own_day),
            (&[october], november.last_day()),
            (&[october, november], today),
        ] {
            let closed = closed.iter().map(|month| month.first_day()).collect();
            assert_eq!(Calendar { today, closed }.booking_day(own_day), day);
        }
        assert_eq!(
            (Month::of(own_day).to_string(), november.days().count()),
            ("2026-10".into(), 30)
        );
    }
}
