//! What a release stored opens whole in every later one. `./x fixture` records this release's in `tests/fixtures/`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::{Value, json};
use topup_harness::Service::{Api, Console, Ingress, Worker};
use topup_harness::{
    Account, Callback, Channel, Database, Output, Platform, Purchase, Response, Scratch, Sql,
    TestApp, eventually, on_both_databases,
};

use crate::corrections::{act, finding_path, page, path_of};

on_both_databases!(
    every_release_opens_whole,
    shared_accounts_and_withdrawals_are_converted,
    a_backup_opens_whole,
    a_schema_of_another_release_is_refused
);

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/fixtures");

fn releases() -> Vec<PathBuf> {
    let releases: Vec<_> = fs::read_dir(FIXTURES)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(!releases.is_empty());
    releases
}

async fn every_release_opens_whole(database: Database) {
    for release in releases() {
        check(database, &release).await;
    }
}

#[tokio::test]
async fn every_release_s_sqlite_ledger_moves_to_postgres_and_is_left_as_it_was() {
    for release in releases() {
        let (app, folder) = (
            prepare(Database::Postgres).await,
            Scratch::new("source").unwrap(),
        );
        let (original, source) = (release.join("sqlite.db"), folder.path().join("topup.db"));
        fs::copy(&original, &source).unwrap();
        let from = format!("sqlite://{}", source.display());
        app.run(&["migrate", "--from", &from]).await.expect_code(0);
        assert!(fs::read(source).unwrap() == fs::read(original).unwrap());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        carry_on(&app, &release).await;
    }
}

#[tokio::test]
async fn an_upgrade_ends_the_connections_whose_prepared_statements_it_outdates() {
    let app = prepare(Database::Postgres).await;
    restore(&app, Database::Postgres, &Path::new(FIXTURES).join("0.1.0")).await;
    let connect = async |name: &str| {
        let sql = Sql::connect(&format!("{}?application_name={name}", app.database_url)).await;
        let process = sql.value("SELECT pg_backend_pid()").await;
        (sql, format!("pg_stat_activity WHERE pid = {process}"))
    };
    let ((_old, old), (_other, other)) = (connect("topup").await, connect("psql").await);
    for output in join_all([(); 3].map(|()| app.run(&["migrate"]))).await {
        output.expect_code(0);
    }
    let sql = app.sql().await;
    eventually("its end", async || sql.count(&old).await == 0).await;
    assert_eq!(sql.count(&other).await, 1);

    let (_new, new) = connect("topup").await;
    app.run(&["migrate"]).await.expect_code(0);
    assert_eq!(sql.count(&new).await, 1);
}

