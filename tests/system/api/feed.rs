use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::{Value, json};
use topup_harness::{Platform, Response, Service};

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
