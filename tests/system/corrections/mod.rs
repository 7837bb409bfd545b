//! Mistakes of people, and how operators put them right.

mod accounts;
mod conflicts;
mod coupons;
mod denials;
mod files;
mod grants;
mod identity;
mod moves;
mod renamings;

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;
use topup_harness::{Builder, Callback, Channel, Purchase, Response, TestApp};

pub fn app() -> Builder {
    crate::app().standalone()
}

/// The console's address of the payment with this platform order id.
pub async fn path_of(app: &TestApp, id: &str) -> String {
    let query = format!("SELECT id FROM payments WHERE platform_order_id = '{id}'");
    format!("/payments/{}", app.sql().await.value(&query).await)
}

pub async fn try_action(app: &TestApp, path: &str, fields: &[(&str, &str)]) -> Response {
    app.console()
        .post_form(path, &[fields, &[("reason", "ticket 7")]].concat())
        .await
}

/// Acts as the admin, and gives what the next page is told.
pub async fn act(app: &TestApp, path: &str, fields: &[(&str, &str)]) -> String {
    let response = try_action(app, path, fields).await;
    assert_eq!(response.status, 303, "{path}: {}", response.text);
    response
        .header("location")
        .rsplit_once("done=")
        .unwrap()
        .1
        .to_owned()
}

pub async fn act_on(
    app: &TestApp,
    purchase: &Purchase,
    verb: &str,
    fields: &[(&str, &str)],
) -> String {
    act(
        app,
        &format!("{}/{verb}", path_of(app, purchase.key()).await),
        fields,
    )
    .await
}

/// The status with which an action is refused.
pub async fn refusal(
    app: &TestApp,
    purchase: &Purchase,
    verb: &str,
    fields: &[(&str, &str)],
) -> u16 {
    let path = format!("{}/{verb}", path_of(app, purchase.key()).await);
    try_action(app, &path, fields).await.status
}

pub async fn page(app: &TestApp, path: &str) -> String {
    let response = app.console().get(path).await;
    assert_eq!(response.status, 200, "{path}: {}", response.text);
    response.text
}

/// One field of each of a game's events.
pub async fn told(app: &TestApp, game: &str, field: &str) -> Value {
    app.events(game)
        .await
        .iter()
        .map(|event| event[field].clone())
        .collect()
}

pub async fn open_findings(app: &TestApp) -> Vec<String> {
    let rows = app
        .sql()
        .await
        .rows("SELECT kind FROM findings WHERE resolved_at IS NULL ORDER BY id")
        .await;
    rows.iter()
        .map(|row| row["kind"].as_str().unwrap().to_owned())
        .collect()
}

pub async fn finding_path(app: &TestApp, kind: &str, verb: &str) -> String {
    let query = format!("SELECT max(id) FROM findings WHERE kind = '{kind}'");
    format!("/findings/{}/{verb}", app.sql().await.value(&query).await)
}

/// Files a settlement file's row for a purchase whose callback was lost.
pub async fn file_row(channel: &Channel<'_>, purchase: &Purchase) {
    let (app, file) = (
        channel.app,
        format!(
            "订单号,金额（元）\n{},{}\n",
            purchase.key(),
            purchase.yuan()
        ),
    );
    std::fs::write(app.scratch.path().join("rows.csv"), file).unwrap();
    app.run(&[
        "statement",
        &channel.game,
        &channel.name,
        "rows.csv",
        "--apply",
        "--force",
    ])
    .await;
}

pub fn with_coupon(channel: &Channel, purchase: &Purchase, yuan: &str) -> Callback {
    channel
        .callback(purchase)
        .set("coupon_mark", "c1")
        .set("coupon_money", yuan)
}

/// What a game that follows the guide holds: coins and products, by player and server. It also checks the audit.
pub async fn game_holds(app: &TestApp) -> BTreeMap<(String, String), (i64, i64)> {
    let (mut holds, mut seen) = (BTreeMap::<_, (i64, i64)>::new(), BTreeSet::new());
    for event in app.events("dragon").await {
        let text = |field: &str| event[field].as_str().unwrap().to_owned();
        let is_first_of_its_type =
            seen.insert([text("channel"), text("platform_order_id"), text("type")]);
        assert!(is_first_of_its_type, "{event}");
        let sign = if event["type"] == "payment.fulfilled" {
            1
        } else {
            -1
        };
        let held = holds
            .entry((text("player"), text("server_id")))
            .or_default();
        held.0 += event["coins"].as_i64().unwrap();
        held.1 += sign * i64::from(event["product_id"] != "");
    }
    app.run(&["audit"]).await.expect_code(0);
    holds.retain(|_, held| *held != (0, 0));
    holds
}

pub fn holding(
    player: &str,
    server_id: &str,
    coins: i64,
    products: i64,
) -> BTreeMap<(String, String), (i64, i64)> {
    [((player.into(), server_id.into()), (coins, products))].into()
}

/// Payments, money and refunded money, over all days.
pub async fn totals(app: &TestApp) -> Value {
    let sums = ["payments", "amount_fen", "reversed_fen"]
        .map(|name| format!("CAST(coalesce(sum({name}), 0) AS BIGINT) AS {name}"));
    let row = &app
        .sql()
        .await
        .rows(&format!("SELECT {} FROM daily_totals", sums.join(", ")))
        .await[0];
    serde_json::json!([row["payments"], row["amount_fen"], row["reversed_fen"]])
}
