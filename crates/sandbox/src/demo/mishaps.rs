//! The part of the story in which things go wrong.

use std::time::Duration;

use anyhow::{Result, ensure};

use super::{
    print,
    story::{Story, wait_for},
};
use crate::{Platform, Purchase, local::Signal};

impl Story<'_> {
    pub async fn mishaps(&mut self, earlier: &Purchase) -> Result<()> {
        self.duplicate(earlier).await?;
        self.forgery().await?;
        self.retry().await?;
        self.dropped_callback().await?;
        self.conflict(earlier).await?;
        self.wrong_payer().await?;
        self.unreadable_message().await
    }

    async fn duplicate(&self, earlier: &Purchase) -> Result<()> {
        self.pay(&self.stage.dragon, earlier).await?;
        print::step(
            "duplicate",
            "4399 sends its callback again: it hears success, and nothing more is granted",
        );
        Ok(())
    }

    async fn forgery(&mut self) -> Result<()> {
        let (game, purchase) = (&self.stage.dragon, Purchase::new(Platform::P4399, 600));
        let forgery = game
            .account(purchase.platform)
            .callback(&purchase)
            .tamper("money", "648");
        let answer = self
            .stage
            .courier
            .send(&game.callback_url(purchase.platform), &forgery)
            .await?;
        ensure!(
            answer.json()["code"] == "sign_error",
            "a forgery was answered with {}",
            answer.body
        );
        self.due_to(game, &purchase);
        print::step(
            "forgery",
            "someone turns 6 yuan into 648 in a signed callback: refused with sign_error",
        );
        Ok(())
    }

    async fn retry(&mut self) -> Result<()> {
        let stage = self.stage;
        let purchase = self
            .check_out(&stage.dragon, Platform::Vronline, 600)
            .await?;
        stage.topup.signal(Signal::STOP)?;
        let thaw = async {
            tokio::time::sleep(purchase.platform.deadline() + Duration::from_millis(500)).await;
            stage.topup.signal(Signal::CONT)
        };
        let (tries, ()) = tokio::try_join!(self.pay(&stage.dragon, &purchase), thaw)?;
        self.granted(&stage.dragon, &purchase).await?;
        print::step(
            "retry",
            &format!("topup is frozen past VRonline's 2-second deadline: {tries} tries, one grant"),
        );
        Ok(())
    }

    async fn dropped_callback(&mut self) -> Result<()> {
        let game = &self.stage.dragon;
        let purchase = self.check_out(game, Platform::Cubejoy, 3_000).await?;
        self.stage
            .sandbox
            .record(game.account(purchase.platform), &purchase);
        let event = self.granted(game, &purchase).await?;
        ensure!(
            event["source"] == "reconciler",
            "a payment with no callback came from {}",
            event["source"]
        );
        print::step(
            "lost",
            "Cubejoy's callback never comes: the reconciler asks Cubejoy, and the payment is recovered",
        );
        Ok(())
    }

    async fn conflict(&self, earlier: &Purchase) -> Result<()> {
        self.pay(
            &self.stage.dragon,
            &Purchase {
                amount_fen: 9_800,
                ..earlier.clone()
            },
        )
        .await?;
        print::step(
            "conflict",
            "4399 reports the same order with another amount: no second grant, kept for review",
        );
        Ok(())
    }

    async fn wrong_payer(&mut self) -> Result<()> {
        let game = &self.stage.dragon;
        let ordered = self.check_out(game, Platform::Junhai, 32_800).await?;
        let paid = Purchase {
            user_id: "stranger".to_owned(),
            ..ordered.clone()
        };
        self.pay(game, &paid).await?;
        let path = format!("/payments/{}/{}", paid.platform, paid.key());
        let payment = wait_for("the stranger's payment", async || {
            game.backend.get(&path).await.ok()
        })
        .await?;
        ensure!(
            payment["status"] == "held",
            "a stranger's payment was not held: {payment}"
        );
        self.due_to(game, &ordered);
        self.due_to(game, &paid);
        print::step(
            "held",
            "a stranger pays for a Junhai player's order: held until an operator decides",
        );
        Ok(())
    }

    async fn unreadable_message(&self) -> Result<()> {
        let Some(nats) = &self.stage.nats else {
            return Ok(());
        };
        let jetstream = async_nats::jetstream::new(async_nats::connect(&nats.url).await?);
        jetstream
            .publish("topup.inbox", "not a callback".into())
            .await?
            .await?;
        let (http, metrics) = (
            crate::http_client()?,
            format!("http://{}/metrics", self.stage.ops),
        );
        let parked = async || {
            let text = http.get(&metrics).send().await.ok()?.text().await.ok()?;
            text.lines()
                .any(|line| line == "topup_parked_total 1")
                .then_some(())
        };
        wait_for("a message to be parked", parked).await?;
        print::step(
            "parked",
            "an unreadable message lands in the inbox: parked with its reason, blocking nothing",
        );
        Ok(())
    }
}
