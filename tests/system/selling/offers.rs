//! An order's `coins` and `once`.

use futures_util::future::join_all;
use serde_json::json;
use topup_harness::Service::{Api, Console, Ingress};
use topup_harness::{Database, Platform, on_both_databases};

use super::*;
use crate::corrections::{act_on, app, open_findings};

on_both_databases!(a_key_is_honoured_once_under_a_race_until_a_full_refund);

#[tokio::test]
async fn an_order_grants_its_own_coins_whatever_the_configuration_later_says() {
    let app = app()
        .toml("games.dragon.bonus = [{ min_yuan = 1, coins = 7 }]")
        .start()
        .await;
    let channel = app.channel("dragon", Platform::Junhai);
    let mut purchases = Vec::new();
    for (fields, amount_fen) in [
        (json!({"coins": 1000}), 3000),
        (json!({"coins": 0}), 3000),
        (json!({"coins": 1000}), 3550),
        (json!({"coins": 1000}), 2999),
        (json!({"coins": null}), 3000),
    ] {
        purchases.push(Purchase {
            amount_fen,
            ..order(&channel, channel.purchase(3000), fields).await
        });
    }
    app.reconfigure("games.dragon.coins_per_yuan = 100");
    app.reload().await;
    for purchase in &purchases {
        channel.pay(purchase).await;
    }
    assert_eq!(
        events(&app, &["coins", "product_id"]).await,
        json!([
            [1000, "gem60"],
            [0, "gem60"],
            [1055, "gem60"],
            [299, ""],
            [3007, "gem60"]
        ])
    );
    app.run(&["audit"]).await.expect_code(0);
}

#[tokio::test]
async fn bad_terms_are_named_and_other_terms_are_another_order() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let purchase = channel.purchase(600);
    for (field, value) in [
        ("coins", json!(-1)),
        ("coins", json!(1.5)),
        ("coins", json!(1_i64 << 53)),
        ("once", json!("")),
        ("once", json!(7)),
    ] {
        let problem = try_order(&channel, &purchase, json!({field: value}))
            .await
            .expect_status(422);
        assert_eq!(problem["field"], field);
    }
    assert_eq!(app.sql().await.count("orders").await, 0);
    for (coins, status) in [(5, 201), (5, 200), (6, 409)] {
        try_order(
            &channel,
            &purchase,
            json!({"order_id": "o1", "coins": coins}),
        )
        .await
        .expect_status(status);
    }
}

async fn a_key_is_honoured_once_under_a_race_until_a_full_refund(database: Database) {
    let app = app()
        .database(database)
        .services(&[Ingress, Ingress, Api, Console])
        .start()
        .await;
    let channel = app.channel("dragon", Platform::Junhai);
    let (player, offer) = (channel.purchase(600), json!({"coins": 120, "once": "首充"}));
    let wallet = format!("/wallets/{}?server_id=1", channel.player(&player));
    let used = async || app.api("dragon").get(&wallet).await.json["once"].clone();
    let short = order(&channel, player.again(600), offer.clone()).await;
    channel
        .pay(&Purchase {
            amount_fen: 100,
            ..short
        })
        .await;
    assert_eq!(used().await, json!(null));

    let mut racers = Vec::new();
    for _ in 0..6 {
        racers.push(order(&channel, player.again(600), offer.clone()).await);
    }
    let ingresses = app.copies(Ingress).into_iter().cycle();
    join_all(
        racers
            .iter()
            .zip(ingresses)
            .map(async |(purchase, ingress)| {
                let (url, callback) =
                    (channel.callback_url_at(ingress), channel.callback(purchase));
                assert!(app.courier.deliver(&url, &callback).await.acknowledged);
            }),
    )
    .await;
    app.wait_until_settled().await;

    let mut expected = vec![json!([10, "", ""]), json!([120, "gem60", ""])];
    expected.extend(vec![json!([60, "", "once_used"]); 5]);
    assert_eq!(
        events(&app, &["coins", "product_id", "flag"]).await,
        json!(expected)
    );
    assert_eq!(open_findings(&app).await, ["once_used"; 5]);
    assert_eq!(used().await, json!(["首充"]));
    let refused = try_order(&channel, &player.again(600), offer.clone())
        .await
        .expect_status(409);
    assert_eq!(
        json!([refused["reason"], refused["field"]]),
        json!(["once_used", "once"])
    );
    order(
        &channel,
        Purchase {
            server_id: "2".into(),
            ..player.again(600)
        },
        offer.clone(),
    )
    .await;

    let winner = app.events("dragon").await[1]["platform_order_id"].clone();
    let winner = racers.iter().find(|racer| winner == racer.key()).unwrap();
    act_on(&app, winner, "refund", &[("amount_fen", "300")]).await;
    assert_eq!(used().await, json!(["首充"]));
    act_on(&app, winner, "refund", &[]).await;
    assert_eq!(used().await, json!(null));
    let again = order(&channel, player.again(600), offer).await;
    channel.pay(&again).await;
    assert_eq!(
        channel.wait_for_status(&again, "fulfilled").await["coins"],
        120
    );
    app.run(&["audit"]).await.expect_code(0);
}
