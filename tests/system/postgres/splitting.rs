//! Endpoints that send reads to a replica, here a real standby that has stopped replaying.

use topup_harness::{Platform, Postgres, Service, Splitter, TestApp, eventually};

use super::{assert_refused, connect_through};
use crate::order_query::ask_about;

/// A migrated app behind a splitter that does not split yet.
async fn behind_a_splitter() -> (TestApp, Splitter, Postgres) {
    let builder = crate::app().postgres_settings(&["fsync=off"]);
    let app = builder.standalone().prepare().await;
    app.run(&["migrate"]).await.expect_code(0);
    let replica = app.postgres().start_standby(&["fsync=off"]).await;
    replica.psql("SELECT pg_wal_replay_pause()").await;
    let splitter = Splitter::start(app.postgres().address(), replica.address()).await;
    connect_through(&app, splitter.address());
    (app, splitter, replica)
}

#[tokio::test]
async fn a_splitting_endpoint_is_refused_at_the_start() {
    let (app, splitter, _replica) = behind_a_splitter().await;
    splitter.send_to_replica(|_| true);
    assert_refused(&app, &["read/write-splitting", "primary's own endpoint"]).await;

    let keeps_functions = |sql: &str| !sql.contains('(');
    let keeps_the_catalogue = |sql: &str| !sql.contains("pg_");
    for rule in [keeps_functions, keeps_the_catalogue] {
        splitter.send_to_replica(rule);
        let stderr = app.run(&["check", "--connect"]).await.expect_code(1).stderr;
        assert!(stderr.contains("read/write-splitting"), "{stderr}");
    }
}

#[tokio::test]
async fn an_endpoint_that_starts_to_split_counts_as_down_until_it_stops() {
    let (app, splitter, _replica) = behind_a_splitter().await;
    app.start().await;
    let (channel, serve) = (
        app.channel("dragon", Platform::P4399),
        app.instance(Service::Serve),
    );
    let purchase = channel.buy(600).await;

    splitter.send_to_replica(|_| true);
    eventually("the cause", async || {
        serve.log().contains("read/write-splitting")
    })
    .await;
    assert_eq!(ask_about(&channel, purchase.key()).await.text, "0");
    let wallet = format!("/wallets/{}?server_id=1", channel.player(&purchase));
    assert_eq!(app.api("dragon").get(&wallet).await.status, 503);
    assert!(!serve.is_ready().await);

    splitter.send_to_replica(|_| false);
    serve.ready().await;
    assert_eq!(channel.balance(&purchase).await, 60);
}

#[tokio::test]
async fn a_replica_that_goes_unnoticed_never_makes_the_order_query_deny_a_payment() {
    let (app, splitter, _replica) = behind_a_splitter().await;
    app.start().await;
    splitter.send_to_replica(|sql| !sql.contains("pg_") && !sql.contains("in_hot_standby"));
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = channel.purchase(600);
    channel.pay(&purchase).await;
    assert_eq!(channel.balance(&purchase).await, 0, "reads are not stale");

    let answer = eventually("an answer", async || {
        Some(ask_about(&channel, purchase.key()).await).filter(|answer| answer.text != "0")
    })
    .await;

    assert_eq!(answer.json["status"], "1", "{}", answer.text);
    assert_eq!(app.sql().await.count("denials").await, 0);
}
