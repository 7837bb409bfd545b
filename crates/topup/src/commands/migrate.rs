use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use topup_config::Config;
use topup_ledger::Ledger;
use topup_queue::{EVENTS_STREAM, INBOX_STREAM, Queue, QueueError};

/// A cluster that has just started needs a few seconds to elect its leaders.
const NATS_ATTEMPTS: u32 = 10;

pub async fn run(path: &Path) -> anyhow::Result<ExitCode> {
    let _telemetry = topup_telemetry::init("topup-migrate")?;
    let config = Config::load(path)?;
    let ledger = Ledger::create(
        config.database.url.expose(),
        config.database.max_connections,
    )
    .await?;
    match ledger.migrate().await? {
        0 => println!("The database is up to date."),
        count => println!("The database is up to date, after {count} migration(s)."),
    }
    ledger.close().await?;

    if let Some(settings) = &config.nats {
        migrate_streams(&Queue::connect(settings).await?).await?;
        println!("The streams {INBOX_STREAM} and {EVENTS_STREAM} are up to date.");
    }
    Ok(ExitCode::SUCCESS)
}

async fn migrate_streams(queue: &Queue) -> topup_queue::Result<()> {
    for _ in 1..NATS_ATTEMPTS {
        match queue.migrate().await {
            Err(QueueError::Failed { .. } | QueueError::Disconnected) => {
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
            done => return done,
        }
    }
    queue.migrate().await
}
