//! Finds lost payments and events, and raises findings. Each job is a file in `jobs`.
//!
//! Any number of copies may run. Every step is safe to repeat, and so is safe to cut short.

mod calls;
mod job;
mod jobs;
mod lanes;

use platform_client::PlatformClient;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use topup_config::SharedConfig;
use topup_ledger::Ledger;
use topup_queue::Queue;

use crate::job::{Context, repeat};

/// Runs every job, each in rounds of its own, until `shutdown`.
pub async fn run(
    config: SharedConfig,
    ledger: Ledger,
    queue: Option<Queue>,
    client: PlatformClient,
    shutdown: CancellationToken,
) {
    let context = Context {
        config,
        ledger,
        client,
        shutdown,
    };
    let mut tasks = JoinSet::new();
    tasks.spawn(repeat(jobs::PollOrders::default(), context.clone()));
    tasks.spawn(repeat(
        jobs::ScheduleConfirmations::default(),
        context.clone(),
    ));
    tasks.spawn(repeat(jobs::ConfirmGrants::default(), context.clone()));
    tasks.spawn(repeat(jobs::FollowHints::default(), context.clone()));
    tasks.spawn(repeat(jobs::WatchHints, context.clone()));
    tasks.spawn(repeat(jobs::WatchWebhooks, context.clone()));
    tasks.spawn(repeat(jobs::WatchChannels::default(), context.clone()));
    tasks.spawn(repeat(jobs::Audit::default(), context.clone()));
    tasks.spawn(repeat(jobs::FollowUp, context.clone()));
    tasks.spawn(repeat(jobs::Prune, context.clone()));
    tasks.spawn(repeat(jobs::Measure::default(), context.clone()));
    if let Some(queue) = queue {
        tasks.spawn(repeat(jobs::WatchConsumers(queue.clone()), context.clone()));
        tasks.spawn(repeat(jobs::RepublishLostEvents::new(queue), context));
    }
    tasks.join_all().await;
}
