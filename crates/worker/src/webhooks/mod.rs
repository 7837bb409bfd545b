//! Posts events to the games that have a webhook. `docs/events.md` says what a game sees.
//!
//! One loop (`dispatcher`) does all the database work, in batches, and starts a task for each claim (`run`), which
//! makes its requests (`sender`). New events wait in memory (`held`), and all others in the database. `lanes` decides
//! how much of each a game server may be sent. Copies share the work through leases in the database.

mod clients;
mod dispatcher;
mod gate;
mod held;
mod lanes;
mod request;
mod retry;
mod run;
mod sender;
mod signature;
mod threads;

use std::time::Duration;

use dispatcher::Dispatcher;
use sender::Sender;
use threads::RequestThreads;
use tokio_util::sync::CancellationToken;
use topup_config::SharedConfig;
use topup_ledger::{Ledger, age};
use topup_telemetry::metrics::{ByGame, GAME_UNDELIVERED_AGE_SECONDS, UNDELIVERED_AGE_SECONDS};

const MEASURE_EVERY: Duration = Duration::from_secs(10);
/// A game gets a series of its own once an event has waited this long.
const BEHIND_AFTER: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error("cannot set up the client for webhooks")]
    Client(#[from] reqwest::Error),
    #[error("cannot start the threads for webhooks")]
    Threads(#[from] std::io::Error),
}

/// The future runs until `stop`, and then until the requests in flight have ended and are recorded.
pub fn start(
    config: SharedConfig,
    ledger: Ledger,
    stop: CancellationToken,
) -> Result<impl Future<Output = ()>, SetupError> {
    let (sender, threads) = (Sender::new()?, RequestThreads::start()?);
    let dispatcher = Dispatcher::new(config.clone(), ledger.clone(), sender, threads);
    Ok(async move {
        tokio::join!(
            dispatcher.run(&stop),
            stop.run_until_cancelled(measure_backlog(&config, &ledger))
        );
    })
}

async fn measure_backlog(config: &SharedConfig, ledger: &Ledger) {
    let gauge = UNDELIVERED_AGE_SECONDS.with_label_values(&["webhook"]);
    let mut by_game = ByGame::new(&GAME_UNDELIVERED_AGE_SECONDS);
    let mut backlogs = Vec::new();
    loop {
        if let Ok(latest) = ledger.webhooks().backlog(&config.current()).await {
            backlogs = latest;
        }
        let waits = backlogs
            .iter()
            .filter_map(|backlog| Some((&backlog.game, age(backlog.oldest_pending_at?))));
        let longest = waits.clone().map(|(_, wait)| wait).max();
        gauge.set(longest.unwrap_or_default().as_secs_f64());
        let behind = waits.filter(|(_, wait)| *wait >= BEHIND_AFTER);
        by_game.show(
            behind.map(|(game, wait)| ([game.clone(), "webhook".into()], wait.as_secs_f64())),
        );
        tokio::time::sleep(MEASURE_EVERY).await;
    }
}
