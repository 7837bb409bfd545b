//! Someone holds a lock on rows of the game `dragon`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use futures_util::future::join_all;
use serde_json::Value;
use topup_harness::Service::{Api, Ingress, Serve, Worker};
use topup_harness::{Builder, Database, Platform, Purchase, TestApp, eventually};
use topup_ledger::Ledger;

use crate::api::spend;
use crate::order_query::ask_about;
use crate::webhooks::receiver::{Mood, Receiver};

const WALLETS: &str = "wallets WHERE game = 'dragon'";

fn app() -> Builder {
    crate::app().database(Database::Postgres)
}

/// Locks `rows`, and has one of dragon's players pay over and over while tiger's players buy.
async fn tiger_is_served_while_locked(app: Builder, rows: &str) {
    let app = app.start().await;
    let [dragon, tiger] = ["dragon", "tiger"].map(|game| app.channel(game, Platform::P4399));
    let first = dragon.order(600).await;
    dragon.pay(&first).await;
    dragon.wait_for_status(&first, "fulfilled").await;
    let lock = app.sql().await.lock(rows).await;

    let (mut waiting, done) = (vec![first.again(600)], AtomicBool::new(false));
    dragon.pay(&waiting[0]).await;
    let traffic = async {
        while !done.load(Relaxed) {
            let purchase = first.again(600);
            dragon.pay(&purchase).await;
            waiting.push(purchase);
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    let others = async {
        for _ in 0..20 {
            tiger.buy(600).await;
        }
        done.store(true, Relaxed);
    };
    tokio::join!(traffic, others);
    assert_eq!(dragon.balance(&first).await, 60);
    assert_eq!(ask_about(&dragon, waiting[0].key()).await.text, "0");
    eventually("an unknown order to be denied", async || {
        ask_about(&tiger, "unknown").await.text == "-1"
    })
    .await;

    lock.commit().await.unwrap();
    app.wait_until_settled().await;
    let mut granted = platform_orders(&app.events("dragon").await[1..]);
    let mut paid: Vec<_> = waiting.iter().map(|paid| paid.key().to_owned()).collect();
    if app.copies(Worker).len() > 1 {
        // Two workers never keep the inbox's order.
        granted.sort();
        paid.sort();
    }
    assert_eq!(granted, paid);
    for table in ["parked_messages", "findings WHERE kind = 'parked_message'"] {
        assert_eq!(app.sql().await.count(table).await, 0, "{table}");
    }
    app.run(&["audit"]).await.expect_code(0);
}

fn platform_orders(events: &[Value]) -> Vec<String> {
    let id = |event: &Value| event["platform_order_id"].as_str().unwrap().to_owned();
    events.iter().map(id).collect()
}

#[tokio::test]
async fn a_wallet_with_one_worker() {
    tiger_is_served_while_locked(app().services(&[Ingress, Worker, Api]), WALLETS).await;
}

#[tokio::test]
async fn a_wallet_with_two_workers() {
    tiger_is_served_while_locked(app().services(&[Ingress, Worker, Worker, Api]), WALLETS).await;
}

#[tokio::test]
async fn a_wallet_with_standalone_ingress() {
    tiger_is_served_while_locked(app().standalone().services(&[Ingress, Api]), WALLETS).await;
}

#[tokio::test]
async fn the_game_s_own_row_in_one_process() {
    tiger_is_served_while_locked(app(), "games WHERE game = 'dragon'").await;
}

#[tokio::test]
async fn deferred_notices_wait_for_an_order_or_a_payment_and_outlive_their_process() {
    let app = app().start().await;
    let (sql, dragon) = (app.sql().await, app.channel("dragon", Platform::Junhai));
    for table in ["orders", "payments"] {
        let purchase = dragon.order(600).await;
        let unpaid = Purchase {
            paid: false,
            ..purchase.clone()
        };
        dragon.deliver(&dragon.callback(&unpaid)).await;
        dragon.wait_for_status(&purchase, "unpaid").await;
        let lock = sql.lock(&format!("{table} WHERE game = 'dragon'")).await;
        dragon.pay(&purchase).await;
        app.channel("tiger", Platform::Junhai).buy(600).await;
        eventually("the wait to be measured", async || {
            let metrics = app.metrics().await.text;
            !metrics.contains("topup_deferred_age_seconds 0\n")
        })
        .await;

        app.instance(Serve).kill();
        lock.commit().await.unwrap();
        app.start().await;
        dragon.wait_for_status(&purchase, "fulfilled").await;
        app.wait_until_settled().await;
    }
}

#[tokio::test]
async fn a_long_backlog_of_deferred_notices_is_settled_once_and_in_order() {
    let app = app()
        .standalone()
        .services(&[Ingress, Worker, Api])
        .start()
        .await;
    let sql = app.sql().await;
    app.channel("dragon", Platform::Junhai).buy(600).await;
    let lock = sql.lock("games WHERE game = 'dragon'").await;
    let ids: Vec<_> = (0..1200).map(|id| format!("order{id}")).collect();
    let notice = |id: &String| crate::model::notice("dragon", "junhai", id, "7", 600);
    let notices: Vec<_> = ids.iter().map(notice).collect();

    let ledger = Ledger::open(&app.database_url, 2).await.unwrap();
    for redelivered in [&notices[..700], &notices[600..]] {
        assert_eq!(
            ledger
                .settling()
                .settle_or_defer(redelivered)
                .await
                .unwrap(),
            []
        );
    }
    assert_eq!(sql.count("deferrals").await, 1200);
    sql.execute(
        "INSERT INTO leases (name, holder, expires_at) VALUES ('deferred claims', 0, 9e15)
         ON CONFLICT (name) DO UPDATE SET holder = 0, expires_at = 9e15",
    )
    .await;
    // No try that began under the old lease may still be waiting for the lock.
    app.reload().await;
    lock.commit().await.unwrap();
    ledger.settling().retry_deferred("dragon").await.unwrap();
    assert_eq!(
        sql.count("deferrals").await,
        1200,
        "the backlog is another's"
    );
    sql.execute("DELETE FROM leases WHERE holder = 0").await;
    app.wait_until_settled().await;

    assert_eq!(platform_orders(&app.events("dragon").await[1..]), ids);
    assert_eq!(sql.count("parked_messages").await, 0);
}

async fn wait_for_a_blocked_statement(app: &TestApp) {
    let blocked =
        "pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()";
    eventually("a statement that waits for the lock", async || {
        app.sql().await.count(blocked).await > 0
    })
    .await;
}

#[tokio::test]
async fn blocked_spends_leave_connections_for_other_games() {
    let app = app().standalone().start().await;
    let [dragon, tiger] = ["dragon", "tiger"].map(|game| app.channel(game, Platform::P4399));
    let buyers = join_all((0..30).map(|_| dragon.buy(600))).await;
    let lock = app.sql().await.lock(WALLETS).await;

    let blocked = join_all(buyers.iter().map(async |buyer| {
        let (api, player) = (app.api("dragon"), dragon.player(buyer));
        eventually("a spend", async || {
            spend(&api, &player, 10, buyer.key()).await.status == 200
        })
        .await;
        assert_eq!(dragon.balance(buyer).await, 50);
    }));
    let others = async {
        wait_for_a_blocked_statement(&app).await;
        for _ in 0..5 {
            let buyer = tiger.buy(600).await;
            let spent = spend(&app.api("tiger"), &tiger.player(&buyer), 10, buyer.key()).await;
            spent.expect_status(200);
        }
        lock.commit().await.unwrap();
    };
    tokio::join!(blocked, others);
}

#[tokio::test]
async fn a_locked_cursor_or_delivery_holds_up_no_other_game_s_events() {
    let (ours, theirs) = (
        Receiver::start(Mood::Hang).await,
        Receiver::start(Mood::Accept).await,
    );
    let app = app().toml(ours.toml("dragon")).toml(theirs.toml("tiger"));
    let app = app.start().await;
    let [dragon, tiger] = ["dragon", "tiger"].map(|game| app.channel(game, Platform::Junhai));
    let sql = app.sql().await;
    let relayed = async |game: &str, sequence: i64| {
        let cursor = format!("relay_cursors WHERE game = '{game}' AND sequence = {sequence}");
        eventually(&cursor, async || sql.count(&cursor).await == 1).await;
    };
    dragon.buy(600).await;
    ours.wait_for_requests(1).await;
    relayed("dragon", 1).await;
    let rows = "webhook_spans JOIN webhook_cursors USING (game) JOIN relay_cursors USING (game)";
    let lock = sql.lock(rows).await;
    ours.set(Mood::Accept);
    dragon.buy(600).await;

    for sequence in 1..=2 {
        tiger.buy(600).await;
        theirs.wait_until_accepted(1..=sequence).await;
        relayed("tiger", sequence).await;
        app.instance(Serve).restart().await;
    }
    lock.commit().await.unwrap();
    ours.wait_until_accepted(1..=2).await;
    relayed("dragon", 2).await;
}
