//! Webhooks and replays, and the examples of the guide for game developers.

mod claims;
mod examples;
mod new_first;
mod outages;
mod own_call;
pub mod receiver;
mod replays;
mod requests;

use futures_util::{StreamExt, stream};
use receiver::{Mood, Receiver};
use topup_harness::{Platform, Purchase, TestApp, eventually};
use topup_ledger::{DeliveryHistory, DeliveryStatus, Ledger, Resend, Signoff};

/// "a webhook secret for tests"
pub const SECRET: &str = "whsec_YSB3ZWJob29rIHNlY3JldCBmb3IgdGVzdHM=";

/// Has `count` new players pay ¥6 on one of the game's servers.
async fn pay(app: &TestApp, game: &str, server_id: &str, count: usize) {
    let channel = app.channel(game, Platform::Junhai);
    let pay = async |_| {
        let purchase = Purchase {
            server_id: server_id.to_owned(),
            ..channel.purchase(600)
        };
        channel.pay(&purchase).await;
    };
    stream::iter(0..count).for_each_concurrent(32, pay).await;
}

async fn ledger(app: &TestApp) -> Ledger {
    Ledger::open(&app.database_url, 2).await.unwrap()
}

fn signoff(submission: &str) -> Signoff {
    Signoff {
        operator: "ada".into(),
        reason: "the game asked".into(),
        submission: submission.into(),
        authority: topup_ledger::Authority::Unlimited,
    }
}

async fn wait_for_delivery(
    ledger: &Ledger,
    sequence: i64,
    status: DeliveryStatus,
) -> DeliveryHistory {
    eventually(
        &format!("dragon's event {sequence} to be {status:?}"),
        async || {
            let history = ledger
                .game("dragon")
                .events()
                .delivery_history(sequence)
                .await
                .unwrap();
            if history.status == status {
                Ok(history)
            } else {
                Err(history)
            }
        },
    )
    .await
}

/// Waits until no event is held by a worker, or due in the queue.
pub async fn wait_until_idle(app: &TestApp) {
    let waiting =
        "(SELECT due_at FROM webhook_spans UNION ALL SELECT due_at FROM webhook_deliveries) d
        WHERE due_at IS NOT NULL";
    wait_for_rows(app, waiting, 0).await;
}

async fn wait_for_rows(app: &TestApp, rows: &str, count: i64) {
    eventually(&format!("{count} of {rows}"), async || {
        let found = app.sql().await.count(rows).await;
        (found == count).then_some(()).ok_or(found)
    })
    .await;
}
