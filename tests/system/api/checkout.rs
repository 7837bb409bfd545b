use serde_json::{Value, json};
use topup_harness::sandbox::md5_hex;
use topup_harness::{Database, Endpoint, Platform, Purchase, Reply, on_both_databases};

use super::expect_problem;

on_both_databases!(
    login_checkout_callback_and_event_agree_on_every_platform,
    an_order_id_is_safe_to_repeat
);

async fn login_checkout_callback_and_event_agree_on_every_platform(database: Database) {
    let app = crate::app().database(database).start().await;
    let (api, mut subscriber) = (app.api("dragon"), app.subscribe("dragon").await);
    for platform in Platform::ALL {
        let channel = app.channel("dragon", platform);
        let purchase = Purchase {
            server_id: "3".into(),
            ..channel.purchase(600)
        };
        let login = channel.login(&purchase.user_id).await.expect_status(200);
        let mut body = channel.order_body(&purchase);
        body["player"] = login["player"].clone();
        let placed = api.post("/orders", &body).await.expect_status(201);
        let order_id = placed["order_id"].as_str().unwrap();
        let order = api
            .get(&format!("/orders/{order_id}"))
            .await
            .expect_status(200);
        assert_eq!(
            (&order["status"], &order["payments"]),
            (&json!("unpaid"), &json!([]))
        );

        let purchase = Purchase {
            order_id: order_id.into(),
            ..purchase
        };
        channel.pay(&purchase).await;
        let event = subscriber.next().await.event;
        let expected = json!({
            "player": login["player"], "user_id": login["user_id"], "order_id": order_id, "server_id": "3",
            "product_id": "gem60", "ordered_fen": 600, "coins": 60,
        });
        for (field, value) in expected.as_object().unwrap() {
            assert_eq!(&event[field], value, "{field} on {platform}");
        }
        let order = api
            .get(&format!("/orders/{order_id}"))
            .await
            .expect_status(200);
        assert_eq!(
            (&order["status"], &order["payments"]),
            (&json!("paid"), &json!([channel.payment(&purchase).await]))
        );
    }
}

#[tokio::test]
async fn client_params_are_what_each_client_takes() {
    let app = crate::app()
        .standalone()
        .toml("ingress.public_url = 'https://pay.example'")
        .start()
        .await;
    for platform in Platform::ALL {
        let channel = app.channel("dragon", platform);
        let (account, id) = (&channel.account, format!("o-{platform}"));
        let purchase = Purchase {
            order_id: id.clone(),
            user_id: "42".into(),
            ..channel.purchase(600)
        };
        let body = channel.order_body(&purchase);
        let placed = app
            .api("dragon")
            .post("/orders", &body)
            .await
            .expect_status(201);
        let expected = match platform {
            Platform::P4399 => {
                json!({"money": 6, "mark": id, "productName": "钻石礼包", "serverId": "1"})
            }
            Platform::P4399H5 => json!({
                "serverId": 1, "gameName": "dragon", "gameUnion": account.app_id, "commodity": "钻石礼包",
                "money": 6, "mark": id, "supportExcess": 0, "extra": "", "description": "钻石礼包",
            }),
            Platform::Junhai => json!({
                "app_order_id": id, "total_fee": 600, "product_id": "gem60", "product_name": "钻石礼包", "app_role_id": "77",
                "role_name": "", "server_id": "1", "notify_url": "https://pay.example/callback/dragon/junhai",
            }),
            Platform::Cubejoy => {
                let signed = format!(
                    "appid={}&money=600&orderid={id}&product=钻石礼包{}",
                    account.app_id, account.secret
                );
                json!({
                    "appid": account.app_id, "orderid": id, "money": 600, "product": "钻石礼包", "ext": "",
                    "sign": md5_hex(signed).to_uppercase(),
                })
            }
            Platform::Vronline => json!({
                "paytoken": app.sandbox.paytoken(account, "42").unwrap(), "appid": account.app_id, "serverid": "1", "openid": "42",
                "vrkey": body["params"]["vrkey"], "price": "6", "num": 1, "total": "6", "url": "", "item": "钻石礼包",
                "itemid": "gem60", "extra1": id,
            }),
        };
        assert_eq!(placed, json!({"order_id": id, "client_params": expected}));
    }
}

