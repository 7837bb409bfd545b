//! The part of the story in which an operator puts things right in the console.

use anyhow::{Context, Result, ensure};

use super::{
    print,
    stage::Game,
    story::{Story, coins_for},
};
use crate::{Platform, Purchase};

impl Story<'_> {
    pub async fn chargeback(&mut self) -> Result<()> {
        let game = &self.stage.tiger;
        let purchase = self.buy(game, 6_800).await?;
        let form = [("reason", "The bank took it back")];
        self.act_on(&purchase, "chargeback", &form).await?;
        let event = self.heard(game, "payment.reversed", purchase.key()).await?;
        *self.due_to(game, &purchase) -= coins_for(purchase.amount_fen);
        print::step(
            "operator",
            &format!(
                "records a chargeback in the console: payment.reversed, {} coins",
                event["coins"]
            ),
        );
        Ok(())
    }

    pub async fn move_grant(&mut self) -> Result<()> {
        let game = &self.stage.dragon;
        let purchase = self.buy(game, 600).await?;
        let meant = Purchase {
            server_id: "2".into(),
            ..purchase.clone()
        };
        let form = [("reason", "Paid on the wrong server"), ("server_id", "2")];
        self.act_on(&purchase, "move", &form).await?;
        self.heard(game, "payment.reversed", purchase.key()).await?;
        let corrected = format!("{}~r1", purchase.key());
        let event = self.heard(game, "payment.fulfilled", &corrected).await?;
        ensure!(event["server_id"] == "2", "the grant did not move: {event}");
        *self.due_to(game, &purchase) -= coins_for(purchase.amount_fen);
        *self.due_to(game, &meant) += coins_for(purchase.amount_fen);
        print::step(
            "move",
            "a player paid on the wrong server: an operator moves it, as a reversal and a new grant",
        );
        Ok(())
    }

    async fn buy(&mut self, game: &Game, amount_fen: i64) -> Result<Purchase> {
        let purchase = self.check_out(game, Platform::Vronline, amount_fen).await?;
        self.pay(game, &purchase).await?;
        self.granted(game, &purchase).await?;
        Ok(purchase)
    }

    /// Searches for the purchase's payment, and submits one of its forms.
    async fn act_on(&self, purchase: &Purchase, verb: &str, form: &[(&str, &str)]) -> Result<()> {
        let (http, token) = (crate::http_client()?, &self.stage.console_token);
        let payments = format!("http://{}/payments", self.stage.console);
        let search = http.get(&payments).query(&[("q", purchase.key())]);
        let page = search.bearer_auth(token).send().await?.text().await?;
        let link = page.split("href=\"/payments/").nth(1);
        let id = link
            .and_then(|link| link.split('"').next())
            .context("the console does not find the payment")?;
        let action = http.post(format!("{payments}/{id}/{verb}")).form(form);
        action.bearer_auth(token).send().await?.error_for_status()?;
        Ok(())
    }
}
