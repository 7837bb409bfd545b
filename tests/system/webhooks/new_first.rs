//! Old trouble does not delay a new payment. These count requests; `./x bench trouble` has the times.

use topup_harness::{Database, Service, on_both_databases};

use super::*;

async fn start(game: &Receiver, database: Database) -> TestApp {
    let app = crate::app().database(database).standalone();
    let app = app.toml(game.toml("dragon"));
    // Longer than the test waits, so that no time-out makes room.
    let app = app.toml("games.dragon.webhook.timeout = '10m'");
    app.services(&[Service::Ingress, Service::Worker])
        .start()
        .await
}

#[tokio::test]
async fn a_new_payment_goes_ahead_of_the_events_that_its_server_refuses() {
    let game = Receiver::start(Mood::RefuseThrough(1000)).await;
    let app = start(&game, Database::Sqlite).await;
    pay(&app, "dragon", "1", 1000).await;
    wait_for_rows(&app, "webhook_deliveries", 1000).await;

    let before = game.requests().len();
    pay(&app, "dragon", "1", 1).await;
    game.wait_until_accepted([1001]).await;
    let ahead = game.requests()[before..]
        .iter()
        .position(|r| r.event["sequence"] == 1001);
    assert!(ahead < Some(200), "{ahead:?} retries went first");
}

#[tokio::test]
async fn a_backlog_that_hangs_leaves_room_for_a_new_payment() {
    let game = Receiver::start(Mood::Refuse).await;
    let app = start(&game, Database::Sqlite).await;
    pay(&app, "dragon", "1", 40).await;
    wait_for_rows(&app, "webhook_deliveries", 40).await;
    game.set(Mood::HangThrough(40));
    wait_for_rows(
        &app,
        "(SELECT 1 FROM webhook_deliveries WHERE claim <> 0 LIMIT 14) d",
        14,
    )
    .await;

    pay(&app, "dragon", "1", 1).await;
    game.wait_until_accepted([41]).await;
}

#[tokio::test]
async fn hundreds_of_servers_that_hang_leave_room_on_their_url() {
    let game = Receiver::start(Mood::HangThrough(300)).await;
    let app = start(&game, Database::Sqlite).await;
    // All at once, so that how many are tried does not depend on how quickly they are paid.
    app.instance(Service::Worker).terminate().await;
    let app = &app;
    let one = async |server: i32| pay(app, "dragon", &server.to_string(), 1).await;
    stream::iter(1..=300).for_each_concurrent(16, one).await;
    app.instance(Service::Worker).start().await;
    game.wait_for_requests(32).await;

    pay(app, "dragon", "healthy", 1).await;
    game.wait_until_accepted([301]).await;
    assert!(game.requests().len() <= 64);
}

async fn a_clock_that_was_set_back_delays_no_retry(database: Database) {
    let game = Receiver::start(Mood::Refuse).await;
    let app = start(&game, database).await;
    pay(&app, "dragon", "1", 1).await;
    wait_for_rows(&app, "webhook_deliveries", 1).await;
    app.instance(Service::Worker).terminate().await;
    for change in [
        "webhook_attempts SET started_at = started_at + 3600000",
        "webhook_deliveries SET queued_at = queued_at + 3600000, due_at = due_at + 3600000",
    ] {
        app.sql().await.execute(&format!("UPDATE {change}")).await;
    }
    game.set(Mood::Accept);
    app.instance(Service::Worker).start().await;
    game.wait_until_accepted([1]).await;

    let (ledger, short) = (ledger(&app).await, std::time::Duration::from_secs(30));
    let hold = async || {
        ledger
            .jobs()
            .hold(topup_ledger::Lease::new("job"), short)
            .await
            .unwrap()
    };
    assert!(hold().await && !hold().await);
    let later = "UPDATE leases SET expires_at = expires_at + 3600000";
    app.sql().await.execute(later).await;
    assert!(hold().await);
}

on_both_databases!(a_clock_that_was_set_back_delays_no_retry);
