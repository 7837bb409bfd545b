use reqwest::Method;
use serde_json::json;
use topup_harness::{ADMIN_TOKEN, Platform, Response, Service, api_key};

use super::{expect_problem, spend};

/// It walks the OpenAPI document, so a new route is covered without being listed here.
#[tokio::test]
async fn no_route_opens_without_its_own_games_key() {
    let app = crate::app().standalone().start().await;
    let root = app.instance(Service::Api).client("api");
    let document = root.get("/openapi.json").await.expect_status(200);
    let paths = document["paths"].as_object().unwrap();
    assert!(paths.len() >= 8);
    let (dragon, tiger) = (api_key("dragon"), api_key("tiger"));
    for (path, operations) in paths {
        for method in operations.as_object().unwrap().keys() {
            for (game, key) in [
                ("dragon", None),
                ("dragon", Some("")),
                ("dragon", Some(&*tiger)),
                ("dragon", Some(&dragon[..20])),
                ("dragon", Some(ADMIN_TOKEN)),
                ("nobody", Some(&*dragon)),
            ] {
                let method: Method = method.to_uppercase().parse().unwrap();
                let request = root
                    .clone()
                    .with_token(key)
                    .request(method, &path.replace("{game}", game));
                let response = Response::of(request).await;
                assert_eq!(response.header("www-authenticate"), "Bearer");
                expect_problem(response, 401, "bad_api_key");
            }
        }
    }
}

#[tokio::test]
async fn the_same_ids_in_another_game_are_other_things() {
    let app = crate::app().standalone().start().await;
    let (dragon, tiger) = (
        app.channel("dragon", Platform::P4399),
        app.channel("tiger", Platform::P4399),
    );
    let purchase = dragon.order(600).await;
    let player = dragon.player(&purchase);
    dragon.pay(&purchase).await;
    dragon.wait_for_status(&purchase, "fulfilled").await;
    spend(&app.api("dragon"), &player, 10, "key")
        .await
        .expect_status(200);

    let (api, order) = (app.api("tiger"), format!("/orders/{}", purchase.order_id));
    assert_eq!(tiger.payment(&purchase).await, None);
    assert_eq!(tiger.balance(&purchase).await, 0);
    assert!(app.events("tiger").await.is_empty());
    assert_eq!(
        api.get(&format!("/wallets/{player}/history?server_id=1"))
            .await
            .json["entries"],
        json!([])
    );
    expect_problem(api.get(&order).await, 404, "not_found");
    expect_problem(spend(&api, &player, 10, "key").await, 409, "balance_short");

    api.post("/orders", &tiger.order_body(&purchase))
        .await
        .expect_status(201);
    assert_eq!(api.get(&order).await.json["payments"], json!([]));
    assert_eq!(dragon.balance(&purchase).await, 50);
}