async fn an_order_id_is_safe_to_repeat(database: Database) {
    let app = crate::app().database(database).standalone().start().await;
    let (api, channel) = (app.api("dragon"), app.channel("dragon", Platform::Vronline));
    let purchase = Purchase {
        order_id: "mine".into(),
        ..channel.purchase(600)
    };
    let mut body = channel.order_body(&purchase);

    let racing = futures_util::future::join_all((0..8).map(|_| api.post("/orders", &body))).await;
    let mut statuses: Vec<_> = racing.iter().map(|response| response.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 200, 200, 200, 200, 200, 200, 201]);

    let repeated = api.post("/orders", &body).await.expect_status(200);
    body["amount_fen"] = json!(1200);
    expect_problem(api.post("/orders", &body).await, 409, "order_id_taken");
    // The repeat got a fresh token, and the refused request did not cancel it.
    assert_eq!(
        repeated["client_params"]["paytoken"],
        json!(app.sandbox.paytoken(&channel.account, &purchase.user_id))
    );
    assert_eq!(
        api.get("/orders/mine").await.expect_status(200)["amount_fen"],
        600
    );
}

#[tokio::test]
async fn an_order_that_is_refused_names_the_field_and_is_not_recorded() {
    let app = crate::app().standalone().start().await;
    let api = app.api("dragon");
    for (platform, field, value, limit) in [
        (Platform::P4399, "amount_fen", json!(650), "whole yuan"),
        (Platform::P4399, "amount_fen", json!(6.5), "whole number"),
        (Platform::P4399, "amount_fen", json!("600"), "whole number"),
        (Platform::P4399, "amount_fen", json!(-600), "from 1"),
        (Platform::P4399H5, "order_id", json!("x".repeat(33)), "32"),
        (Platform::Junhai, "product_id", json!("x".repeat(21)), "20"),
        (Platform::Junhai, "player", json!("4399:7"), "junhai:"),
        (
            Platform::Cubejoy,
            "product_name",
            json!("x&status=99&cubeid=1"),
            "&",
        ),
        (Platform::Cubejoy, "order_id", json!("a "), "spaces"),
        (Platform::Cubejoy, "channel", json!("nowhere"), "cubejoy"),
        (Platform::Vronline, "role_name", json!("a\0b"), "NUL"),
        (
            Platform::Vronline,
            "role_name",
            json!("x".repeat(201)),
            "200",
        ),
        (Platform::Vronline, "serverid", json!("1"), "server_id"),
        (Platform::Vronline, "product_id", Value::Null, "string"),
    ] {
        let channel = app.channel("dragon", platform);
        let mut body = channel.order_body(&channel.purchase(600));
        body[field] = value;
        let problem = expect_problem(api.post("/orders", &body).await, 422, "invalid_field");
        assert_eq!(problem["field"], field, "{problem}");
        assert!(
            problem["detail"].as_str().unwrap().contains(limit),
            "{problem}"
        );
    }

    let channel = app.channel("dragon", Platform::Vronline);
    for (reply, status, reason) in [
        (Reply::Refused, 403, "platform_refused"),
        (Reply::Nonsense, 502, "platform_bad_reply"),
        (
            Reply::With("/data/paytoken", json!("")),
            502,
            "platform_bad_reply",
        ),
    ] {
        app.sandbox.reply_once(Endpoint::VronlinePaytoken, reply);
        expect_problem(
            api.post("/orders", &channel.order_body(&channel.purchase(600)))
                .await,
            status,
            reason,
        );
    }
    assert_eq!(app.sql().await.count("orders").await, 0);
}
