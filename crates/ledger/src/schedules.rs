//! Keeps what is scheduled from waiting out the difference when the clock is set back.

use crate::{Jobs, Result, now_ms, sql};

/// A time that is less than this far ahead is never taken for the work of a clock that was set back. It covers the
/// difference between two hosts' clocks, and the lease on a webhook request.
pub(crate) const CLOCK_SLACK_MS: i64 = 60_000;

/// Each table with a column that says when something is next to be done.
const SCHEDULES: [(&str, &str); 6] = [
    ("webhook_deliveries", "due_at"),
    ("webhook_spans", "due_at"),
    ("deferrals", "due_at"),
    ("hints", "due_at"),
    ("confirmations", "due_at"),
    ("orders", "next_poll_at"),
];

impl Jobs<'_> {
    /// When the last webhook request was made. If that is in the future, the clock has been set back since.
    pub async fn last_attempt_at(self) -> Result<Option<i64>> {
        self.check_schema().await?;
        let query = "SELECT max(started_at) FROM webhook_attempts";
        Ok(sql::tuples(&self.reader, query, []).await?.pop().flatten())
    }

    /// Brings everything forward after the clock has shown `latest`, if it now shows a time well before that.
    /// If several processes do so, some retries only come early.
    pub async fn follow_clock_back(self, latest: i64) -> Result<()> {
        let now = now_ms();
        let step = latest.saturating_sub(now);
        if step <= CLOCK_SLACK_MS {
            return Ok(());
        }
        tracing::warn!(
            seconds = step / 1000,
            "the clock was set back, so retries are brought forward"
        );
        for (table, due_at) in SCHEDULES {
            let shift = format!("UPDATE {table} SET {due_at} = {due_at} - $1 WHERE {due_at} > $2");
            let values = [step.into(), (now + CLOCK_SLACK_MS).into()];
            sql::execute(&self.writer, &shift, values).await?;
        }
        Ok(())
    }
}
