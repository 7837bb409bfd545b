use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::{Value, json};
use topup_harness::{Database, Platform, Response, Service, eventually};

fn sequences(page: Response) -> Value {
    let page = page.expect_status(200);
    page["events"]
        .as_array()
        .unwrap()
        .iter()
        .map(|event| event["sequence"].clone())
        .collect()
}

#[tokio::test]
async fn the_feed_pages_by_sequence() {
    let app = crate::app().standalone().start().await;
    for _ in 0..3 {
        app.channel("dragon", Platform::Junhai).buy(600).await;
    }
    for (query, expected) in [
        ("", json!([1, 2, 3])),
        ("limit=2", json!([1, 2])),
        ("after=2&wait=60", json!([3])),
        ("after=3", json!([])),
    ] {
        assert_eq!(
            sequences(app.api("dragon").get(&format!("/events?{query}")).await),
            expected,
            "{query}"
        );
    }
}

#[tokio::test]
async fn long_polls_wake_for_their_own_games_event_from_another_process() {
    let app = crate::app()
        .services(&[Service::Ingress, Service::Worker, Service::Api])
        .start()
        .await;
    let (dragon, tiger) = (app.api("dragon"), app.api("tiger"));
    let started = Instant::now();
    let (woken, undisturbed, _) = tokio::join!(
        join_all((0..50).map(|_| dragon.get("/events?wait=50"))),
        async { (tiger.get("/events?wait=2").await, started.elapsed()) },
        async {
            tokio::time::sleep(Duration::from_millis(500)).await;
            app.channel("dragon", Platform::Junhai).buy(600).await
        },
    );
    assert!(
        started.elapsed() < Duration::from_secs(50),
        "the polls ran out instead of waking"
    );
    woken
        .into_iter()
        .for_each(|page| assert_eq!(sequences(page), json!([1])));
    assert_eq!(sequences(undisturbed.0), json!([]));
    assert!(undisturbed.1 >= Duration::from_secs(2));
}

/// The reads are held up for longer than a request may wait for a connection.
#[tokio::test]
async fn requests_of_one_game_queue_and_leave_connections_to_others() {
    let app = crate::app().database(Database::Postgres).standalone();
    let app = app.start().await;
    app.channel("dragon", Platform::Junhai).buy(600).await;
    let (dragon, sql) = (app.api("dragon"), app.sql().await);
    let lock = "DO $$ BEGIN LOCK TABLE outbox; PERFORM pg_sleep(4); END $$";
    let paths = Vec::from_iter((0..200).map(|n| format!("/events?limit={}", 1 + n % 50)));
    let (_, pages) = tokio::join!(sql.execute(lock), async {
        let is_locked = "pg_stat_activity WHERE wait_event = 'PgSleep'";
        eventually("the lock", async || {
            app.sql().await.count(is_locked).await == 1
        })
        .await;
        let other = async {
            app.api("tiger")
                .get("/orders/none")
                .await
                .expect_status(404)
        };
        tokio::join!(join_all(paths.iter().map(|path| dragon.get(path))), other).0
    });
    for page in pages {
        assert_eq!(sequences(page), json!([1]));
    }
}

#[tokio::test]
async fn shutdown_answers_a_long_poll() {
    let app = crate::app().standalone().start().await;
    let api = app.api("dragon");
    let (page, exit) = tokio::join!(api.get("/events?wait=50"), async {
        // Once this later and shorter poll is back, the long one is surely waiting.
        api.get("/events?wait=1").await.expect_status(200);
        app.instance(Service::Api).terminate().await
    });
    assert_eq!(sequences(page), json!([]));
    assert!(exit.success() && !app.logs().contains("requests unfinished"));
}