async fn shared_accounts_and_withdrawals_are_converted(database: Database) {
    let app = prepare(database).await;
    restore(&app, database, &Path::new(FIXTURES).join("0.1.1")).await;
    let old = Sql::connect(&app.database_url).await;
    // Tiger shares the account, and has payments as that release stored them: 123 was granted in both games.
    old.execute("INSERT INTO channel_accounts SELECT mark, 'tiger', 'copy', first_at + 1, last_at FROM channel_accounts WHERE game = 'dragon' AND channel = '4399'").await;
    let insert = |id: &str, columns: &str| {
        format!(
            "INSERT INTO payments (game, channel, platform, platform_order_id, reference, order_id, player, server_id, role_id,
                product_id, amount_fen, coupon_fen, ordered_fen, coins, trace_id, created_at, updated_at, payer, status, hold_reason, source)
             VALUES ('tiger', 'copy', '4399', '{id}', '', '', '', '0', '', '', 600, 0, 0, 60, '', 1, 1, {columns})"
        )
    };
    for (id, columns) in [
        ("123", "'456', 'fulfilled', NULL, 'callback'"),
        ("2", "'', 'unpaid', 'only_in_statement', 'statement'"),
        ("3", "'', 'reversed', 'withdrawn', 'operator'"),
        ("4", "'', 'unpaid', NULL, 'callback'"),
        ("6", "'456', 'rejected', 'no_order', 'operator'"),
    ] {
        old.execute(&insert(id, columns)).await;
    }
    let said = app.run(&["migrate"]).await.expect_code(0).stderr;
    assert!(said.contains("shared accounts: 8 of 8 payments"), "{said}");

    let sql = Sql::connect(&app.database_url).await;
    let converted = "SELECT account || ' ' || occurrence || ' ' || status || ' ' || witness AS it FROM payments WHERE game = 'tiger' ORDER BY id";
    assert_eq!(
        Vec::from_iter(
            sql.rows(converted)
                .await
                .iter()
                .map(|row| row["it"].as_str().unwrap().replace("dragon/4399 ", ""))
        ),
        [
            "4 fulfilled platform",
            "0 row_withdrawn file",
            "0 grant_withdrawn file",
            "0 unpaid platform",
            "0 rejected platform"
        ]
    );
    // Version 0.1.0 rejected a payment without this finding.
    let owed = "findings WHERE kind = 'refund_owed' AND game = 'tiger'";
    assert_eq!(sql.count(owed).await, 1);
    // Which game heard a claim that was not the deciding one is known only for a conflict.
    assert_eq!(
        sql.count("claims WHERE outcome = 'conflict' AND game = 'dragon'")
            .await,
        1
    );
    if database == Database::Postgres {
        let refused = sql
            .error_of(&insert("5", "'456', 'fulfilled', NULL, 'callback'"))
            .await;
        assert!(refused.contains("replace this process"), "{refused}");
    }
}

async fn a_backup_opens_whole(database: Database) {
    let scratch = Scratch::new("backup").unwrap();
    let folder =
        std::env::var_os("RECORD_FIXTURE").map_or(scratch.path().to_owned(), PathBuf::from);
    fs::create_dir_all(&folder).unwrap();
    record(database, &folder).await;
    check(database, &folder).await;
}

async fn a_schema_of_another_release_is_refused(database: Database) {
    let app = crate::app().database(database).standalone().prepare().await;
    assert!(
        app.run(&["worker"])
            .await
            .expect_code(1)
            .stderr
            .contains("run `topup migrate`")
    );

    app.run(&["migrate"]).await.expect_code(0);
    app.sql()
        .await
        .execute("INSERT INTO seaql_migrations VALUES ('9999_future', 0)")
        .await;
    for command in [
        "migrate",
        "serve",
        "ingress",
        "worker",
        "reconciler",
        "api",
        "console",
    ] {
        let stderr = app.run(&[command]).await.expect_code(1).stderr;
        assert!(
            stderr.contains("too new") && stderr.contains("9999_future"),
            "{command}: {stderr}"
        );
    }
}

async fn prepare(database: Database) -> TestApp {
    let builder = crate::app().services(&[Ingress, Worker, Api, Console]).toml(
        "[games.dragon]\nchannels.4399.secret = 'fixture-secret'\n\
         webhook = { url = '{sandbox}/nowhere', secret = 'whsec_Zml4dHVyZS13ZWJob29rLXNlY3JldC0wMTIzNDU2Nzg5' }",
    );
    if database == Database::Postgres {
        builder.private_postgres()
    } else {
        builder
    }
    .prepare()
    .await
}

fn channel(app: &TestApp) -> Channel<'_> {
    let channel = app.channel("dragon", Platform::P4399);
    Channel {
        account: Account {
            secret: "fixture-secret".into(),
            ..channel.account
        },
        ..channel
    }
}

/// The same bytes in every run.
fn callback(channel: &Channel, order: &str, user: &str, ours: &str) -> Callback {
    let purchase = Purchase {
        platform_order_id: order.into(),
        user_id: user.into(),
        ..channel.purchase(600)
    };
    channel
        .callback(&purchase)
        .set("mark", ours)
        .set("time", "1790000000")
}

