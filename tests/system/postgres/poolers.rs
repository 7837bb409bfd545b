//! PgBouncer, as its package ships it.

use futures_util::future::join_all;
use topup_harness::{Output, PgBouncer, Platform, Postgres};

use super::{assert_refused, connect_through, database_name, prepare};

#[tokio::test]
async fn a_stock_pgbouncer_carries_payments() {
    let app = prepare().await;
    let pooler = PgBouncer::start(Postgres::shared().await.address(), "").await;
    connect_through(&app, pooler.address());
    app.run(&["check", "--connect"]).await.expect_code(0);
    app.start().await;

    let channel = app.channel("dragon", Platform::Junhai);
    for purchase in join_all([(); 10].map(|()| channel.buy(600))).await {
        assert_eq!(channel.balance(&purchase).await, 60);
    }
    app.run(&["audit"]).await.expect_code(0);
}

#[tokio::test]
async fn a_pooler_that_shares_sessions_is_refused_before_anything_is_written() {
    let (app, server) = (prepare().await, Postgres::shared().await);
    for settings in [
        "pool_mode = transaction",
        "pool_mode = transaction\nserver_round_robin = 1",
        "pool_mode = transaction\ndefault_pool_size = 1",
        "pool_mode = statement",
    ] {
        let pooler = PgBouncer::start(server.address(), settings).await;
        if settings.contains("round_robin") {
            // Two statements at once give it two server connections to take turns with.
            let url = format!(
                "postgres://topup@{}/{}",
                pooler.address(),
                database_name(&app)
            );
            let sleep = || {
                let mut psql = server.client("psql");
                psql.args([&url, "-c", "SELECT pg_sleep(0.5)"]);
                Output::of(psql)
            };
            for output in join_all([sleep(), sleep()]).await {
                output.expect_code(0);
            }
        }
        connect_through(&app, pooler.address());
        assert_refused(
            &app,
            &["transaction or statement mode", "pool_mode = session"],
        )
        .await;
    }
    let sql = app.sql().await;
    assert_eq!(sql.count("pg_tables WHERE schemaname = 'public'").await, 0);
}
