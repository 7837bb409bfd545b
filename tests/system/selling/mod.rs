//! What games sell besides coins at one rate, and what they do to wallets.

mod free_coins;
mod merges;
mod offers;

use reqwest::Method;
use serde_json::Value;
use topup_harness::{Channel, Purchase, Response, TestApp};

/// Checks out `purchase` with more `fields`.
async fn try_order(channel: &Channel<'_>, purchase: &Purchase, fields: Value) -> Response {
    let mut body = channel.order_body(purchase);
    body.as_object_mut()
        .unwrap()
        .extend(fields.as_object().unwrap().clone());
    channel.app.api("dragon").post("/orders", &body).await
}

async fn order(channel: &Channel<'_>, purchase: Purchase, fields: Value) -> Purchase {
    let placed = try_order(channel, &purchase, fields)
        .await
        .expect_status(201);
    Purchase {
        order_id: placed["order_id"].as_str().unwrap().into(),
        ..purchase
    }
}

/// A spend or a credit.
async fn change(app: &TestApp, player: &str, verb: &str, key: &str, body: Value) -> Response {
    let request = app
        .api("dragon")
        .request(Method::POST, &format!("/wallets/{player}/{verb}"));
    Response::of(request.header("idempotency-key", key).json(&body)).await
}

/// Some fields of each of dragon's events.
async fn events(app: &TestApp, fields: &[&str]) -> Value {
    let pick = |event: &Value| {
        fields
            .iter()
            .map(|&field| event[field].clone())
            .collect::<Value>()
    };
    app.events("dragon").await.iter().map(pick).collect()
}
