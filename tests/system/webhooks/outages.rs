//! Games, workers and databases that are slow or gone.

use std::time::Duration;

use topup_harness::{Database, Service, Signal, on_both_databases};

use super::*;

async fn a_server_that_hangs_delays_no_other_server_or_game(database: Database) {
    let dragon = Receiver::start(Mood::HangFor("1")).await;
    let third_server = Receiver::start(Mood::Accept).await;
    let tiger = Receiver::start(Mood::Accept).await;
    let app = crate::app()
        .database(database)
        .standalone()
        .toml(dragon.toml("dragon"))
        .toml(tiger.toml("tiger"))
        // Longer than the test waits, so that no time-out makes room.
        .toml("games.dragon.webhook.timeout = '10m'")
        .toml(format!(
            "games.dragon.webhook.servers.3 = '{}'",
            third_server.url
        ))
        .start()
        .await;
    pay(&app, "dragon", "1", 100).await;
    dragon.wait_for_requests(16).await;

    pay(&app, "dragon", "2", 20).await;
    pay(&app, "dragon", "3", 20).await;
    pay(&app, "tiger", "1", 20).await;
    dragon.wait_until_accepted(101..=120).await;
    third_server.wait_until_accepted(121..=140).await;
    tiger.wait_until_accepted(1..=20).await;
    assert_eq!(dragon.requests().len(), 16 + 20);

    dragon.set(Mood::Accept);
    dragon.wait_until_accepted(1..=120).await;
}

async fn a_dead_endpoint_is_not_hammered_and_loses_nothing(database: Database) {
    let game = Receiver::start(Mood::Refuse).await;
    let app = crate::app()
        .database(database)
        .standalone()
        .toml(game.toml("dragon"))
        .start()
        .await;
    pay(&app, "dragon", "1", 400).await;

    let requests = game.wait_for_requests(260).await;
    let elapsed = requests[requests.len() - 1].at - requests[0].at;
    let allowed = 250 + elapsed.as_millis() / 200 + 1;
    assert!(
        requests.len() as u128 <= allowed,
        "{} in {elapsed:?}",
        requests.len()
    );

    game.set(Mood::Accept);
    game.wait_until_accepted(1..=400).await;
}

on_both_databases!(
    a_server_that_hangs_delays_no_other_server_or_game,
    a_dead_endpoint_is_not_hammered_and_loses_nothing,
);

#[tokio::test]
async fn a_time_out_and_a_closed_port_are_named_and_retried() {
    let game = Receiver::start(Mood::Hang).await;
    let closed = topup_harness::Port::reserve().unwrap();
    let app = crate::app()
        .standalone()
        .toml(game.toml("dragon"))
        .toml("games.dragon.webhook.timeout = '500ms'")
        .toml(format!(
            "games.dragon.webhook.servers.2 = 'http://{closed}/?key=in-the-url'"
        ))
        .start()
        .await;
    pay(&app, "dragon", "1", 1).await;
    pay(&app, "dragon", "2", 1).await;
    wait_for_rows(&app, "(SELECT DISTINCT sequence FROM webhook_attempts)", 2).await;

    game.set(Mood::Accept);
    app.reconfigure(&format!("games.dragon.webhook.servers.2 = '{}'", game.url));
    let ledger = ledger(&app).await;
    for (sequence, cause) in [(1, "no reply within 500ms"), (2, "Connection refused")] {
        let history = wait_for_delivery(&ledger, sequence, DeliveryStatus::Delivered).await;
        assert!(history.attempts[0].detail.starts_with(cause), "{history:?}");
    }
    assert!(!app.logs().contains("in-the-url"));
}

#[tokio::test]
async fn a_shutdown_waits_for_the_request_in_flight() {
    let game = Receiver::start(Mood::Hang).await;
    let app = crate::app()
        .standalone()
        .services(&[Service::Ingress, Service::Worker])
        .toml(game.toml("dragon"))
        .toml("games.dragon.webhook.timeout = '2m'")
        .start()
        .await;
    pay(&app, "dragon", "1", 1).await;
    game.wait_for_requests(1).await;

    let worker = app.instance(Service::Worker);
    worker.signal(Signal::TERM);
    tokio::time::sleep(Duration::from_millis(500)).await;
    game.set(Mood::Accept);
    assert!(worker.exited().await.success());
    let history = ledger(&app)
        .await
        .game("dragon")
        .events()
        .delivery_history(1)
        .await
        .unwrap();
    assert_eq!(history.status, DeliveryStatus::Delivered);
}

#[tokio::test]
async fn what_a_killed_worker_held_is_sent_again() {
    let game = Receiver::start(Mood::Hang).await;
    let app = crate::app()
        .database(Database::Postgres)
        .standalone()
        .services(&[Service::Ingress, Service::Worker])
        .toml(game.toml("dragon"))
        .toml("games.dragon.webhook.timeout = '2s'")
        .start()
        .await;
    pay(&app, "dragon", "1", 3).await;
    game.wait_for_requests(3).await;

    app.instance(Service::Worker).restart().await;
    game.set(Mood::Accept);
    wait_until_idle(&app).await;
    assert!(game.requests().len() >= 6);
}

#[tokio::test]
async fn an_attempt_that_ends_during_a_database_outage_is_recorded_after_it() {
    let game = Receiver::start(Mood::Hang).await;
    let app = crate::app()
        .database(Database::Postgres)
        .standalone()
        .proxied()
        .services(&[Service::Ingress, Service::Worker])
        .toml(game.toml("dragon"))
        .toml("games.dragon.webhook.timeout = '2m'")
        .start()
        .await;
    pay(&app, "dragon", "1", 1).await;
    game.wait_for_requests(1).await;

    let worker = app.instance(Service::Worker);
    worker.database_link().cut();
    game.set(Mood::Accept);
    pay(&app, "dragon", "1", 2).await;
    eventually("the worker to notice", async || {
        worker.log().contains("sending webhooks")
    })
    .await;
    worker.database_link().restore();

    wait_for_rows(&app, "webhook_attempts WHERE outcome = 'delivered'", 3).await;
    assert_eq!(game.requests().len(), 3);
}
