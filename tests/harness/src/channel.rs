//! One game's channel, seen from the platform's side and from the game's.

use serde_json::{Value, json};

use crate::{
    Account, Answer, Callback, Instance, Purchase, Response, Service, TestApp, eventually,
};

/// Build one by hand for a channel that a test adds to the configuration.
#[derive(Clone)]
pub struct Channel<'a> {
    pub app: &'a TestApp,
    pub game: String,
    pub name: String,
    pub account: Account,
}

impl Channel<'_> {
    /// A purchase by a new player, which nobody has heard of yet.
    pub fn purchase(&self, amount_fen: i64) -> Purchase {
        Purchase::new(self.account.platform, amount_fen)
    }

    pub fn player(&self, purchase: &Purchase) -> String {
        purchase.player(&self.name)
    }

    pub fn callback(&self, purchase: &Purchase) -> Callback {
        self.account.callback(purchase)
    }

    pub fn callback_url(&self) -> String {
        self.callback_url_at(self.app.instance(Service::Ingress))
    }

    pub fn callback_url_at(&self, ingress: &Instance) -> String {
        format!(
            "http://{}/callback/{}/{}",
            ingress.address("ingress"),
            self.game,
            self.name
        )
    }

    /// Sends a callback once.
    pub async fn send(&self, callback: &Callback) -> Answer {
        self.send_query(&callback.query()).await
    }

    pub async fn send_query(&self, query: &str) -> Answer {
        self.app
            .courier
            .send_query(&self.callback_url(), self.account.platform, query)
            .await
            .expect("an answer")
    }

    /// Sends a callback with the platform's retries, and asserts that it is acknowledged.
    pub async fn deliver(&self, callback: &Callback) {
        let delivery = self
            .app
            .courier
            .deliver(&self.callback_url(), callback)
            .await;
        assert!(
            delivery.acknowledged,
            "never acknowledged: {:?}",
            self.send(callback).await
        );
    }

    /// The player pays, and the platform delivers its callback.
    pub async fn pay(&self, purchase: &Purchase) {
        self.pay_without_callback(purchase);
        self.deliver(&self.callback(purchase)).await;
    }

    /// The player pays, and the callback is lost.
    pub fn pay_without_callback(&self, purchase: &Purchase) {
        self.app.sandbox.record(&self.account, purchase);
    }

    /// A new player pays, with no order; returns once the payment is fulfilled.
    pub async fn buy(&self, amount_fen: i64) -> Purchase {
        let purchase = self.purchase(amount_fen);
        self.pay(&purchase).await;
        self.wait_for_status(&purchase, "fulfilled").await;
        purchase
    }

    /// The body of `POST /orders` for `purchase`, with the player signed in on the platform.
    pub fn order_body(&self, purchase: &Purchase) -> Value {
        self.app
            .sandbox
            .order_request(&self.account, &self.name, purchase)
    }

    /// A new player checks out through the api, and has not paid yet.
    pub async fn order(&self, amount_fen: i64) -> Purchase {
        let purchase = self.purchase(amount_fen);
        let order = self
            .app
            .api(&self.game)
            .post("/orders", &self.order_body(&purchase))
            .await
            .expect_status(201);
        Purchase {
            order_id: order["order_id"].as_str().expect("an order id").to_owned(),
            ..purchase
        }
    }

    /// Signs `user_id` in on the platform and asks the api to log them in.
    pub async fn login(&self, user_id: &str) -> Response {
        let params = self.app.sandbox.sign_in(&self.account, user_id);
        self.app
            .api(&self.game)
            .post("/logins", &json!({"channel": self.name, "params": params}))
            .await
    }

    /// The payment as the api shows it, if there is one.
    pub async fn payment(&self, purchase: &Purchase) -> Option<Value> {
        let response = self
            .app
            .api(&self.game)
            .get(&format!("/payments/{}/{}", self.name, purchase.key()))
            .await;
        (response.status != 404).then(|| response.expect_status(200))
    }

    pub async fn wait_for_status(&self, purchase: &Purchase, status: &str) -> Value {
        eventually(
            &format!("payment {} on {} to be {status}", purchase.key(), self.name),
            async || match self.payment(purchase).await {
                Some(payment) if payment["status"] == status => Ok(payment),
                other => Err(other),
            },
        )
        .await
    }

    /// The balance of the purchase's payer, on the purchase's server.
    pub async fn balance(&self, purchase: &Purchase) -> i64 {
        self.app
            .balance(&self.game, &self.player(purchase), &purchase.server_id)
            .await
    }
}
