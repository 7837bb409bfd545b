//! The reconciler's jobs, `topup audit` and `topup statement`.

mod audit;
mod exports;
mod findings;
mod lost_events;
mod polling;
mod removals;
mod statements;
mod unpaid_orders;

use serde_json::Value;
use topup_harness::{Builder, TestApp, eventually};
use topup_ledger::{Ledger, Signoff};

/// An app whose reconciler is in a hurry.
fn app() -> Builder {
    crate::app()
        .toml("[reconciler]\ninterval = '150ms'\npoll_after = '0s'\noverdue_after = '300ms'")
}

async fn ledger(app: &TestApp) -> Ledger {
    Ledger::open(&app.database_url, 2).await.unwrap()
}

pub fn signoff() -> Signoff {
    Signoff {
        operator: "ada".into(),
        reason: "looked into it".into(),
        submission: rand::random::<u64>().to_string(),
        authority: topup_ledger::Authority::Unlimited,
    }
}

async fn wait_for_rows(app: &TestApp, rows: &str, count: usize) -> Vec<Value> {
    eventually(&format!("{count} of {rows}"), async || {
        let found = app.sql().await.rows(&format!("SELECT * FROM {rows}")).await;
        if found.len() == count {
            Ok(found)
        } else {
            Err(found)
        }
    })
    .await
}

async fn wait_for_findings(app: &TestApp, kind: &str, open: usize) -> Vec<Value> {
    wait_for_rows(
        app,
        &format!("findings WHERE kind = '{kind}' AND resolved_at IS NULL"),
        open,
    )
    .await
}

/// Returns once `job` has been through `count` whole rounds. Each round starts by renewing its lease.
async fn wait_for_rounds(app: &TestApp, job: &str, count: usize) {
    let query = format!("SELECT expires_at FROM leases WHERE name = '{job}'");
    let mut last = app.sql().await.value(&query).await;
    for _ in 0..=count {
        last = eventually(&format!("a round of {job}"), async || {
            Some(app.sql().await.value(&query).await).filter(|now| *now != last)
        })
        .await;
    }
}
