//! Moves, refunds and rejections.

use serde_json::json;
use topup_harness::{Database, Platform, Purchase, on_both_databases};

use super::*;
use crate::order_query::ask_about;

on_both_databases!(
    a_grant_moves_with_its_product,
    parts_of_a_refund_take_coins_in_proportion
);

async fn a_grant_moves_with_its_product(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = channel.order(600).await;
    channel.pay(&purchase).await;

    let elsewhere = [("player", "4399:7"), ("server_id", "2")];
    assert_eq!(act_on(&app, &purchase, "move", &elsewhere).await, "moved");
    assert_eq!(act_on(&app, &purchase, "move", &elsewhere).await, "already");
    assert_eq!(game_holds(&app).await, holding("4399:7", "2", 60, 1));
    assert_eq!(
        (
            channel.balance(&purchase).await,
            app.balance("dragon", "4399:7", "2").await
        ),
        (0, 60)
    );

    // To the platform and to finance it is still one payment, paid once.
    channel
        .deliver(&channel.callback(&purchase).retried())
        .await;
    assert_eq!(
        ask_about(&channel, purchase.key()).await.json["status"],
        "1"
    );
    assert_eq!(totals(&app).await, json!([1, 600, 0]));
    assert_eq!(open_findings(&app).await, [""; 0]);
    let named = app.events("dragon").await[2]["platform_order_id"].clone();
    let found = app
        .api("dragon")
        .get(&format!("/payments/4399/{}", named.as_str().unwrap()))
        .await;
    assert_eq!(found.expect_status(200)["player"], "4399:7");

    assert_eq!(
        act_on(&app, &purchase, "move", &[("server_id", "3")]).await,
        "moved"
    );
    assert_eq!(game_holds(&app).await, holding("4399:7", "3", 60, 1));
    act_on(&app, &purchase, "refund", &[]).await;
    assert_eq!(game_holds(&app).await, BTreeMap::new());
    let log = app.console().get("/audit").await.text;
    assert!(
        log.contains("→ 4399:7 @ 2") && log.contains("ticket 7"),
        "{log}"
    );
}

#[tokio::test]
async fn a_player_that_checkout_would_refuse_gets_nothing() {
    let app = app()
        .toml("games.dragon.channels.junhai.require_order = true")
        .start()
        .await;
    let channel = app.channel("dragon", Platform::Junhai);
    let (granted, held) = (channel.order(600).await, channel.purchase(600));
    for (purchase, verb) in [(&granted, "move"), (&held, "grant")] {
        channel.pay(purchase).await;
        let path = format!("{}/{verb}", path_of(&app, purchase.key()).await);
        for player in ["junhai:u1", "junhai:", "junhai:x:u1", "4399:1", "u1"] {
            let response = try_action(&app, &path, &[("player", player)]).await;
            assert_eq!(response.status, 422, "{verb} to {player}");
        }
    }
    assert_eq!(app.events("dragon").await.len(), 1);
}

async fn parts_of_a_refund_take_coins_in_proportion(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = channel.order(3000).await;
    channel.pay(&purchase).await;
    let (player, path) = (
        channel.player(&purchase),
        path_of(&app, purchase.key()).await + "/refund",
    );

    for (verb, fen, left) in [
        ("refund", "1000", 200),
        ("refund", "1000", 200),
        ("chargeback", "15", 199),
    ] {
        act_on(&app, &purchase, verb, &[("amount_fen", fen)]).await;
        assert_eq!(channel.balance(&purchase).await, left);
        assert_eq!(game_holds(&app).await, holding(&player, "1", left, 1));
    }
    assert_eq!(
        ask_about(&channel, purchase.key()).await.json["status"],
        "1"
    );
    for (fen, status) in [("1986", 422), ("0", 400), ("-5", 400), ("1.5", 400)] {
        assert_eq!(
            try_action(&app, &path, &[("amount_fen", fen)]).await.status,
            status,
            "{fen}"
        );
    }

    for field in [("amount_fen", ""), ("amount_yuan", " "), ("amount", "100")] {
        for verb in ["refund", "chargeback"] {
            assert_eq!(
                refusal(&app, &purchase, verb, &[field]).await,
                400,
                "{field:?}"
            );
        }
    }

    act(&app, &path, &[("amount_fen", ""), ("amount_yuan", "19.85")]).await;
    assert_eq!(game_holds(&app).await, BTreeMap::new());
    assert_eq!(
        channel.wait_for_status(&purchase, "reversed").await["refunded_fen"],
        3000
    );
    assert_eq!(totals(&app).await, json!([1, 3000, 3000]));
}

