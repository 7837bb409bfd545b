//! What a game backend sends to open an order.

use serde_json::{Value, json};

use super::Sandbox;
use crate::{Account, Platform, Purchase};

impl Sandbox {
    /// The body of `POST /orders` for `purchase`. VRonline needs a session, so its player is signed in.
    pub fn order_request(&self, account: &Account, channel: &str, purchase: &Purchase) -> Value {
        let mut body = json!({
            "channel": channel,
            "player": purchase.player(channel),
            "amount_fen": purchase.amount_fen,
            "product_id": purchase.product_id,
            "product_name": "钻石礼包",
            "server_id": purchase.server_id,
            "role_id": purchase.role_id,
        });
        if !purchase.order_id.is_empty() {
            body["order_id"] = json!(purchase.order_id);
        }
        if account.platform == Platform::Vronline {
            body["params"] =
                json!({"vrkey": self.sign_in(account, &purchase.user_id).get("vrkey")});
        }
        body
    }
}
