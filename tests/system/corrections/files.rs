//! Payments that only a settlement file reported.

use serde_json::json;
use topup_harness::{Database, Platform, Purchase, on_both_databases};

use super::*;
use crate::order_query::ask_about;

on_both_databases!(a_granted_row_is_withdrawn_with_no_refund);

#[tokio::test]
async fn a_withdrawn_row_is_forgotten() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = channel.purchase(600);
    for amount_fen in [60_000, 600] {
        file_row(
            &channel,
            &Purchase {
                amount_fen,
                ..purchase.clone()
            },
        )
        .await;
        assert_eq!(
            channel.wait_for_status(&purchase, "held").await["amount_fen"],
            amount_fen
        );
        assert_eq!(open_findings(&app).await, ["held_payment"]);
        assert_eq!(act_on(&app, &purchase, "withdraw", &[]).await, "withdrawn");
        assert_eq!(act_on(&app, &purchase, "withdraw", &[]).await, "already");
        assert_eq!(
            (
                channel.payment(&purchase).await,
                open_findings(&app).await.len()
            ),
            (None, 0)
        );
    }
    assert_eq!(ask_about(&channel, purchase.key()).await.text, "-1");

    channel.pay(&purchase).await;
    assert_eq!(
        game_holds(&app).await,
        holding(&channel.player(&purchase), "1", 60, 0)
    );
    let withdraw = path_of(&app, purchase.key()).await + "/withdraw";
    assert_eq!(try_action(&app, &withdraw, &[]).await.status, 409);
}

#[tokio::test]
async fn the_callback_for_a_rejected_row_can_still_be_granted() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let purchase = channel.order(600).await;
    file_row(
        &channel,
        &Purchase {
            amount_fen: 60_000,
            ..purchase.clone()
        },
    )
    .await;
    act_on(&app, &purchase, "reject", &[]).await;

    channel.pay(&purchase).await;
    assert_eq!(
        channel.wait_for_status(&purchase, "held").await["hold_reason"],
        "rejected_before"
    );
    assert_eq!(open_findings(&app).await, ["held_payment"]);
    let withdraw = path_of(&app, purchase.key()).await + "/withdraw";
    assert_eq!(try_action(&app, &withdraw, &[]).await.status, 409);
    act_on(&app, &purchase, "grant", &[]).await;
    assert_eq!(
        game_holds(&app).await,
        holding(&channel.player(&purchase), "1", 60, 1)
    );
}

#[tokio::test]
async fn a_recovered_payment_is_granted_as_an_order_that_fits() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let (lost, dearer, paid) = (
        channel.order(600).await,
        channel.order(3000).await,
        channel.order(600).await,
    );
    let elsewhere = app.channel("dragon", Platform::Vronline).order(600).await;
    channel.pay(&paid).await;
    act_on(&app, &paid, "refund", &[]).await;
    file_row(&channel, &lost).await;

    let path = path_of(&app, lost.key()).await;
    let (page, grant) = (app.console().get(&path).await.text, path + "/grant");
    for (order, status) in [(&dearer, 422), (&elsewhere, 422), (&paid, 409)] {
        assert!(!page.contains(&order.order_id));
        assert_eq!(
            try_action(&app, &grant, &[("order_id", &order.order_id)])
                .await
                .status,
            status
        );
    }
    assert!(page.contains(&lost.order_id), "{page}");
    act(&app, &grant, &[("order_id", &lost.order_id)]).await;

    channel.pay(&lost).await;
    assert_eq!(
        game_holds(&app).await,
        holding(&channel.player(&lost), "1", 60, 1)
    );
    assert_eq!(open_findings(&app).await, [""; 0]);
    let order = app
        .api("dragon")
        .get(&format!("/orders/{}", lost.order_id))
        .await
        .json;
    assert_eq!(
        (&order["status"], &order["payments"][0]["platform_order_id"]),
        (&"paid".into(), &lost.key().into())
    );
}

#[tokio::test]
async fn a_late_callback_that_names_another_wallet_or_an_order_is_a_conflict() {
    for (platform, has_order, same_player) in [
        (Platform::P4399H5, false, false),
        (Platform::P4399H5, true, false),
        (Platform::P4399, true, true),
    ] {
        let app = app().start().await;
        let channel = app.channel("dragon", platform);
        let purchase = if has_order {
            channel.order(600).await
        } else {
            channel.purchase(600)
        };
        let player = channel.player(&purchase);
        let guess = if same_player {
            player.clone()
        } else {
            format!("{platform}:7")
        };
        file_row(&channel, &purchase).await;
        act_on(
            &app,
            &purchase,
            "grant",
            &[("player", &guess), ("server_id", "1")],
        )
        .await;

        channel.pay(&purchase).await;
        channel.pay(&purchase).await;
        assert_eq!(open_findings(&app).await, ["conflict"], "{platform}");
        // It is the same money, so granting the notice moves the grant and adds nothing.
        for _ in 0..2 {
            act(&app, &finding_path(&app, "conflict", "grant").await, &[]).await;
        }
        assert_eq!(
            game_holds(&app).await,
            holding(&player, "1", 60, has_order.into()),
            "{platform}"
        );
        assert_eq!(open_findings(&app).await, [""; 0]);
    }
}

