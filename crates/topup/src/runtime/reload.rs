//! Reloads the configuration when its files change, or at once on SIGHUP.

use std::time::Duration;

use tokio::signal::unix::Signal;
use topup_config::{BadFile, Config, SharedConfig};
use topup_telemetry::metrics;

/// The files are polled by path, because a file-system watch would miss Kubernetes swapping a symbolic link.
const INTERVAL: Duration = Duration::from_secs(2);

pub async fn watch(config: SharedConfig, mut hangup: Signal) {
    let mut last_error = None;
    let mut bad_files = config.current().bad_files.clone();
    expect_platforms(&config.current());
    loop {
        metrics::CONFIG_RELOAD_OK.set((last_error.is_none() && bad_files.is_empty()).into());
        let _ = tokio::time::timeout(INTERVAL, hangup.recv()).await;
        let reloading = config.clone();
        let Ok(result) = tokio::task::spawn_blocking(move || reloading.reload()).await else {
            continue;
        };
        match &result {
            Ok(true) => {
                let current = config.current();
                tracing::info!(games = current.games.len(), "reloaded the configuration");
                report(&current, &bad_files);
                bad_files.clone_from(&current.bad_files);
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

/// Logs and exports what is wrong with `config`. `known` are the bad files that have been reported already.
pub fn report(config: &Config, known: &[BadFile]) {
    for warning in &config.warnings {
        tracing::warn!("{warning}");
    }
    for bad in config.bad_files.iter().filter(|bad| !known.contains(bad)) {
        metrics::CONFIG_RELOAD_FAILURES.inc();
        tracing::error!(
            file = bad.name(),
            error = %bad.error,
            "a game's file is bad: the game keeps its last good settings, or gets 503s if it has none"
        );
    }
    for file in known.iter().chain(&config.bad_files) {
        let is_bad = config.bad_files.iter().any(|bad| bad.path == file.path);
        let series = metrics::CONFIG_BAD_FILES.with_label_values(&[&file.name()]);
        series.set(is_bad.into());
    }
}
