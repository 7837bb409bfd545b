//! Picks one process for a job. Leases save work; they don't guard it, as a paused holder may outlive its own.

use std::time::Duration;

use sea_orm::sea_query::OnConflict;
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, Set};

use crate::schedules::CLOCK_SLACK_MS;
use crate::tables::leases::{ActiveModel, Column, Entity};
use crate::{Jobs, Result, millis, now_ms};

/// One process's claim on a job.
#[derive(Clone, Copy, Debug)]
pub struct Lease {
    name: &'static str,
    holder: i64,
}

impl Lease {
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            holder: rand::random(),
        }
    }
}

impl Jobs<'_> {
    /// Takes or renews `lease` for `duration`. False while another process has it.
    pub async fn hold(self, lease: Lease, duration: Duration) -> Result<bool> {
        self.check_schema().await?;
        let now = now_ms();
        let ends_at = now.saturating_add(millis(duration));
        let claim = ActiveModel {
            name: Set(lease.name.to_owned()),
            holder: Set(lease.holder),
            expires_at: Set(ends_at),
        };
        let ours_or_expired = Condition::any()
            .add(Column::Holder.eq(lease.holder))
            .add(Column::ExpiresAt.lte(now))
            // A lease that ends this late was taken before the clock was set back, and its holder may be gone.
            .add(Column::ExpiresAt.gt(ends_at.saturating_add(CLOCK_SLACK_MS)));
        let take_over = OnConflict::column(Column::Name)
            .update_columns([Column::Holder, Column::ExpiresAt])
            .action_cond_where(ours_or_expired)
            .to_owned();
        let take = Entity::insert(claim).on_conflict(take_over);
        Ok(take.exec_without_returning(&self.writer).await? > 0)
    }

    pub async fn release(self, lease: Lease) -> Result<()> {
        Entity::delete_many()
            .filter(Column::Name.eq(lease.name))
            .filter(Column::Holder.eq(lease.holder))
            .exec(&self.writer)
            .await?;
        Ok(())
    }
}
