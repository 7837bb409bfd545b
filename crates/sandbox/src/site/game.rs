//! The game's backend: all that a studio writes to sell on the three web platforms.

use std::sync::{Arc, PoisonError};

use axum::{Json, Router, extract::State, routing::post};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{Refusal, Site, refuse};

const SERVER: &str = "1";
/// Prices are the backend's to set. The page only names a product.
const PRODUCTS: [(&str, &str, i64); 2] = [("gem60", "60 钻石", 600), ("gem300", "300 钻石", 3000)];

type Answer = Result<Json<Value>, Refusal>;

pub(super) fn routes() -> Router<Arc<Site>> {
    Router::new()
        .route("/login", post(log_in))
        .route("/order", post(order))
        .route("/test-pay", post(pay_test_order))
        .route("/wallet", post(wallet))
}

async fn log_in(State(site): State<Arc<Site>>, Json(request): Json<Value>) -> Answer {
    let channel = request["platform"].as_str().unwrap_or_default();
    let body = json!({"channel": channel, "params": request["params"]});
    let login = site.backend.post("/logins", &body).await.map_err(refuse)?;
    let player = login["player"]
        .as_str()
        .ok_or_else(|| refuse("the login has no player"))?;

    let session = hex::encode(rand::random::<[u8; 16]>());
    let mut sessions = site.sessions.lock().unwrap_or_else(PoisonError::into_inner);
    sessions.insert(session.clone(), (channel.to_owned(), player.to_owned()));
    Ok(Json(
        json!({"session": session, "player": player, "nickname": login["profile"]["nickname"]}),
    ))
}

async fn order(State(site): State<Arc<Site>>, Json(request): Json<Value>) -> Answer {
    let (channel, player) = session(&site, &request)?;
    let (product_id, product_name, amount_fen) = PRODUCTS
        .into_iter()
        .find(|(id, ..)| request["product"] == *id)
        .ok_or_else(|| refuse("no such product"))?;
    let body = json!({
        "channel": channel,
        "player": player,
        "server_id": SERVER,
        "product_id": product_id,
        "product_name": product_name,
        "amount_fen": amount_fen,
        "params": request["params"],
    });
    site.backend
        .post("/orders", &body)
        .await
        .map(Json)
        .map_err(refuse)
}

/// topup refuses this for an order of a real channel.
async fn pay_test_order(State(site): State<Arc<Site>>, Json(request): Json<Value>) -> Answer {
    let (_, player) = session(&site, &request)?;
    let order_id = request["order_id"].as_str().unwrap_or_default();
    let path = format!(
        "/orders/{}",
        utf8_percent_encode(order_id, NON_ALPHANUMERIC)
    );
    let order = site.backend.get(&path).await.map_err(refuse)?;
    if order["player"] != player {
        return Err(refuse("that is another player's order"));
    }
    let price = json!({"amount_fen": order["amount_fen"]});
    let paid = site.backend.post(&format!("{path}/pay"), &price).await;
    paid.map(Json).map_err(refuse)
}

async fn wallet(State(site): State<Arc<Site>>, Json(request): Json<Value>) -> Answer {
    let (_, player) = session(&site, &request)?;
    let balance = site
        .backend
        .balance(&player, SERVER)
        .await
        .map_err(refuse)?;
    Ok(Json(json!({"balance": balance})))
}

fn session(site: &Site, request: &Value) -> Result<(String, String), Refusal> {
    let sessions = site.sessions.lock().unwrap_or_else(PoisonError::into_inner);
    request["session"]
        .as_str()
        .and_then(|id| sessions.get(id))
        .cloned()
        .ok_or_else(|| refuse("log in first"))
}
