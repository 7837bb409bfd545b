//! Reloads the configuration when its files change, or at once on SIGHUP.

use std::time::Duration;

use tokio::signal::unix::Signal;
use topup_config::{Config, SharedConfig};
use topup_telemetry::metrics;

/// Files are read again by path. A watch on them would miss Kubernetes' symlink swaps.
const INTERVAL: Duration = Duration::from_secs(2);

pub async fn watch(config: SharedConfig, mut hangup: Signal) {
    let mut last_error = None;
    expect_platforms(&config.current());
    loop {
        metrics::CONFIG_RELOAD_OK.set(last_error.is_none().into());
        let _ = tokio::time::timeout(INTERVAL, hangup.recv()).await;
        let reloading = config.clone();
        let Ok(result) = tokio::task::spawn_blocking(move || reloading.reload()).await else {
            continue;
        };
        match &result {
            Ok(true) => {
                let current = config.current();
                tracing::info!(games = current.games.len(), "reloaded the configuration");
                log_warnings(&current);
                expect_platforms(&current);
            }
            Err(error) if last_error.as_ref() != Some(error) => {
                metrics::CONFIG_RELOAD_FAILURES.inc();
                tracing::error!(%error, "the configuration is bad: keeping the last good one");
            }
            _ => {}
        }
        last_error = result.err();
    }
}

fn expect_platforms(config: &Config) {
    for channel in config
        .games
        .values()
        .flat_map(|game| game.channels.values())
    {
        metrics::expect_platform(channel.platform.name());
    }
}

pub fn log_warnings(config: &Config) {
    for warning in &config.warnings {
        tracing::warn!("{warning}");
    }
}
