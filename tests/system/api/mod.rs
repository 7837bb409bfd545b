//! The API for game backends.

mod browser;
mod checkout;
mod feed;
mod logins;
mod problems;
mod schema;
mod tenants;
mod wallets;

use reqwest::Method;
use serde_json::{Value, json};
use topup_harness::{Client, Response};

/// Asserts that a response is a problem document with this status and reason, and gives its body.
#[track_caller]
fn expect_problem(response: Response, status: u16, reason: &str) -> Value {
    assert_eq!(
        response.header("content-type"),
        "application/problem+json",
        "{}",
        response.text
    );
    let problem = response.expect_status(status);
    assert_eq!(
        (&problem["status"], &problem["reason"]),
        (&json!(status), &json!(reason)),
        "{problem}"
    );
    problem
}

pub async fn spend(api: &Client, player: &str, coins: i64, key: &str) -> Response {
    let request = api.request(Method::POST, &format!("/wallets/{player}/spend"));
    Response::of(
        request
            .header("Idempotency-Key", key)
            .json(&json!({"server_id": "1", "coins": coins})),
    )
    .await
}
