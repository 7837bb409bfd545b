//! What a loop does about a store that is down: says so now and then, and waits a little longer each time.

use std::fmt::Display;
use std::time::Duration;

const FIRST_WAIT: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(1);
const LOG_EVERY: u32 = 30;

pub(crate) struct Outage {
    job: &'static str,
    failures: u32,
}

impl Outage {
    pub fn new(job: &'static str) -> Self {
        Self { job, failures: 0 }
    }

    pub async fn wait_after(&mut self, error: impl Display) {
        if self.failures.is_multiple_of(LOG_EVERY) {
            tracing::warn!(job = self.job, %error, "failed, and will keep trying");
        }
        let wait = FIRST_WAIT.saturating_mul(2u32.saturating_pow(self.failures));
        self.failures = self.failures.saturating_add(1);
        tokio::time::sleep(wait.min(LONGEST_WAIT)).await;
    }

    pub fn end(&mut self) {
        if std::mem::take(&mut self.failures) > 0 {
            tracing::info!(job = self.job, "working again");
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error(transparent)]
    Ledger(#[from] topup_ledger::LedgerError),
    #[error(transparent)]
    Queue(#[from] topup_queue::QueueError),
}
