//! The faults that other tests rely on really happen.

use std::time::Duration;

use topup_harness::{Nats, Proxy, Sql, eventually};

#[tokio::test]
async fn postgres_keeps_its_commits_through_a_pause_and_a_kill() {
    let app = crate::app().private_postgres().standalone().prepare().await;
    let sql = app.sql().await;
    sql.execute("CREATE TABLE kept (n BIGINT); INSERT INTO kept VALUES (7)")
        .await;

    app.postgres().pause();
    assert!(
        tokio::time::timeout(Duration::from_millis(300), sql.count("kept"))
            .await
            .is_err()
    );
    app.postgres().resume();
    app.postgres().kill();
    app.postgres().start().await;

    assert_eq!(
        Sql::connect(&app.database_url)
            .await
            .value("SELECT n FROM kept")
            .await,
        7
    );
}

#[tokio::test]
async fn a_proxy_stalls_cuts_and_recovers() {
    let sandbox = topup_harness::Sandbox::start().await.unwrap();
    let proxy = Proxy::default();
    let address = proxy
        .forward(sandbox.url().trim_start_matches("http://").parse().unwrap())
        .await;
    let http = topup_harness::sandbox::http_client().unwrap();
    let call = || http.get(format!("http://{address}/openapi/oauth-check.html"));

    assert!(
        call()
            .send()
            .await
            .unwrap()
            .text()
            .await
            .unwrap()
            .contains("87")
    );
    proxy.stall();
    assert!(
        call()
            .timeout(Duration::from_millis(200))
            .send()
            .await
            .unwrap_err()
            .is_timeout()
    );
    proxy.cut();
    assert!(!call().send().await.unwrap_err().is_timeout());
    proxy.restore();
    assert_eq!(call().send().await.unwrap().status(), 200);
}

#[tokio::test]
async fn an_isolated_stream_leader_is_replaced() {
    let nats = Nats::start_with(3, true, "").await;
    let jetstream = nats.jetstream().await;
    let config = async_nats::jetstream::stream::Config {
        name: "S".into(),
        num_replicas: 3,
        ..Default::default()
    };
    eventually("a stream", async || {
        jetstream.create_stream(config.clone()).await
    })
    .await;
    let first = eventually("a leader", async || nats.leader_of("S").await).await;

    nats.links_of(first).for_each(Proxy::cut);

    eventually("another leader", async || {
        nats.leader_of("S").await.filter(|&leader| leader != first)
    })
    .await;
}
