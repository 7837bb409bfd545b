//! Records each loaded configuration's channels in the ledger, which needs them to recognise a payment that arrives
//! under another channel's name.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;
use topup_config::{Config, Secrets, SharedConfig};
use topup_ledger::Ledger;

const LOOK_EVERY: Duration = Duration::from_millis(50);
const RETRY_AFTER: Duration = Duration::from_millis(500);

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
        match note(&ledger, &current).await {
            Ok(()) => {
                while Arc::ptr_eq(&current, &config.current()) {
                    sleep(LOOK_EVERY).await;
                }
            }
            // Only debug level, since the database's health check already logs an outage.
            Err(error) => {
                tracing::debug!(%error, "the channels are not noted yet");
                sleep(RETRY_AFTER).await;
            }
        }
    }
}
