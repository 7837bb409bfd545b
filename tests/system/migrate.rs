//! `topup migrate` is safe to repeat, and to run several times at once.

use futures_util::future::join_all;
use topup_harness::{Database, Platform, Service, on_both_databases};

on_both_databases!(migrations_race_and_repeat_without_harm);

async fn migrations_race_and_repeat_without_harm(database: Database) {
    let app = crate::app()
        .database(database)
        .services(&[Service::Ingress, Service::Worker, Service::Api])
        .prepare()
        .await;
    for output in join_all([(); 3].map(|()| app.run(&["migrate"]))).await {
        output.expect_code(0);
    }
    app.start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let settled = channel.buy(600).await;
    app.instance(Service::Worker).terminate().await;
    let queued = settled.again(100);
    channel.pay(&queued).await;

    app.run(&["migrate"]).await.expect_code(0);

    app.start().await;
    channel.wait_for_status(&queued, "fulfilled").await;
    assert_eq!(channel.balance(&settled).await, 70);
    assert_eq!(
        app.subscribe("dragon").await.take(2).await[1].event["balance"],
        70
    );
}
