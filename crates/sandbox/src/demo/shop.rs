//! The part of the story in which a studio runs its shop.

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::{Value, json};

use super::{
    print,
    story::{Story, coins_for},
};
use crate::{Platform, Purchase};

impl Story<'_> {
    pub async fn run_the_shop(&mut self) -> Result<()> {
        self.test_payment().await?;
        let purchase = self.first_purchase_offer().await?;
        self.credit(&purchase).await?;
        self.merge(&purchase).await
    }

    async fn test_payment(&mut self) -> Result<()> {
        const FEN: i64 = 600;
        let (game, player) = (&self.stage.dragon, "test:tester");
        let order = json!({
            "channel": "test", "player": player, "order_id": "trial",
            "amount_fen": FEN, "product_id": "gem60", "product_name": "60 gems",
        });
        game.backend.post("/orders", &order).await?;
        let amount = json!({"amount_fen": FEN});
        let payment = game.backend.post("/orders/trial/pay", &amount).await?;
        let id = payment["platform_order_id"].as_str();
        let id = id.context("a payment has no id")?;
        let event = self.heard(game, "payment.fulfilled", id).await?;
        ensure!(event["test"] == true, "a test payment is unmarked: {event}");
        let wallet = (game.backend.name, player.into(), "0".into());
        self.due.insert(wallet, coins_for(FEN));
        print::step(
            "test",
            "the api pays an order on the test platform: no money moves, and the event says so",
        );
        Ok(())
    }

    async fn first_purchase_offer(&mut self) -> Result<Purchase> {
        const COINS: i64 = 120;
        let (game, platform) = (&self.stage.dragon, Platform::Junhai);
        let purchase = Purchase {
            server_id: "7".into(),
            ..Purchase::new(platform, 600)
        };
        let sandbox = &self.stage.sandbox;
        let mut request = sandbox.order_request(game.account(platform), platform.name(), &purchase);
        (request["coins"], request["once"]) = (COINS.into(), "first".into());
        let order = game.backend.post("/orders", &request).await?;
        let order_id = order["order_id"].as_str().context("an order has no id")?;
        let purchase = Purchase {
            order_id: order_id.into(),
            ..purchase
        };
        self.pay(game, &purchase).await?;
        let event = self
            .heard(game, "payment.fulfilled", purchase.key())
            .await?;
        ensure!(event["coins"] == COINS, "the offer gave {event}");
        *self.due_to(game, &purchase) += COINS;

        request["order_id"] = "again".into();
        let again = game.backend.request(Method::POST, "/orders").json(&request);
        let again: Value = again.send().await?.json().await?;
        ensure!(again["reason"] == "once_used", "a second offer got {again}");
        print::step(
            "offer",
            &format!(
                "a first purchase counts double: 6 yuan for {COINS} coins, and a second is refused"
            ),
        );
        Ok(purchase)
    }

    async fn credit(&mut self, purchase: &Purchase) -> Result<()> {
        const COINS: i64 = 30;
        let (game, player) = (
            &self.stage.dragon,
            purchase.player(purchase.platform.name()),
        );
        let gift = json!({"server_id": purchase.server_id, "coins": COINS, "reason": "Sorry for the downtime"});
        let path = format!("/wallets/{player}/credit");
        let request = game.backend.request(Method::POST, &path).json(&gift);
        let reply = request.header("Idempotency-Key", "downtime").send().await?;
        let wallet: Value = reply.json().await?;
        let due = self.due_to(game, purchase);
        *due += COINS;
        ensure!(wallet["balance"] == *due, "a credit left {wallet}");
        print::step(
            "credit",
            &format!("{COINS} free coins make up for some downtime: that player has {due}"),
        );
        Ok(())
    }

    async fn merge(&mut self, purchase: &Purchase) -> Result<()> {
        let (game, from) = (&self.stage.dragon, &purchase.server_id);
        let path = format!("/servers/{from}/merge");
        game.backend.post(&path, &json!({"into": "1"})).await?;
        let player = purchase.player(purchase.platform.name());
        let balance = game.backend.balance(&player, "1").await?;
        let due = *self.due_to(game, purchase);
        ensure!(balance == due, "a merge brought {balance} of {due} coins");
        print::step(
            "merge",
            &format!("server {from} is merged into server 1, and the {due} coins go along"),
        );
        Ok(())
    }
}