#[tokio::test]
async fn a_rejected_payment_stays_in_view_until_its_refund_is_recorded() {
    let app = app()
        .toml("games.dragon.channels.4399.require_order = true")
        .start()
        .await;
    let channel = app.channel("dragon", Platform::P4399);
    let [refunded, rejected] = [600, 600].map(|fen| channel.purchase(fen));
    let status = async |purchase: &Purchase| {
        ask_about(&channel, purchase.key()).await.json["status"].clone()
    };

    channel.pay(&refunded).await;
    act_on(&app, &refunded, "refund", &[]).await;
    assert_eq!(
        (status(&refunded).await, open_findings(&app).await.len()),
        (json!("0"), 0)
    );
    let grant = path_of(&app, refunded.key()).await + "/grant";
    assert_eq!(try_action(&app, &grant, &[]).await.status, 409);

    channel.pay(&rejected).await;
    act_on(&app, &rejected, "reject", &[]).await;
    assert_eq!(status(&rejected).await, "-1");
    assert_eq!(open_findings(&app).await, ["refund_owed"]);
    let dismiss = finding_path(&app, "refund_owed", "dismiss").await;
    assert_eq!(try_action(&app, &dismiss, &[]).await.status, 409);
    assert!(
        app.console()
            .get("/review")
            .await
            .text
            .contains(rejected.key())
    );

    act_on(&app, &rejected, "refund", &[]).await;
    assert_eq!(
        (status(&rejected).await, open_findings(&app).await.len()),
        (json!("0"), 0)
    );
    assert_eq!(
        (game_holds(&app).await, totals(&app).await),
        (BTreeMap::new(), json!([0, 0, 0]))
    );
}

#[tokio::test]
async fn a_coupon_neither_changes_old_answers_nor_loses_a_product_unseen() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = Purchase {
        amount_fen: 2500,
        ..channel.order(3000).await
    };
    let callback = with_coupon(&channel, &purchase, "5");
    let player = channel.player(&purchase);
    channel.deliver(&callback).await;
    assert_eq!(open_findings(&app).await, ["coupon_short"]);
    let answer = ask_about(&channel, purchase.key()).await.json;
    assert_eq!(answer["money"], "25");

    app.reconfigure("games.dragon.channels.4399.add_coupon = true");
    app.reload().await;
    assert_eq!(ask_about(&channel, purchase.key()).await.json, answer);
    // As version 0.1.0 stored it.
    app.sql()
        .await
        .execute("UPDATE payments SET cash_fen = NULL")
        .await;
    assert_eq!(ask_about(&channel, purchase.key()).await.json, answer);
    channel.deliver(&callback.retried()).await;
    assert_eq!(open_findings(&app).await, ["coupon_short"]);

    act(
        &app,
        &finding_path(&app, "coupon_short", "grant").await,
        &[],
    )
    .await;
    assert_eq!(game_holds(&app).await, holding(&player, "1", 250, 1));
    assert_eq!(open_findings(&app).await, [""; 0]);
}

#[tokio::test]
async fn only_a_payment_after_a_full_one_is_a_second_payment() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let order = channel.order(600).await;
    for fen in [100, 200, 600, 100] {
        channel
            .pay(&Purchase {
                order_id: order.order_id.clone(),
                ..order.again(fen)
            })
            .await;
    }
    assert_eq!(
        told(&app, "dragon", "flag").await,
        json!(["", "", "", "second_payment"])
    );

    // A refund does not open its order again.
    let refunded = channel.order(600).await;
    channel.pay(&refunded).await;
    act_on(&app, &refunded, "refund", &[]).await;
    channel
        .pay(&Purchase {
            order_id: refunded.order_id.clone(),
            ..refunded.again(600)
        })
        .await;
    let last = app.events("dragon").await.pop().unwrap();
    assert_eq!(
        [&last["flag"], &last["product_id"]],
        ["second_payment", "gem60"]
    );
}

#[tokio::test]
async fn the_audit_checks_the_daily_totals_and_the_corrections() {
    let app = app()
        .services(&[
            topup_harness::Service::Ingress,
            topup_harness::Service::Api,
            topup_harness::Service::Console,
        ])
        .start()
        .await;
    let purchase = app.channel("dragon", Platform::Vronline).buy(600).await;
    act_on(&app, &purchase, "refund", &[("amount_fen", "100")]).await;
    let sql = app.sql().await;
    for (table, column, says) in [
        ("daily_totals", "amount_fen", "are not the sums"),
        ("daily_totals", "coins", "are not the sums"),
        ("daily_totals", "reversals", "are not the sums"),
        ("daily_totals", "day", "are not the sums"),
        ("payments", "refunded_fen", "differs from its payment"),
        ("corrections", "revision", "for each correction"),
    ] {
        app.run(&["audit"]).await.expect_code(0);
        sql.execute(&format!("UPDATE {table} SET {column} = {column} + 100"))
            .await;
        let report = app.run(&["audit"]).await.expect_code(1).stdout;
        assert!(report.contains(says), "{table}.{column}: {report}");
        sql.execute(&format!("UPDATE {table} SET {column} = {column} - 100"))
            .await;
    }
    sql.execute("DELETE FROM daily_totals").await;
    app.run(&["audit"]).await.expect_code(1);
}
