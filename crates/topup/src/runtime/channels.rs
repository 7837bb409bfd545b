//! Records each loaded configuration's channels in the ledger, which needs them to recognise a payment that arrives
//! under another channel's name.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{sleep, timeout};
use topup_config::{Config, Scope, Secrets, SharedConfig};
use topup_ledger::Ledger;

const LOOK_EVERY: Duration = Duration::from_millis(50);
const RETRY_AFTER: Duration = Duration::from_millis(500);
/// The second pass finds what ingress had refused, but not yet written, when the configuration changed.
const REFILE_AFTER: [Duration; 2] = [Duration::ZERO, Duration::from_secs(15)];

/// Some platform accounts are identified by their keys, so channels whose keys are absent would all look like one
/// account. A process that lacks any channel's key therefore records nothing.
pub async fn note(ledger: &Ledger, config: &Config) -> topup_ledger::Result<()> {
    match config.has_all(Secrets::Channels) {
        true => ledger.channels().note(config).await,
        false => Ok(()),
    }
}

pub async fn note_each(config: SharedConfig, ledger: Ledger) {
    loop {
        let current = config.current();
        until_done("the channels are not noted yet", &config, &current, || {
            note(&ledger, &current)
        })
        .await;
        replaced(&config, &current).await;
    }
}

/// Puts under each configuration's channels the callbacks that were refused because no such channel was known.
pub async fn refile_refusals(config: SharedConfig, ledger: Ledger) {
    let ledger = ledger.scoped(Scope::All);
    loop {
        let current = config.current();
        let refile = || topup_callback::refile(&ledger, &current);
        for wait in REFILE_AFTER {
            if timeout(wait, replaced(&config, &current)).await.is_err() {
                until_done("refusals are not refiled yet", &config, &current, refile).await;
            }
        }
        replaced(&config, &current).await;
    }
}

/// Repeats `work` until it succeeds, or `current` has been replaced.
async fn until_done<F: Future<Output = topup_ledger::Result<()>>>(
    complaint: &str,
    config: &SharedConfig,
    current: &Arc<Config>,
    work: impl Fn() -> F,
) {
    while let Err(error) = work().await {
        // The database's own check reports an outage.
        tracing::debug!(%error, "{complaint}");
        if timeout(RETRY_AFTER, replaced(config, current))
            .await
            .is_ok()
        {
            return;
        }
    }
}

async fn replaced(config: &SharedConfig, current: &Arc<Config>) {
    while Arc::ptr_eq(current, &config.current()) {
        sleep(LOOK_EVERY).await;
    }
}