async fn spend(app: &TestApp) -> Value {
    let request = app
        .api("dragon")
        .request(Method::POST, "/wallets/4399:456/spend");
    let request = request
        .header("idempotency-key", "sword")
        .json(&json!({"server_id": "1", "coins": 25}));
    Response::of(request).await.expect_status(200)
}

async fn place_order(app: &TestApp) -> u16 {
    let order = json!({
        "order_id": "ord-1", "channel": "4399", "player": "4399:456", "server_id": "1",
        "amount_fen": 600, "product_id": "gem60", "product_name": "六十钻石",
    });
    app.api("dragon").post("/orders", &order).await.status
}

/// Lives a little of everything, and saves the database and a message that is still queued.
async fn record(database: Database, folder: &Path) {
    let app = prepare(database).await;
    app.run(&["migrate"]).await.expect_code(0);
    app.start().await;
    let (channel, sql, jetstream) = (channel(&app), app.sql().await, app.nats().jetstream().await);

    assert_eq!(place_order(&app).await, 201);
    for (order, user, ours) in [
        ("123", "456", "ord-1"),
        ("123", "9", ""),
        ("124", "9", "ord-1"),
        ("125", "456", ""),
    ] {
        channel
            .deliver(&callback(&channel, order, user, ours))
            .await;
    }
    channel
        .send(&callback(&channel, "126", "456", "").tamper("money", "600"))
        .await;
    jetstream
        .publish("topup.inbox", "unreadable".into())
        .await
        .unwrap()
        .await
        .unwrap();
    app.wait_until_settled().await;
    spend(&app).await;
    let refunded = sql
        .value("SELECT id FROM payments WHERE platform_order_id = '125'")
        .await;
    app.console()
        .post_form(
            &format!("/payments/{refunded}/refund"),
            &[("reason", "玩家申请退款")],
        )
        .await;
    for table in ["refusals", "webhook_attempts", "operator_actions"] {
        eventually(table, async || sql.count(table).await > 0).await;
    }

    app.instance(Worker).terminate().await;
    channel.deliver(&callback(&channel, "127", "456", "")).await;
    let inbox = jetstream.get_stream("TOPUP_INBOX").await.unwrap();
    let queued = inbox
        .get_last_raw_message_by_subject("topup.inbox")
        .await
        .unwrap();
    fs::write(folder.join("inbox.bin"), queued.payload).unwrap();

    let file = dump_in(folder, database);
    let _ = fs::remove_file(&file);
    if database == Database::Postgres {
        let mut dump = app.postgres().client("pg_dump");
        dump.args(["--no-owner", "--inserts", &app.database_url]);
        let text = Output::of(dump).await.expect_code(0).stdout;
        // Without psql's own commands, which older versions of it don't know.
        let lines = text
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with(['\\', '-']));
        fs::write(
            file,
            lines.map(|line| format!("{line}\n")).collect::<String>(),
        )
        .unwrap();
    } else {
        sql.execute(&format!("VACUUM INTO '{}'", file.display()))
            .await;
    }
}

fn dump_in(folder: &Path, database: Database) -> PathBuf {
    folder.join(if database == Database::Postgres {
        "postgres.sql"
    } else {
        "sqlite.db"
    })
}

async fn restore(app: &TestApp, database: Database, folder: &Path) {
    let file = dump_in(folder, database);
    if database == Database::Postgres {
        let mut load = app.postgres().client("psql");
        load.args(["-v", "ON_ERROR_STOP=1", &app.database_url, "-f"])
            .arg(file);
        Output::of(load).await.expect_code(0);
    } else {
        fs::copy(file, app.scratch.path().join("topup.db")).unwrap();
    }
}

