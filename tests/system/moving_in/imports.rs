//! `topup import`.

use serde_json::json;
use topup_harness::{Channel, Database, Output, Platform, Purchase, TestApp, on_both_databases};

use super::switch;
use crate::corrections::{act_on, app, open_findings, page, path_of, refusal, told, totals};
use crate::order_query::ask_about;

on_both_databases!(
    an_imported_payment_is_known_and_makes_nothing,
    a_resume_grants_only_what_no_import_lists,
    a_row_that_disagrees_with_the_ledger_stops_all,
    opening_balances_are_added_once,
    callbacks_that_race_an_import_are_imported_or_reported,
);

const HEADINGS: &str = "platform_order_id,user_id,server_id,amount_yuan,paid_at";

async fn import(app: &TestApp, what: &str, file: impl AsRef<[u8]>) -> Output {
    std::fs::write(app.scratch.path().join("old.csv"), file).unwrap();
    let mut arguments = Vec::from_iter(["import"].into_iter().chain(what.split(' ')));
    arguments.push("old.csv");
    app.run(&arguments).await
}

fn row(purchase: &Purchase) -> String {
    let payer = purchase.player("").split_off(1);
    format!(
        "{},{payer},{},{},2025-11-30 18:00:00",
        purchase.key(),
        purchase.server_id,
        purchase.yuan()
    )
}

