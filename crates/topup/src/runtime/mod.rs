//! The life of a service process: start, watch, drain.

pub mod channels;
mod ops;
mod reload;
mod replicas;
mod role;
mod services;
mod stores;

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
pub use role::Role;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use topup_config::SharedConfig;

use self::services::{Services, listen};
use self::stores::Stores;

/// How long work in flight gets to finish. With `drain_delay`, it should fit in the supervisor's grace period. Work
/// that is cut short is redelivered.
const DRAIN_LIMIT: Duration = Duration::from_secs(20);

pub async fn run(role: Role, path: &Path) -> anyhow::Result<ExitCode> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let hangup = signal(SignalKind::hangup())?;
    let _telemetry = topup_telemetry::init(role.service_name())?;
    role.export_services();
    let config = SharedConfig::load(path, role.needs())?;
    let at_start = config.current();
    reload::report(&at_start, &[]);

    let stores = Arc::new(Stores::open(role, &at_start).await?);
    tokio::spawn(channels::note_each(config.clone(), stores.ledger.clone()));
    if role.runs(Role::Ingress) || role.runs(Role::Console) {
        tokio::spawn(channels::refile_refusals(
            config.clone(),
            stores.ledger.clone(),
        ));
    }
    if let Some(queue) = &stores.queue {
        replicas::start_watching(role, queue);
    }
    let draining = CancellationToken::new();
    let mut services = Services::start(role, &config, &stores).await?;
    let ops_listener = listen("ops", at_start.ops.listen)?;
    let ops_router = ops::router(stores.clone(), draining.clone());
    // The ops listener is never shut down, so that probes see "not ready" while the process drains, and not a closed
    // port.
    tokio::spawn(topup_http::serve(
        "ops",
        ops_listener,
        ops_router.into(),
        Default::default(),
        CancellationToken::new(),
    ));
    tokio::spawn(reload::watch(config, hangup));
    tracing::info!(
        version = env!("CARGO_PKG_VERSION"),
        games = at_start.games.len(),
        "started"
    );

    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
        unusable = stores.watch() => return Err(unusable),
        ended = services.next_to_end() => bail!("a service stopped by itself: {ended}"),
    }

    tracing::info!("draining");
    draining.cancel();
    sleep(at_start.drain_delay).await;
    timeout(DRAIN_LIMIT, services.stop())
        .await
        .context("work was still in flight")??;
    stores.close().await;
    tracing::info!("stopped");
    Ok(ExitCode::SUCCESS)
}
