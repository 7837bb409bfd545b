//! Notices when the clock is set back, whether this process was running then or not.

use std::time::Duration;

use tokio_util::sync::CancellationToken;
use topup_ledger::{Ledger, Result, now_ms};

use crate::outage::Outage;

const INTERVAL: Duration = Duration::from_secs(1);

pub async fn run(ledger: Ledger, shutdown: CancellationToken) {
    let (mut outage, mut latest) = (Outage::new("checking the clock"), None);
    let watch = async {
        loop {
            match check(&ledger, latest).await {
                Ok(now) => {
                    outage.end();
                    latest = Some(now);
                    tokio::time::sleep(INTERVAL).await;
                }
                Err(error) => outage.wait_after(error).await,
            }
        }
    };
    shutdown.run_until_cancelled(watch).await;
}

/// `latest` is what the last check gave: the time at which it began.
async fn check(ledger: &Ledger, latest: Option<i64>) -> Result<i64> {
    let now = now_ms();
    let latest = match latest {
        Some(latest) => latest,
        None => ledger.jobs().last_attempt_at().await?.unwrap_or(now),
    };
    ledger.jobs().follow_clock_back(latest).await?;
    Ok(now)
}
