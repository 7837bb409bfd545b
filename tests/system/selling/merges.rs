//! Merging servers. `MERGE_WALLETS=100000` runs the test under traffic at that size.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use futures_util::future::try_join_all;
use serde_json::json;
use topup_harness::{Database, Platform, Service, eventually_within, on_both_databases};
use topup_ledger::Ledger;

use super::*;
use crate::corrections::{act_on, app};

on_both_databases!(
    wallets_join_through_a_chain_of_merges,
    a_spend_sees_the_whole_wallet_before_its_coins_have_moved,
    a_merge_loses_nothing_under_traffic
);

async fn merge(app: &TestApp, server_id: &str, into: &str) -> Response {
    app.api("dragon")
        .post(
            &format!("/servers/{server_id}/merge"),
            &json!({"into": into}),
        )
        .await
}

/// Merges server 1 into 2, and moves no coins yet.
async fn record_merge(ledger: &Ledger) {
    let merges = ledger.game("dragon").merges();
    merges.merge_server("1", "2", None).await.unwrap();
}

async fn wallets_join_through_a_chain_of_merges(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let offer = json!({"once": "first"});
    let bought = order(&channel, channel.purchase(600), offer.clone()).await;
    let on = |server_id: &str, fen| Purchase {
        server_id: server_id.into(),
        ..bought.again(fen)
    };
    let (late, player) = (
        order(&channel, on("3", 600), offer.clone()).await,
        channel.player(&bought),
    );
    let spend = |key, server_id: &str| {
        change(
            &app,
            &player,
            "spend",
            key,
            json!({"server_id": server_id, "coins": 10}),
        )
    };
    channel.pay(&bought).await;
    spend("before", "1").await.expect_status(200);
    let other_game = app.channel("tiger", Platform::Junhai);
    let untouched = other_game.buy(600).await;

    for (from, into, now) in [
        ("1", "2", "2"),
        ("2", "3", "3"),
        ("1", "2", "3"),
        ("1", "3", "3"),
    ] {
        assert_eq!(
            merge(&app, from, into).await.expect_status(200)["into"],
            now
        );
    }
    for (from, into, status) in [
        ("3", "1", 422),
        ("4", "4", 422),
        ("4", "", 422),
        ("1", "4", 409),
    ] {
        assert_eq!(
            merge(&app, from, into).await.expect_status(status)["field"],
            "into"
        );
    }
    try_order(&channel, &on("3", 600), offer)
        .await
        .expect_status(409);
    channel.pay(&late).await;
    channel.pay(&on("1", 100)).await;
    assert_eq!(spend("before", "1").await.json["balance"], 50);
    assert_eq!(spend("after", "2").await.json["balance"], 110);
    act_on(&app, &bought, "refund", &[]).await;

    assert_eq!(
        events(&app, &["server_id", "balance", "first_payment", "flag"]).await,
        json!([
            ["1", 60, true, ""],
            ["3", 110, false, "once_used"],
            ["3", 120, false, ""],
            ["3", 50, false, ""]
        ])
    );
    assert_eq!(app.balance("dragon", &player, "1").await, 50);
    assert_eq!(
        app.sql()
            .await
            .count("wallets WHERE game = 'tiger' AND server_id = '1'")
            .await,
        1
    );
    assert_eq!(other_game.balance(&untouched).await, 60);
    app.run(&["audit"]).await.expect_code(0);
}

async fn a_spend_sees_the_whole_wallet_before_its_coins_have_moved(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let on_one = channel.buy(600).await;
    let on_two = Purchase {
        server_id: "2".into(),
        ..on_one.again(600)
    };
    channel.pay(&on_two).await;
    app.wait_for_events("dragon", 2).await;
    let ledger = Ledger::open(&app.database_url, 2).await.unwrap();
    record_merge(&ledger).await;

    let body = json!({"server_id": "2", "coins": 10});
    let spent = change(&app, &channel.player(&on_one), "spend", "key", body).await;
    assert_eq!(spent.expect_status(200)["balance"], 110);
}

