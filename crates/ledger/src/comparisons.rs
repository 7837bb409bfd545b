//! The record of each settlement file that was compared, and of what people did about its differences.

use std::collections::{HashMap, HashSet};

use sea_orm::{
    ActiveEnum, ActiveModelTrait, ColumnTrait, DeriveActiveEnum, EntityTrait, EnumIter,
    IntoActiveModel, NotSet, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
};

use crate::actions::Target;
use crate::rows::Rows;
pub use crate::tables::comparisons::Model as Comparison;
pub use crate::tables::differences::Model as Difference;
use crate::tables::{comparisons, differences};
use crate::{
    Acted, Action, ActionError, BEIJING_OFFSET_MS, ChannelMonth, Checked, Comparisons, DAY_MS,
    Month, Result, Signoff, beijing_day, sql,
};

const BATCH: usize = 2000;
/// The payments made from $1 until $2 that lost their money or changed their amount after $3, and when. $4 to $5 are those days.
const CHANGED_SINCE: &str = "
    SELECT game, channel, platform_order_id, created_at, updated_at FROM payments
    WHERE status <> 'fulfilled' AND status IN ('rejected', 'row_withdrawn', 'grant_withdrawn')
        AND created_at >= $1 AND created_at < $2 AND updated_at > $3 AND NOT test
    UNION ALL
    SELECT m.game, m.channel, p.platform_order_id, p.created_at, m.created_at FROM movements m JOIN payments p ON p.id = m.payment_id
    WHERE m.day BETWEEN $4 AND $5 AND m.own_day = m.day AND m.kind = 'correction' AND m.amount_fen <> 0 AND m.created_at > $3";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
pub enum DifferenceKind {
    /// A count, a sum or a page number that the file's rows don't fit.
    Figure,
    MissingHere,
    MissingThere,
    AmountDiffers,
    Duplicate,
    Refund,
    UnmatchedRefund,
    RefundMissingThere,
    ReversedHere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
pub enum Resolution {
    /// A person has explained it, and nothing was changed.
    Accepted,
    /// The ledger now has the payment.
    Filed,
}

/// Which of a comparison's differences are meant.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub kind: Option<DifferenceKind>,
    /// `None` for all.
    pub numbers: Option<Vec<i64>>,
    pub only_open: bool,
}

