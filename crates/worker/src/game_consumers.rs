//! Keeps a NATS consumer for each game that asks for one, also after a reload or a lost stream.

use std::time::Duration;

use tokio_util::sync::CancellationToken;
use topup_config::SharedConfig;
use topup_queue::Queue;

use crate::outage::Outage;

const INTERVAL: Duration = Duration::from_secs(5);

pub async fn run(config: SharedConfig, queue: Queue, shutdown: CancellationToken) {
    let mut outage = Outage::new("game consumers");
    let keep = async {
        loop {
            match ensure(&config, &queue).await {
                Ok(()) => {
                    outage.end();
                    tokio::time::sleep(INTERVAL).await;
                }
                Err(error) => outage.wait_after(error).await,
            }
        }
    };
    shutdown.run_until_cancelled(keep).await;
}

async fn ensure(config: &SharedConfig, queue: &Queue) -> topup_queue::Result<()> {
    let config = config.current();
    let games = config.games.values().filter(|game| game.nats_consumer);
    let names: Vec<&str> = games.map(|game| game.name.as_str()).collect();
    if names.is_empty() {
        return Ok(());
    }
    queue.ensure_game_consumers(&names).await
}