async fn check(database: Database, folder: &Path) {
    let app = prepare(database).await;
    restore(&app, database, folder).await;
    let before = contents(&app, database).await;
    app.run(&["migrate"]).await.expect_code(0);
    let after = contents(&app, database).await;
    for (table, rows) in &before {
        for row in rows {
            let keeps = |new: &Value| {
                let kept = |column: &str| match (&**table, column) {
                    ("findings", "detail") => json!(detail_of(new)),
                    _ => new[column].clone(),
                };
                // `migrate` notes that it has seen the channels again, and a held payment has its own doubts.
                let is_free = |column: &str| {
                    column == "last_at" || (column == "detail" && row["kind"] == "held_payment")
                };
                (row.as_object().unwrap().iter())
                    .all(|(column, value)| kept(column) == *value || is_free(column))
            };
            let is_kept = match &**table {
                "notices" => after["claims"].iter().any(keeps),
                "conflicts" => (after["findings"].iter())
                    .any(|new| new["subject"] == row["subject"] && new["claim_id"].is_i64()),
                _ => after[table].iter().any(keeps),
            };
            assert!(is_kept, "{table} lost {row}");
        }
    }
    carry_on(&app, folder).await;
}

fn detail_of(finding: &Value) -> String {
    let [code, params] = ["code", "params"].map(|column| finding[column].as_str().unwrap());
    assert_ne!(code, "verbatim", "{finding}");
    topup_ledger::Detail::stored(code, params).to_string()
}

/// Goes on from where [`record`] left off.
async fn carry_on(app: &TestApp, folder: &Path) {
    assert_eq!(app.sql().await.count("payments").await, 3);
    app.run(&["audit"]).await.expect_code(0);
    crate::console::month_end::assert_movements_add_up(app).await;

    app.start().await;
    let (channel, queued) = (channel(app), fs::read(folder.join("inbox.bin")).unwrap());
    app.nats()
        .jetstream()
        .await
        .publish("topup.inbox", queued.into())
        .await
        .unwrap()
        .await
        .unwrap();
    // Whatever idempotency rests on still works: a repeat, a re-split signature, an order and a spend.
    channel
        .deliver(&callback(&channel, "123", "456", "ord-1"))
        .await;
    channel
        .deliver(&callback(&channel, "12", "3456", "ord-1"))
        .await;
    assert_eq!(place_order(app).await, 200);
    assert_eq!(spend(app).await["balance"], 95);
    app.wait_until_settled().await;

    let resplit = app
        .sql()
        .await
        .value("SELECT hold_reason FROM payments WHERE platform_order_id = '12'")
        .await;
    assert_eq!(resplit, "signature_reused,payer_differs");
    let events = app.events("dragon").await;
    let story: Vec<_> = events
        .iter()
        .map(|e| json!([e["sequence"], e["platform_order_id"], e["balance"]]))
        .collect();
    assert_eq!(
        json!(story),
        json!([
            [1, "123", 60],
            [2, "125", 120],
            [3, "125", 35],
            [4, "127", 95]
        ])
    );

    // What waited for a person can still be worked.
    assert!(
        page(app, "/review?lang=zh")
            .await
            .contains("已记录：¥6，付款人 456；后续通知：¥6，付款人 9")
    );
    for path in [
        finding_path(app, "conflict", "grant").await,
        path_of(app, "124").await + "/grant",
    ] {
        assert_eq!(act(app, &path, &[]).await, "granted");
    }
    assert_eq!(app.balance("dragon", "4399:9", "1").await, 120);
    assert!(page(app, "/refusals").await.contains("126"));
    app.run(&["audit"]).await.expect_code(0);
}

pub async fn contents(app: &TestApp, database: Database) -> BTreeMap<String, Vec<Value>> {
    // A connection from before the migration remembers the old columns of `SELECT *`.
    let sql = Sql::connect(&app.database_url).await;
    let tables = sql.rows(match database {
        Database::Postgres => {
            "SELECT tablename::text AS name FROM pg_tables WHERE schemaname = 'public'"
        }
        Database::Sqlite => "SELECT name FROM sqlite_master WHERE type = 'table'",
    });
    let mut contents = BTreeMap::new();
    for table in tables.await {
        let name = table["name"].as_str().unwrap();
        contents.insert(
            name.to_owned(),
            sql.rows(&format!("SELECT * FROM {name}")).await,
        );
    }
    contents
}
