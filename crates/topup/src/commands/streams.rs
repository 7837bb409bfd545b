//! The NATS half of `topup migrate`.

use std::time::Duration;

use topup_config::Nats;
use topup_queue::{Change, EVENTS_STREAM, INBOX_STREAM, Queue, QueueError};

/// A cluster that has just started needs a few seconds to elect its leaders.
const ATTEMPTS: u32 = 10;

pub async fn migrate(settings: &Nats) -> anyhow::Result<()> {
    let queue = Queue::connect(settings).await?;
    for change in migrate_patiently(&queue).await? {
        println!("Changed {change}.");
    }
    println!("The streams {INBOX_STREAM} and {EVENTS_STREAM} are up to date.");
    if let Some(warning) = queue.version_warning() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}

async fn migrate_patiently(queue: &Queue) -> topup_queue::Result<Vec<Change>> {
    for _ in 1..ATTEMPTS {
        match queue.migrate().await {
            Err(QueueError::Failed { .. } | QueueError::Disconnected) => {
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
            done => return done,
        }
    }
    queue.migrate().await
}
