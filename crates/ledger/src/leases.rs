//! Picks one process for a job. Leases save work; they don't guard it, as a paused holder may outlive its own.

use std::time::Duration;

use crate::{Ledger, Result, millis, now_ms, sql};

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

impl Ledger {
    /// Takes or renews `lease` for `duration`. False while another process has it.
    pub async fn hold(&self, lease: Lease, duration: Duration) -> Result<bool> {
        self.check_schema().await?;
        let take = "INSERT INTO leases (name, holder, expires_at) VALUES ($1, $2, $3)
            ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at
            WHERE leases.holder = excluded.holder OR leases.expires_at <= $4";
        let now = now_ms();
        let values = [
            lease.name.into(),
            lease.holder.into(),
            now.saturating_add(millis(duration)).into(),
            now.into(),
        ];
        Ok(sql::execute(&self.writer, take, values).await? > 0)
    }

    pub async fn release(&self, lease: Lease) -> Result<()> {
        let release = "DELETE FROM leases WHERE name = $1 AND holder = $2";
        sql::execute(
            &self.writer,
            release,
            [lease.name.into(), lease.holder.into()],
        )
        .await?;
        Ok(())
    }
}
