//! How events are leased, with the test in a worker's place.

use std::collections::BTreeMap;
use std::time::Duration;

use topup_harness::{Database, Service, on_both_databases};
use topup_ledger::{Attempt, AttemptOutcome, Attempted, Claim, Claimed, Lane, Unrecorded};

use super::*;

const HOUR: Duration = Duration::from_secs(3600);

async fn start(database: Database) -> (TestApp, Ledger) {
    let app = crate::app().database(database).standalone();
    let app = app.services(&[Service::Ingress]).start().await;
    let ledger = ledger(&app).await;
    let starts = BTreeMap::from([("dragon".to_owned(), 0)]);
    ledger.webhooks().open(&starts).await.unwrap();
    (app, ledger)
}

async fn take(ledger: &Ledger, lease: Duration) -> Vec<Claimed> {
    let new = ledger.webhooks().unqueued_events(|_| true).await.unwrap();
    let turn = ledger.webhooks().turn().await.unwrap();
    let taken = turn.take(&new, |_| lease).await.unwrap();
    turn.commit().await.unwrap();
    taken
}

/// Gives the sequences that it leased from the queue of server 1.
async fn claim(ledger: &Ledger, count: usize) -> Vec<i64> {
    let claim = Claim {
        lane: Lane::new("dragon", "1"),
        count,
        lease: HOUR,
    };
    ledger.webhooks().take_over_spans().await.unwrap();
    let turn = ledger.webhooks().turn().await.unwrap();
    let claimed = turn.claim(&[claim]).await.unwrap();
    turn.commit().await.unwrap();
    let mut sequences = Vec::from_iter(claimed.iter().map(|c| c.event.sequence));
    sequences.sort_unstable();
    sequences
}

async fn record(ledger: &Ledger, done: Unrecorded) {
    let turn = ledger.webhooks().turn().await.unwrap();
    turn.record(&done).await.unwrap();
    turn.commit().await.unwrap();
}

fn tried(claimed: &Claimed, retry_at: Option<i64>) -> Attempted {
    Attempted {
        delivery: claimed.delivery.clone(),
        attempt: Attempt {
            outcome: retry_at.map_or(AttemptOutcome::Delivered, |_| AttemptOutcome::Retry),
            host: String::new(),
            http_status: None,
            detail: String::new(),
            started_at: 0,
            duration_ms: 0,
        },
        retry_at,
        retry_after: None,
        payment_without_url: None,
    }
}

async fn only_what_is_not_accepted_at_once_gets_a_row(database: Database) {
    let (app, ledger) = start(database).await;
    pay(&app, "dragon", "1", 3).await;
    let held = take(&ledger, HOUR).await;
    assert!(take(&ledger, HOUR).await.is_empty());
    assert_eq!(claim(&ledger, 9).await, [0; 0]);
    assert_eq!(app.sql().await.count("webhook_deliveries").await, 0);
    let next_attempt_at = held[0].delivery.due_at.unwrap();
    wait_for_delivery(&ledger, 1, DeliveryStatus::Pending { next_attempt_at }).await;

    let done = Unrecorded {
        finished: vec![tried(&held[0], None), tried(&held[1], Some(0))],
        unsent: vec![held[2].delivery.clone()],
        ended_spans: vec![held[0].delivery.claim],
    };
    record(&ledger, done).await;
    wait_for_delivery(&ledger, 1, DeliveryStatus::Delivered).await;
    assert_eq!(app.sql().await.count("webhook_spans").await, 0);
    for expected in [&[2][..], &[3], &[]] {
        assert_eq!(claim(&ledger, 1).await, expected);
    }
}

async fn what_a_span_still_owes_is_queued_once_when_its_lease_ends(database: Database) {
    let (app, ledger) = start(database).await;
    pay(&app, "dragon", "1", 4).await;
    let held = take(&ledger, Duration::ZERO).await;
    let finished = vec![tried(&held[0], None), tried(&held[1], Some(i64::MAX))];
    let unrecorded = |finished| Unrecorded {
        finished,
        ..Default::default()
    };
    record(&ledger, unrecorded(finished)).await;
    assert_eq!(claim(&ledger, 9).await, [3, 4]);

    // Another worker delivers event 3. The first one, which had only stalled, must not queue it again.
    let sql = app.sql().await;
    sql.execute("DELETE FROM webhook_deliveries WHERE sequence = 3")
        .await;
    record(&ledger, unrecorded(vec![tried(&held[2], Some(0))])).await;
    assert_eq!(claim(&ledger, 9).await, [0; 0]);

    // An operator moves the cursor back. Each event goes out again, and none gets a second row.
    sql.execute("UPDATE webhook_cursors SET sequence = 0").await;
    let again = take(&ledger, HOUR).await;
    record(
        &ledger,
        unrecorded(again.iter().map(|c| tried(c, Some(0))).collect()),
    )
    .await;
    assert_eq!(sql.count("webhook_deliveries").await, 4);
}

on_both_databases!(
    only_what_is_not_accepted_at_once_gets_a_row,
    what_a_span_still_owes_is_queued_once_when_its_lease_ends,
);