impl Comparisons<'_> {
    /// Stores a comparison, and gives it with its id. A difference that was accepted in the last one of the same days stays so.
    pub async fn store(
        self,
        mut comparison: Comparison,
        mut differences: Vec<Difference>,
    ) -> Result<Comparison> {
        let accepted = self.accepted_before(&comparison).await?;
        let key = |it: &Difference| {
            (
                it.kind,
                it.platform_order_id.clone(),
                it.file_fen,
                it.ledger_fen,
            )
        };
        let mut accepted =
            HashMap::<_, _>::from_iter(accepted.into_iter().map(|it| (key(&it), it)));
        for difference in &mut differences {
            if let Some(earlier) = accepted.remove(&key(difference)) {
                (
                    difference.resolution,
                    difference.resolved_by,
                    difference.reason,
                ) = (earlier.resolution, earlier.resolved_by, earlier.reason);
                comparison.still_open -= 1;
            }
        }
        let txn = self.game(&comparison.game)?.ledger.begin().await?;
        let mut row = comparison.into_active_model().reset_all();
        row.id = NotSet;
        let comparison = row.insert(&txn).await?;
        for batch in differences.chunks_mut(BATCH) {
            batch
                .iter_mut()
                .for_each(|it| it.comparison_id = comparison.id);
            (Rows::models(&Vec::from_iter(&*batch), None).insert(&txn, "differences", "")).await?;
        }
        txn.commit().await?;
        Ok(comparison)
    }

    async fn accepted_before(self, new: &Comparison) -> Result<Vec<Difference>> {
        use comparisons::Column;
        let last = (self.find::<comparisons::Entity>())
            .filter(Column::LastDay.eq(new.last_day))
            .filter(Column::Game.eq(&new.game))
            .filter(Column::Channel.eq(&new.channel))
            .filter(
                new.first_day
                    .map_or(Column::FirstDay.is_null(), |day| Column::FirstDay.eq(day)),
            )
            .filter(Column::IsDoubted.eq(false))
            .order_by_desc(Column::Id);
        let Some(last) = last.one(self.reader()).await? else {
            return Ok(Vec::new());
        };
        let accepted = differences::Entity::find()
            .filter(differences::Column::ComparisonId.eq(last.id))
            .filter(differences::Column::Resolution.eq(Resolution::Accepted));
        let mut accepted = accepted.all(self.reader()).await?;
        // What was accepted about a file itself, such as a count that is off, says nothing of another file.
        accepted.retain(|it| it.kind != DifferenceKind::Figure || last.digest == new.digest);
        Ok(accepted)
    }

    /// Unsettles each channel whose payments have changed since they were compared, other than those that differed then.
    pub(crate) async fn mark_outdated(
        self,
        month: Month,
        channels: &mut [ChannelMonth],
    ) -> Result<()> {
        let mut settled = Vec::from_iter(
            channels
                .iter_mut()
                .filter(|it| it.checked == Checked::Settled),
        );
        let all = settled.iter().flat_map(|channel| &channel.comparisons);
        let Some(since) = all.map(|it| it.created_at).min() else {
            return Ok(());
        };
        let [start, end] =
            [month, month.next()].map(|it| it.first_day() * DAY_MS - BEIJING_OFFSET_MS);
        let values = [start, end, since, month.first_day(), month.last_day()].map(Into::into);
        let changed: Vec<(String, String, String, i64, i64)> =
            sql::tuples(self.reader(), CHANGED_SINCE, values).await?;
        for channel in &mut settled {
            let mut by_comparison = HashMap::<i64, HashSet<&str>>::new();
            for (game, name, id, paid_at, changed_at) in &changed {
                let covers = |it: &&Comparison| {
                    (&it.game, &it.channel) == (game, name)
                        && (it.first_day.unwrap_or(i64::MIN)..=it.last_day)
                            .contains(&beijing_day(*paid_at))
                };
                let latest = channel.comparisons.iter().find(covers);
                if let Some(latest) = latest.filter(|it| it.created_at < *changed_at) {
                    by_comparison.entry(latest.id).or_default().insert(id);
                }
            }
            for (comparison, ids) in by_comparison {
                let query = "SELECT platform_order_id FROM differences WHERE comparison_id = $1 AND kind <> 'missing_here'";
                let differed: Vec<String> =
                    sql::tuples(self.reader(), query, [comparison.into()]).await?;
                if !ids.is_subset(&differed.iter().map(String::as_str).collect()) {
                    channel.checked = Checked::Outdated;
                }
            }
        }
        Ok(())
    }

    pub async fn get(self, id: i64) -> Result<Option<Comparison>> {
        self.find_by_id::<comparisons::Entity>(id).await
    }

    /// Newest first.
    pub async fn before(self, id: i64, limit: u64) -> Result<Vec<Comparison>> {
        let older = self
            .find::<comparisons::Entity>()
            .filter(comparisons::Column::Id.lt(id));
        Ok((older
            .order_by_desc(comparisons::Column::Id)
            .limit(limit)
            .all(self.reader()))
        .await?)
    }

    /// Up to `limit` of those with a number above `after`, in order.
    pub async fn differences(
        self,
        of: &Comparison,
        selection: &Selection,
        after: i64,
        limit: u64,
    ) -> Result<Vec<Difference>> {
        use differences::Column;
        self.game(&of.game)?;
        let selected = differences::Entity::find()
            .filter(Column::ComparisonId.eq(of.id))
            .filter(Column::Number.gt(after))
            .apply_if(selection.kind, |q, kind| q.filter(Column::Kind.eq(kind)))
            .apply_if(selection.numbers.clone(), |q, numbers| {
                q.filter(Column::Number.is_in(numbers))
            })
            .apply_if(selection.only_open.then_some(()), |q, ()| {
                q.filter(Column::Resolution.is_null())
            });
        Ok((selected
            .order_by_asc(Column::Number)
            .limit(limit)
            .all(self.reader()))
        .await?)
    }

    /// Marks open differences as dealt with. Filing has its own line in the audit log.
    pub async fn resolve(
        self,
        of: &Comparison,
        selection: &Selection,
        how: Resolution,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        signoff.check()?;
        let txn = self.game(&of.game)?.ledger.begin().await?;
        let numbers = selection
            .numbers
            .as_ref()
            .map(|numbers| Vec::from_iter(numbers.iter().map(i64::to_string)).join(", "));
        let among = numbers.map(|numbers| {
            format!(
                "AND number IN (0{}{numbers})",
                if numbers.is_empty() { "" } else { ", " }
            )
        });
        let resolve = format!(
            "UPDATE differences SET resolution = $1, resolved_by = $2, reason = $3
             WHERE comparison_id = $4 AND resolution IS NULL AND $5 IN ('', kind) {}",
            among.as_deref().unwrap_or_default()
        );
        let kind = selection
            .kind
            .map(ActiveEnum::into_value)
            .unwrap_or_default();
        let is_all = kind.is_empty() && among.is_none();
        let values = [
            how.into(),
            (&signoff.operator).into(),
            signoff.reason.trim().into(),
            of.id.into(),
            kind.into(),
        ];
        let count = sql::execute(&txn, &resolve, values).await?.cast_signed();
        if count == 0 {
            return Ok(Acted::AlreadyDone);
        }
        // Accepting all of them takes in those that were too many to have a row.
        let recount = "UPDATE comparisons SET still_open = CASE WHEN $1 THEN 0 ELSE still_open - $2 END WHERE id = $3";
        sql::execute(&txn, recount, [is_all.into(), count.into(), of.id.into()]).await?;
        if how == Resolution::Accepted {
            let subject = format!("{} {} ×{count}", of.id, of.file_name);
            let submission = format!("{}/{}", signoff.submission, of.still_open);
            let signoff = Signoff {
                submission,
                ..signoff.clone()
            };
            signoff
                .log(
                    &txn,
                    Action::AcceptDifferences,
                    Target(&of.game, &subject, None),
                )
                .await?;
        }
        txn.commit().await?;
        Ok(Acted::Done)
    }
}
