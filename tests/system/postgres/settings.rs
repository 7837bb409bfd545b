//! Encodings and server defaults.

use futures_util::future::join_all;
use serde_json::json;
use topup_harness::Service::{Api, Ingress};
use topup_harness::{Database, Platform, Postgres, TestApp};

use super::{assert_refused, database_name, prepare};

async fn with_encoding(encoding: &str) -> TestApp {
    let (app, server) = (prepare().await, Postgres::shared().await);
    let name = database_name(&app);
    server.psql(&format!("DROP DATABASE {name}")).await;
    let create = format!("CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0");
    server.psql(&create).await;
    app
}

async fn set_default(app: &TestApp, setting: &str) {
    let alter = format!("ALTER DATABASE {} SET {setting}", database_name(app));
    Postgres::shared().await.psql(&alter).await;
}

#[tokio::test]
async fn an_encoding_that_can_t_hold_every_name_is_refused() {
    for encoding in ["EUC_CN", "EUC_TW", "LATIN1"] {
        let app = with_encoding(encoding).await;
        assert_refused(&app, &[encoding, "--encoding=UTF8"]).await;
        let stderr = app.run(&["ingress"]).await.expect_code(1).stderr;
        assert!(stderr.contains(encoding), "{stderr}");
    }
}

#[tokio::test]
async fn sql_ascii_keeps_every_name() {
    let app = with_encoding("SQL_ASCII").await;
    app.start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let mut order = channel.order_body(&channel.purchase(600));
    order["role_name"] = json!("龍哥🐉");
    app.api("dragon")
        .post("/orders", &order)
        .await
        .expect_status(201);
    assert_eq!(
        app.sql().await.value("SELECT role_name FROM orders").await,
        "龍哥🐉"
    );
}

#[tokio::test]
async fn callbacks_that_race_all_succeed_whatever_the_default_isolation() {
    for level in ["repeatable read", "serializable"] {
        let builder = crate::app().database(Database::Postgres).standalone();
        let app = builder.services(&[Ingress, Ingress, Api]).prepare().await;
        set_default(&app, &format!("default_transaction_isolation = '{level}'")).await;
        app.run(&["migrate"]).await.expect_code(0);
        app.start().await;
        let channel = app.channel("dragon", Platform::Junhai);
        let pay_through = async |ingress| {
            for _ in 0..15 {
                let callback = channel.callback(&channel.purchase(600));
                let url = channel.callback_url_at(ingress);
                assert!(app.courier.deliver(&url, &callback).await.acknowledged);
            }
        };
        join_all(app.copies(Ingress).into_iter().map(pay_through)).await;
        assert_eq!(app.events("dragon").await.len(), 30);
        assert!(
            !app.logs().contains("could not serialize"),
            "{}",
            app.logs()
        );
    }
}

#[tokio::test]
async fn a_grant_commits_synchronously_and_read_committed_whatever_the_defaults() {
    let app = prepare().await;
    app.run(&["migrate"]).await.expect_code(0);
    let sql = app.sql().await;
    // Column defaults are worked out in the session that inserts.
    sql.execute(
        "ALTER TABLE ledger_entries ADD commits text DEFAULT current_setting('synchronous_commit'),
                                    ADD isolation text DEFAULT current_setting('transaction_isolation')",
    )
    .await;
    set_default(&app, "default_transaction_isolation = 'repeatable read'").await;
    for (default, used) in [
        ("off", "on"),
        ("local", "on"),
        ("remote_write", "on"),
        ("remote_apply", "remote_apply"),
    ] {
        set_default(&app, &format!("synchronous_commit = {default}")).await;
        app.start().await;
        app.channel("dragon", Platform::Junhai).buy(600).await;
        let last =
            "SELECT commits, isolation FROM ledger_entries ORDER BY transfer_id DESC LIMIT 1";
        let expected = json!({"commits": used, "isolation": "read committed"});
        assert_eq!(sql.rows(last).await, [expected], "{default}");
        app.instances()[0].kill();
    }
}