async fn import_paid(channel: &Channel<'_>, paid: &[&Purchase]) -> Output {
    let rows = String::from_iter(paid.iter().map(|purchase| row(purchase) + "\n"));
    import(
        channel.app,
        &format!("payments dragon {}", channel.name),
        format!("{HEADINGS}\n{rows}"),
    )
    .await
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

#[tokio::test]
async fn a_retry_grants_nothing_on_any_of_the_five() {
    let app = app().start().await;
    for platform in Platform::ALL {
        let channel = app.channel("dragon", platform);
        let old = channel.purchase(600);
        import_paid(&channel, &[&old]).await.expect_code(0);
        channel.pay(&old).await;
        let payment = channel.payment(&old).await.unwrap();
        assert_eq!(
            [&payment["status"], &payment["source"]],
            ["fulfilled", "import"]
        );
    }
    assert_eq!(
        app.sql()
            .await
            .count("claims WHERE outcome = 'duplicate'")
            .await,
        5
    );
    assert_eq!(
        (app.events("dragon").await, open_findings(&app).await),
        (vec![], vec![])
    );
}

async fn an_imported_payment_is_known_and_makes_nothing(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let old = channel.purchase(3000);
    let file = format!(
        "{HEADINGS},order_id,product_id,coins,once\n{},A7,card,330,first\n",
        row(&old)
    );
    let dry = import(&app, "payments dragon 4399 --dry-run", &file)
        .await
        .expect_code(0);
    assert_has(
        &dry.stdout,
        &["Rows read: 1, for ¥30.00.", "Would import: 1."],
    );
    assert_eq!(channel.payment(&old).await, None);
    assert_has(
        &import(&app, "payments dragon 4399", &file)
            .await
            .expect_code(0)
            .stdout,
        &["Imported: 1."],
    );
    assert_has(
        &import_paid(&channel, &[&old]).await.expect_code(0).stdout,
        &["Imported: 0.", "Imported before: 1."],
    );

    channel.pay(&old).await;
    assert_eq!(
        channel.payment(&old).await.unwrap()["created_at"],
        "2025-11-30T10:00:00Z"
    );
    assert_eq!(
        (channel.balance(&old).await, totals(&app).await),
        (0, json!([0, 0, 0]))
    );
    let answer = ask_about(&channel, old.key()).await.json;
    assert_eq!(
        [&answer["status"], &answer["time"]],
        ["1", "2025-11-30 18:00:00"]
    );
    let path = path_of(&app, old.key()).await;
    for query in [
        old.key(),
        &old.user_id,
        "A7",
        "&game=dragon&status=fulfilled&from=2025-11-30&to=2025-11-30",
    ] {
        assert_has(&page(&app, &format!("/payments?q={query}")).await, &[&path]);
    }
    assert_has(
        &page(&app, &path).await,
        &["Delivered by the earlier system"],
    );
    assert_has(&page(&app, "/audit").await, &["topup import old.csv"]);

    let mut offer = channel.order_body(&old.again(600));
    offer["once"] = json!("first");
    assert_eq!(
        app.api("dragon")
            .post("/orders", &offer)
            .await
            .expect_status(409)["reason"],
        "once_used"
    );
    let on_another_server = Purchase {
        server_id: "2".into(),
        ..old.again(600)
    };
    for purchase in [old.again(600), on_another_server, channel.purchase(600)] {
        channel.pay(&purchase).await;
    }
    assert_eq!(
        told(&app, "dragon", "first_payment").await,
        json!([false, true, true])
    );

    assert_eq!(
        refusal(&app, &old, "move", &[("server_id", "2")]).await,
        409
    );
    assert_eq!(
        act_on(&app, &old, "refund", &[("amount_yuan", "10")]).await,
        "refunded"
    );
    assert_has(
        &page(&app, "/review").await,
        &["¥10 of it is refunded", "110 coins"],
    );
    act_on(&app, &old, "chargeback", &[]).await;
    channel.pay(&old).await;
    let payment = channel.payment(&old).await.unwrap();
    assert_eq!(
        (&payment["status"], &payment["refunded_fen"]),
        (&json!("reversed"), &json!(3000))
    );
    assert_eq!(
        (channel.balance(&old).await, totals(&app).await),
        (60, json!([3, 1800, 0]))
    );
    assert_eq!(open_findings(&app).await, ["import_refunded"]);
    app.api("dragon")
        .post("/orders", &offer)
        .await
        .expect_status(201);

    std::fs::write(
        app.scratch.path().join("bill.csv"),
        format!("订单号,金额（元）\n{},30\n", old.key()),
    )
    .unwrap();
    let compared = app
        .run(&["statement", "dragon", "4399", "bill.csv", "--json"])
        .await;
    assert_has(&compared.stdout, &[r#""missing_here":[]"#]);
    app.run(&["audit"]).await.expect_code(0);
}

async fn a_resume_grants_only_what_no_import_lists(database: Database) {
    let app = app()
        .database(database)
        .toml("games.dragon.channels.4399.require_order = true")
        .start()
        .await;
    let channel = app.channel("dragon", Platform::P4399);
    let ordered = |order_id: &str| Purchase {
        order_id: order_id.into(),
        ..channel.purchase(600)
    };
    let (delivered, owed, unpaid, both) = (
        ordered("A1"),
        ordered("A2"),
        ordered("A3"),
        channel.order(600).await,
    );
    channel.pay(&both).await;
    switch(&channel, "pause").await;
    for purchase in [&delivered, &owed] {
        channel.pay(purchase).await;
    }
    assert_has(
        &page(&app, "/channels/dragon/4399").await,
        &["resuming grants: 0,"],
    );

    let mut orders =
        "order_id,player,amount_fen,product_id,product_name,server_id,coins\n".to_owned();
    for purchase in [&delivered, &owed, &unpaid] {
        orders += &format!(
            "{},{},600,card,月卡,1,75\n",
            purchase.order_id,
            channel.player(purchase)
        );
    }
    assert_has(
        &import(&app, "orders dragon 4399", &orders)
            .await
            .expect_code(0)
            .stdout,
        &["Imported: 3."],
    );
    let report = import_paid(&channel, &[&delivered, &both])
        .await
        .expect_code(0)
        .stdout;
    assert_has(
        &report,
        &[
            "now marked as delivered: 1.",
            "Delivered by both systems",
            &format!("row 3: {}", both.key()),
        ],
    );
    assert_has(
        &page(&app, "/channels/dragon/4399").await,
        &["resuming grants: 1, for ¥6.00 and 75 coins"],
    );

    assert_eq!(switch(&channel, "resume").await.get(..5), Some("resum"));
    app.wait_for_events("dragon", 2).await;
    channel.pay(&unpaid).await;
    app.wait_for_events("dragon", 3).await;
    assert_eq!(
        told(&app, "dragon", "order_id").await,
        json!([both.order_id, "A2", "A3"])
    );
    assert_eq!(told(&app, "dragon", "coins").await, json!([60, 75, 75]));
    assert_eq!(
        app.api("dragon").get("/orders/A1").await.json["status"],
        "paid"
    );
    assert_eq!(open_findings(&app).await, ["delivered_twice"]);

    assert_has(
        &import(&app, "orders dragon 4399", &orders)
            .await
            .expect_code(0)
            .stdout,
        &["Imported before: 3."],
    );
    let other_terms = import(&app, "orders dragon 4399", orders.replace(",600,", ",700,")).await;
    assert_has(
        &other_terms.expect_code(1).stderr,
        &["row 2: A1 disagrees", "card for ¥6,"],
    );
    let same = json!({
        "channel": "4399", "order_id": "A3", "player": channel.player(&unpaid), "amount_fen": 600,
        "product_id": "card", "product_name": "月卡", "server_id": "1", "coins": 75,
    });
    app.api("dragon")
        .post("/orders", &same)
        .await
        .expect_status(200);
    app.run(&["audit"]).await.expect_code(0);
}

async fn a_row_that_disagrees_with_the_ledger_stops_all(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let (granted, old) = (channel.buy(600).await, channel.purchase(600));
    import_paid(&channel, &[&old]).await.expect_code(0);
    // More than a page comes before it.
    let new = Vec::from_iter((0..1200).map(|_| channel.purchase(600)));
    for (wrong, cause) in [
        (
            Purchase {
                amount_fen: 700,
                ..granted.clone()
            },
            "which has ¥6 from the user",
        ),
        (
            Purchase {
                user_id: "9".into(),
                ..old.clone()
            },
            &*old.user_id,
        ),
        (
            Purchase {
                server_id: "9".into(),
                ..old.clone()
            },
            "another server_id",
        ),
    ] {
        let refused = import_paid(&channel, &Vec::from_iter(new.iter().chain([&wrong])))
            .await
            .expect_code(1);
        assert_has(
            &refused.stderr,
            &[
                "nothing was imported",
                &format!("row 1202: {}", wrong.key()),
                cause,
            ],
        );
    }
    assert_eq!(app.sql().await.count("payments").await, 2);
}

#[tokio::test]
async fn a_bad_row_is_named_and_nothing_is_imported() {
    let app = app().start().await;
    let rows = [
        (",1,1,6,2025-01-01", "platform_order_id is empty"),
        ("1.23457E+17,1,1,6,2025-01-01", "spreadsheet"),
        ("b,,1,6,2025-01-01", "user_id is empty"),
        ("c,NULL,1,6,2025-01-01", "user_id is empty"),
        ("d,张三,1,6,2025-01-01", "user_id \"张三\""),
        ("e,1,1,-6,2025-01-01", "not more than zero"),
        ("f,1,1,6.001,2025-01-01", "fraction of a fen"),
        ("g,1,1,1,234.50,2025-01-01", "more cells"),
        ("h,1,1,6,0000-00-00 00:00:00", "not a time"),
        ("i,1,1,6,1970-01-01 08:00:00", "not a time"),
        ("j,1,1,6,2090-01-01", "in the future"),
        ("k\0,1,1,6,2025-01-01", "control characters"),
        ("a,1,1,7,2025-01-01", "the id of row 2"),
        ("l,1,1,6,\"2025-01-01", "quote"),
    ];
    let file = format!(
        "{HEADINGS}\na,1,1,6,2025-01-01\n{}",
        rows.map(|(row, _)| row).join("\n")
    );
    let refused = import(&app, "payments dragon 4399", file)
        .await
        .expect_code(1)
        .stderr;
    for (number, (row, cause)) in (3..).zip(rows) {
        let line = refused
            .lines()
            .find(|line| line.contains(&format!("row {number}:")));
        assert!(
            line.is_some_and(|line| line.contains(cause)),
            "{row}:\n{refused}"
        );
    }
    let good = format!("{HEADINGS}\na,1,1,6,2025-01-01");
    for (what, file, cause) in [
        ("payments dragon junhai", good.clone(), "a colon"),
        ("payments dragon nope", good.clone(), "no channel \"nope\""),
        (
            "payments dragon 4399",
            good.replace("paid_at", "paid_at,channel") + ",junhai",
            "is not 4399",
        ),
        (
            "payments dragon 4399",
            good.replace("paid_at", "paid_at,status") + ",0",
            "--ignore-column",
        ),
        (
            "orders dragon 4399",
            "order_id,player,amount_fen,product_id\nA,vronline:1,600,p".into(),
            "must start with",
        ),
        (
            "balances dragon",
            "player,server_id,coins\n4399:1,1,-5".into(),
            "whole number",
        ),
        (
            "balances dragon",
            "player,server_id,coins\n4399:1,S1,5".into(),
            "server_id \"S1\"",
        ),
        (
            "payments dragon 4399",
            format!("{HEADINGS}\nS,1,1服,6,2026-11-01\n"),
            "server_id \"1服\"",
        ),
        (
            "balances dragon",
            "player,server_id,coins\n4399:1,,5\n4399:1,0,5".into(),
            "add them up",
        ),
    ] {
        assert_has(
            &import(&app, what, file).await.expect_code(1).stderr,
            &[cause],
        );
    }
    for table in ["payments", "orders", "wallets", "operator_actions"] {
        assert_eq!(app.sql().await.count(table).await, 0, "{table}");
    }
}

async fn opening_balances_are_added_once(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let paid = channel.buy(600).await;
    let player = channel.player(&paid);
    app.api("dragon")
        .post("/servers/2/merge", &json!({"into": "1"}))
        .await
        .expect_status(200);
    let file = format!(
        "player,server_id,coins\n{player},1,500\n{player},2,40.00\n4399:8,,7\n4399:9,1,0\n"
    );
    assert_has(
        &import(&app, "balances dragon", &file)
            .await
            .expect_code(0)
            .stdout,
        &["547 coins", "Imported: 3."],
    );
    assert_has(
        &import(&app, "balances dragon", &file)
            .await
            .expect_code(0)
            .stdout,
        &["Imported before: 3."],
    );
    for (row, cause) in [
        ("4399:8,0,9", "an opening balance of 7"),
        ("4399:7,1,9007199254740991\n4399:7,2,1", "no room"),
    ] {
        let refused = import(
            &app,
            "balances dragon",
            format!("player,server_id,coins\n{row}"),
        )
        .await;
        assert_has(&refused.expect_code(1).stderr, &[cause]);
    }

    assert_eq!(
        (
            channel.balance(&paid).await,
            app.balance("dragon", "4399:8", "0").await
        ),
        (600, 7)
    );
    assert_eq!(
        (
            app.events("dragon").await.len(),
            app.sql().await.count("credits").await
        ),
        (1, 0)
    );
    assert_has(
        &page(&app, "/players/dragon/4399:8").await,
        &["Opening balance"],
    );
    app.run(&["audit"]).await.expect_code(0);
    app.sql()
        .await
        .execute("UPDATE opening_balances SET coins = 8 WHERE coins = 7")
        .await;
    app.run(&["audit"]).await.expect_code(1);
}

async fn callbacks_that_race_an_import_are_imported_or_reported(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let old = Vec::from_iter((0..2500).map(|_| channel.purchase(600)));
    let retries = async {
        for purchase in old.iter().step_by(25) {
            channel.pay(purchase).await;
        }
    };
    let all = Vec::from_iter(&old);
    let (imported, ()) = tokio::join!(import_paid(&channel, &all), retries);
    imported.expect_code(0);
    app.wait_until_settled().await;
    let (sql, granted) = (app.sql().await, app.events("dragon").await.len() as i64);
    assert_eq!(
        sql.count("payments WHERE status = 'imported'").await + granted,
        2500
    );
    assert_eq!(
        sql.count("findings WHERE kind = 'delivered_twice'").await,
        granted
    );
    app.run(&["audit"]).await.expect_code(0);
}