#[tokio::test]
async fn asking_again_starts_no_second_pass_over_the_wallets() {
    let app = app().services(&[Service::Api]).start().await;
    let ledger = Ledger::open(&app.database_url, 2).await.unwrap();
    let paid = crate::model::notice("dragon", "vronline", "t1", "1", 600);
    ledger.settling().settle(&[paid]).await.unwrap();
    record_merge(&ledger).await;
    let sql = app.sql().await;
    sql.execute(
        "CREATE TRIGGER one_pass BEFORE UPDATE ON merges WHEN OLD.finished_at IS NOT NULL
         BEGIN SELECT RAISE(ABORT, 'a second pass'); END",
    )
    .await;

    let requests = (0..8).map(|_| ledger.game("dragon").merges().finish());
    try_join_all(requests).await.unwrap();
    let moved = "wallets WHERE server_id = '2' AND balance = 60";
    assert_eq!(sql.count(moved).await, 1);
}

async fn a_merge_loses_nothing_under_traffic(database: Database) {
    let count: i64 = std::env::var("MERGE_WALLETS").map_or(1200, |count| count.parse().unwrap());
    let app = app().database(database).start().await;
    let ledger = Ledger::open(&app.database_url, 2).await.unwrap();
    let paid =
        |n: i64| crate::model::notice("dragon", "vronline", &format!("t{n}"), &n.to_string(), 600);
    for batch in Vec::from_iter((0..count).map(paid)).chunks(1000) {
        ledger.settling().settle(batch).await.unwrap();
    }

    let (channel, done) = (
        app.channel("dragon", Platform::Vronline),
        AtomicBool::new(false),
    );
    let traffic = async {
        let mut rounds = 0;
        while rounds < 5 || (rounds < count && !done.load(Relaxed)) {
            // From the end, so that these wallets are touched before the merge comes to them.
            let purchase = Purchase {
                user_id: (count - 1 - rounds).to_string(),
                ..channel.purchase(600)
            };
            channel.pay(&purchase).await;
            channel.wait_for_status(&purchase, "fulfilled").await;
            let (player, body) = (
                channel.player(&purchase),
                json!({"server_id": "1", "coins": 100}),
            );
            assert_eq!(
                change(&app, &player, "spend", &player, body)
                    .await
                    .expect_status(200)["balance"],
                20
            );
            rounds += 1;
        }
        rounds
    };
    let merging = async {
        let started = std::time::Instant::now();
        eventually_within(Duration::from_secs(600), "the merge", async || {
            merge(&app, "1", "2").await.expect_status(200)["finished"] == true
        })
        .await;
        println!("{count} wallets merged in {:?}", started.elapsed());
        done.store(true, Relaxed);
    };
    let (rounds, ()) = tokio::join!(traffic, merging);

    let sql = app.sql().await;
    assert_eq!(
        sql.count("wallets WHERE server_id = '1' AND balance <> 0")
            .await,
        0
    );
    let coins = sql
        .value("SELECT CAST(sum(balance) AS BIGINT) FROM wallets")
        .await;
    assert_eq!(coins, 60 * count - 40 * rounds);
    assert_eq!(
        sql.count("outbox WHERE body LIKE '%\"first_payment\":true%'")
            .await,
        count
    );
    app.run(&["audit"]).await.expect_code(0);
}

#[tokio::test]
async fn during_a_merge_spends_share_the_games_lock_or_do_without_it() {
    let app = app().database(Database::Postgres).prepare().await;
    app.run(&["migrate"]).await.expect_code(0);
    let (ledger, sql) = (
        Ledger::open(&app.database_url, 4).await.unwrap(),
        app.sql().await,
    );
    let paid =
        |n: i64| crate::model::notice("dragon", "vronline", &format!("t{n}"), &n.to_string(), 600);
    ledger
        .settling()
        .settle(&Vec::from_iter((0..60).map(paid)))
        .await
        .unwrap();
    record_merge(&ledger).await;
    let spend_all = async |server_id: &str, balance| {
        let spend = async |n| {
            let (player, key) = (format!("vronline:{n}"), format!("{balance}/{n}"));
            let wallet = ledger.game("dragon").wallet(&player, server_id);
            wallet.spend(10.try_into().unwrap(), &key).await
        };
        let spent = try_join_all((0..60).map(spend)).await.unwrap();
        assert_eq!(spent, [topup_ledger::Spent::Done { balance }; 60]);
    };

    spend_all("2", 50).await;
    let transactions = sql
        .count("(SELECT DISTINCT CAST(xmin AS TEXT) FROM spends) each")
        .await;
    assert!(transactions <= 10, "{transactions} transactions");

    // These players' coins have moved, so a page of the merge that holds the lock is nothing to them.
    let _page = sql.lock("games").await;
    spend_all("1", 40).await;
    spend_all("2", 30).await;
}
