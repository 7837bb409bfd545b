//! What is sent, where, and what counts as acceptance.

use topup_harness::{Database, Service, on_both_databases};
use topup_ledger::AttemptOutcome::{Delivered, Retry};
use topup_ledger::now_ms;

use super::*;

#[tokio::test]
async fn the_official_library_verifies_a_webhook_with_either_key_of_a_rotation() {
    const OLD_SECRET: &str = "whsec_dGhlIG9sZCB3ZWJob29rIHNlY3JldCBmb3IgdGVzdHM=";
    let game = Receiver::start(Mood::Accept).await;
    let rotation = format!("games.dragon.webhook.secret = ['{SECRET}', '{OLD_SECRET}']");
    let app = crate::app()
        .standalone()
        .toml(game.toml("dragon"))
        .toml(rotation)
        .start()
        .await;
    pay(&app, "dragon", "一区", 1).await;

    let request = game.wait_for_requests(1).await.remove(0);
    assert_eq!(request.event, app.events("dragon").await[0]);
    assert_eq!(request.event["id"], request.header("webhook-id"));
    assert_eq!(request.header("content-type"), "application/json");
    let trace_id = app.sql().await.value("SELECT trace_id FROM payments").await;
    assert_eq!(trace_id, request.header("traceparent")[3..35]);

    for secret in [SECRET, OLD_SECRET] {
        let verified = request.verify(secret).await.expect_code(0);
        assert_eq!(verified.stdout.trim(), request.header("webhook-id"));
    }
    let refused = request
        .verify("whsec_YW5vdGhlciBzZWNyZXQ=")
        .await
        .expect_code(1);
    assert!(
        refused.stderr.contains("No matching signature"),
        "{refused:?}"
    );
}

async fn only_a_2xx_ends_the_retries_and_each_attempt_is_recorded(database: Database) {
    let game = Receiver::start(Mood::InTurn(&[Mood::Refuse, Mood::Redirect])).await;
    let app = crate::app()
        .database(database)
        .standalone()
        .toml(game.toml("dragon"))
        .start()
        .await;
    pay(&app, "dragon", "1", 1).await;

    let ledger = ledger(&app).await;
    let history = wait_for_delivery(&ledger, 1, DeliveryStatus::Delivered).await;
    let attempts = &history.attempts;
    let seen: Vec<_> = attempts
        .iter()
        .map(|a| (a.outcome, a.http_status))
        .collect();
    assert_eq!(
        seen,
        [
            (Retry, Some(500)),
            (Retry, Some(307)),
            (Delivered, Some(204))
        ]
    );
    assert!(attempts[0].detail.starts_with("数据库 down..."));
    assert_eq!(attempts[0].detail.chars().count(), 200);
    assert!(
        game.url
            .starts_with(&format!("http://{}/", attempts[0].host))
    );

    let requests = game.requests();
    assert_eq!(requests.len(), 3);
    assert!(requests.iter().all(|r| r.body == requests[0].body));
    let metrics = app.metrics().await;
    let count = |outcome| metrics.sum("topup_webhook_attempts_total", &[("outcome", outcome)]);
    assert_eq!((count("retry"), count("delivered")), (2, 1));
    let logs = app.logs();
    assert!(logs.contains("a webhook was not accepted"));
    assert!(
        !logs.contains("in-the-url") && !logs.contains(requests[0].header("webhook-signature"))
    );

    assert_eq!(
        ledger
            .retention()
            .prune_delivery_attempts(attempts[2].started_at)
            .await
            .unwrap(),
        2
    );
    assert_eq!(
        ledger
            .retention()
            .prune_delivery_attempts(now_ms())
            .await
            .unwrap(),
        1
    );
}

async fn two_workers_share_the_work_and_send_each_event_once(database: Database) {
    let game = Receiver::start(Mood::Hang).await;
    let app = crate::app()
        .database(database)
        .standalone()
        .services(&[Service::Ingress, Service::Worker, Service::Worker])
        .toml(game.toml("dragon"))
        .toml("games.dragon.webhook.timeout = '2m'")
        .start()
        .await;
    pay(&app, "dragon", "1", 200).await;
    // One worker sends a server 16 at a time, or 14 from the queue.
    game.wait_for_requests(30).await;
    game.set(Mood::Accept);

    game.wait_until_accepted(1..=200).await;
    super::wait_until_idle(&app).await;
    assert_eq!(game.requests().len(), 200);
    assert_eq!(app.sql().await.count("webhook_attempts").await, 200);
}

async fn a_webhook_added_later_gets_the_earlier_events(database: Database) {
    let (dragon, tiger) = (
        Receiver::start(Mood::Accept).await,
        Receiver::start(Mood::Accept).await,
    );
    let app = crate::app().database(database).standalone().start().await;
    pay(&app, "dragon", "1", 3).await;
    pay(&app, "tiger", "1", 3).await;

    app.reconfigure(&dragon.toml("dragon"));
    dragon.wait_until_accepted(1..=3).await;
    for table in ["webhook_cursors", "webhook_deliveries"] {
        let of_tiger = format!("{table} WHERE game = 'tiger'");
        assert_eq!(app.sql().await.count(&of_tiger).await, 0);
    }

    app.reconfigure(&tiger.toml("tiger").replace(" }", ", start_after = 2 }"));
    pay(&app, "tiger", "1", 1).await;
    tiger.wait_until_accepted(3..=4).await;
}

on_both_databases!(
    only_a_2xx_ends_the_retries_and_each_attempt_is_recorded,
    two_workers_share_the_work_and_send_each_event_once,
    a_webhook_added_later_gets_the_earlier_events,
);

#[tokio::test]
async fn a_game_that_asks_for_time_gets_it() {
    let game = Receiver::start(Mood::InTurn(&[Mood::Busy])).await;
    let app = crate::app().standalone().toml(game.toml("dragon"));
    let app = app.start().await;
    super::pay(&app, "dragon", "1", 1).await;
    super::wait_for_rows(&app, "webhook_attempts WHERE http_status = 429", 1).await;
    super::pay(&app, "dragon", "1", 1).await;

    game.wait_until_accepted([1, 2]).await;

    // Unasked, a retry comes within 2 s, and a new event at once.
    let requests = game.requests();
    assert!((requests[1].at - requests[0].at).as_millis() >= 2_990);
}
