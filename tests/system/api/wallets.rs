use futures_util::future::join_all;
use serde_json::{Value, json};
use topup_harness::{Database, Platform, Purchase, on_both_databases};

use super::{expect_problem, spend};

on_both_databases!(
    a_spend_happens_once_and_shows_in_the_history,
    racing_spends_never_overdraw
);

async fn a_spend_happens_once_and_shows_in_the_history(database: Database) {
    let app = crate::app().database(database).standalone().start().await;
    let (api, channel) = (app.api("dragon"), app.channel("dragon", Platform::P4399));
    let purchase = channel.buy(600).await;
    let player = channel.player(&purchase);

    assert_eq!(
        spend(&api, &player, 10, "a").await.expect_status(200),
        json!({"balance": 50})
    );
    expect_problem(spend(&api, &player, 51, "b").await, 409, "balance_short");
    assert_eq!(
        spend(&api, &player, 20, "b").await.expect_status(200),
        json!({"balance": 30})
    );
    assert_eq!(
        spend(&api, &player, 10, "a").await.expect_status(200),
        json!({"balance": 50})
    );
    expect_problem(
        spend(&api, &player, 11, "a").await,
        422,
        "idempotency_key_reused",
    );
    expect_problem(
        spend(&api, "4399:1", 10, "a").await,
        422,
        "idempotency_key_reused",
    );
    expect_problem(spend(&api, &player, -10, "c").await, 422, "invalid_field");
    expect_problem(spend(&api, &player, 0, "c").await, 422, "invalid_field");
    assert_eq!(channel.balance(&purchase).await, 30);

    let page = async |more: &str| {
        api.get(&format!(
            "/wallets/{player}/history?server_id=1&limit=2{more}"
        ))
        .await
        .expect_status(200)
    };
    let column = |page: &Value, field: &str| -> Value {
        page["entries"]
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| entry[field].clone())
            .collect()
    };
    let first = page("").await;
    assert_eq!(column(&first, "coins"), json!([-20, -10]));
    assert_eq!(column(&first, "idempotency_key"), json!(["b", "a"]));
    let last = page(&format!("&before={}", first["next_before"])).await;
    assert_eq!(column(&last, "kind"), json!(["grant"]));
    assert_eq!(column(&last, "platform_order_id"), json!([purchase.key()]));
    assert_eq!(last["next_before"], Value::Null);
}

async fn racing_spends_never_overdraw(database: Database) {
    let app = crate::app().database(database).standalone().start().await;
    let (api, channel) = (app.api("dragon"), app.channel("dragon", Platform::P4399));
    let purchase = channel.buy(600).await;
    let player = channel.player(&purchase);

    let keys: Vec<_> = (0..40).map(|request| (request / 2).to_string()).collect();
    let responses = join_all(keys.iter().map(|key| spend(&api, &player, 7, key))).await;
    let count = |status| {
        responses
            .iter()
            .filter(|response| response.status == status)
            .count()
    };
    assert_eq!((count(200), count(409)), (16, 24));
    assert_eq!(channel.balance(&purchase).await, 4);
}

#[tokio::test]
async fn a_player_with_odd_characters_has_a_wallet_for_each_server() {
    let app = crate::app().standalone().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let purchase = Purchase {
        user_id: "a/b+c 滴".into(),
        server_id: "0".into(),
        ..channel.purchase(600)
    };
    channel.pay(&purchase).await;
    channel.wait_for_status(&purchase, "fulfilled").await;
    for (query, server_id, balance) in [
        ("", "0", 60),
        ("?server_id=", "0", 60),
        ("?server_id=1", "1", 0),
    ] {
        let wallet = app
            .api("dragon")
            .get(&format!(
                "/wallets/junhai:1000000:a%2Fb+c%20%E6%BB%B4{query}"
            ))
            .await;
        assert_eq!(
            wallet.expect_status(200),
            json!({"player": "junhai:1000000:a/b+c 滴", "server_id": server_id, "balance": balance})
        );
    }
}