async fn file_and_grant(
    channel: &Channel<'_>,
    purchase: &Purchase,
    amount_fen: i64,
    to: &[(&str, &str)],
) -> String {
    file_row(
        channel,
        &Purchase {
            amount_fen,
            ..purchase.clone()
        },
    )
    .await;
    let latest = channel
        .app
        .sql()
        .await
        .value("SELECT max(id) FROM payments")
        .await;
    let path = format!("/payments/{latest}");
    assert_eq!(
        act(channel.app, &format!("{path}/grant"), to).await,
        "granted"
    );
    path
}

async fn a_granted_row_is_withdrawn_with_no_refund(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = channel.order(600).await;
    let order = format!("/orders/{}", purchase.order_id);
    for fen in [60_000, 600, 600] {
        let path = file_and_grant(
            &channel,
            &purchase,
            fen,
            &[("order_id", &purchase.order_id)],
        )
        .await;
        let withdraw = format!("{path}/withdraw");
        assert!(page(&app, &path).await.contains(&withdraw));
        for done in ["withdrawn", "already"] {
            assert_eq!(act(&app, &withdraw, &[("submission", done)]).await, done);
        }
        assert_eq!(
            (game_holds(&app).await, totals(&app).await),
            (BTreeMap::new(), json!([0, 0, 0]))
        );
        assert_eq!(app.api("dragon").get(&order).await.json["status"], "unpaid");
    }
    assert_eq!(
        channel.wait_for_status(&purchase, "reversed").await["refunded_fen"],
        0
    );

    channel.pay(&purchase).await;
    channel.pay(&purchase).await;
    channel.wait_for_status(&purchase, "fulfilled").await;
    assert_eq!(
        game_holds(&app).await,
        holding(&channel.player(&purchase), "1", 60, 1)
    );
    assert_eq!(
        (totals(&app).await, open_findings(&app).await.len()),
        (json!([1, 600, 0]), 0)
    );
    assert_eq!(ask_about(&channel, purchase.key()).await.json["money"], "6");
    app.run(&["statement", "dragon", "4399", "rows.csv"])
        .await
        .expect_code(0);
}

#[tokio::test]
async fn the_platforms_notice_replaces_a_row_in_the_wrong_unit_or_a_guess_that_was_refunded() {
    for (fen, is_refunded, sums) in [(60_000, false, [1, 600, 0]), (600, true, [2, 1200, 600])] {
        let app = app().start().await;
        let channel = app.channel("dragon", Platform::P4399);
        let purchase = channel.purchase(600);
        file_and_grant(
            &channel,
            &purchase,
            fen,
            &[("player", "4399:11"), ("server_id", "1")],
        )
        .await;
        if is_refunded {
            act_on(&app, &purchase, "refund", &[]).await;
        }
        channel.pay(&purchase).await;
        assert_eq!(open_findings(&app).await, ["conflict"]);

        let grant = finding_path(&app, "conflict", "grant").await;
        for done in ["granted", "already"] {
            assert_eq!(act(&app, &grant, &[("submission", done)]).await, done);
            channel.pay(&purchase).await;
        }
        assert_eq!(
            game_holds(&app).await,
            holding(&channel.player(&purchase), "1", 60, 0)
        );
        assert_eq!(
            (totals(&app).await, open_findings(&app).await.len()),
            (json!(sums), 0)
        );
    }
}

#[tokio::test]
async fn a_row_and_a_coupon_together_pay_an_order() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = Purchase {
        amount_fen: 2500,
        ..channel.order(3000).await
    };
    file_row(&channel, &purchase).await;
    let with = |coupon| [("order_id", &*purchase.order_id), ("coupon_yuan", coupon)];
    for short in ["", "4.99"] {
        assert_eq!(refusal(&app, &purchase, "grant", &with(short)).await, 422);
    }
    act_on(&app, &purchase, "grant", &with("5")).await;

    let callback = with_coupon(&channel, &purchase, "5");
    channel.deliver(&callback).await;
    assert_eq!(
        game_holds(&app).await,
        holding(&channel.player(&purchase), "1", 250, 1)
    );
    assert_eq!(
        (totals(&app).await, open_findings(&app).await.len()),
        (json!([1, 2500, 0]), 0)
    );
}

#[tokio::test]
async fn a_held_row_shows_its_denial_and_any_order_that_may_fit() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let lost = channel.order(600).await;
    for _ in 0..20 {
        channel.order(600).await;
    }
    topup_harness::eventually("-1", async || {
        ask_about(&channel, lost.key()).await.text == "-1"
    })
    .await;
    file_row(&channel, &lost).await;
    assert!(page(&app, "/review").await.contains("was answered -1"));

    let path = path_of(&app, lost.key()).await;
    let whose = format!("whose={}", lost.user_id);
    for (query, is_listed) in [
        ("", false),
        (&*whose, true),
        (&format!("{whose}&to=2020-01-01"), false),
    ] {
        let shown = page(&app, &format!("{path}?{query}")).await;
        assert_eq!(shown.contains(&lost.order_id), is_listed, "{query}");
    }
}
