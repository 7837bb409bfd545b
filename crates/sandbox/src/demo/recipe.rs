//! A payment through UC, which topup knows only from a recipe.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::{
    print,
    story::{Story, coins_for, wait_for},
};
use crate::md5_hex;

const GAME_ID: u32 = 3001;
const USER: &str = "9001";
const FEN: i64 = 1_800;

pub fn channel_toml(api_key: &str) -> String {
    format!(
        "\n[games.dragon.channels.uc]\nplatform = \"uc\"\napp_id = \"{GAME_ID}\"\nsecret = \"{api_key}\"\n"
    )
}

/// Sorted pairs with nothing between them, and then the key.
fn sign(fields: &Value, api_key: &str) -> String {
    let fields = fields.as_object().into_iter().flatten();
    let pair = |(name, value): (&String, &Value)| match value {
        Value::String(text) => format!("{name}={text}"),
        number => format!("{name}={number}"),
    };
    let mut pairs: Vec<_> = fields
        .filter(|(name, _)| !name.starts_with("sign"))
        .map(pair)
        .collect();
    pairs.sort();
    md5_hex(pairs.concat() + api_key)
}

impl Story<'_> {
    pub async fn pay_through_a_recipe(&mut self) -> Result<()> {
        let (game, key) = (&self.stage.dragon, &self.stage.uc_key);
        let player = format!("uc:{USER}");
        let order = json!({
            "channel": "uc", "player": player, "amount_fen": FEN,
            "product_id": "gem180", "product_name": "180 gems",
        });
        let order = game.backend.post("/orders", &order).await?;
        let asked = &order["client_params"];
        ensure!(asked["sign"] == sign(asked, key), "UC would refuse {asked}");

        let data = json!({
            "orderId": "uc20261222", "gameId": GAME_ID, "accountId": USER, "creator": "JY", "payWay": 1,
            "amount": asked["amount"], "callbackInfo": "", "orderStatus": "S", "failedDesc": "",
            "cpOrderId": asked["cpOrderId"],
        });
        let callback = json!({"ver": "2.0", "sign": sign(&data, key), "data": data});
        let url = asked["notifyUrl"].as_str().context("no notifyUrl")?;
        let http = crate::http_client()?;
        let acknowledged = async || {
            let reply = http.post(url).json(&callback).send().await.ok()?;
            (reply.text().await.ok()? == "SUCCESS").then_some(())
        };
        wait_for("UC to hear success", acknowledged).await?;

        let find = async || {
            game.backend
                .events()
                .values()
                .find(|event| event["platform"] == "uc")
                .cloned()
        };
        let event = wait_for("the event of a UC payment", find).await?;
        self.due
            .insert((game.backend.name, player, "0".into()), coins_for(FEN));
        self.events += 1;
        print::step(
            "recipe",
            &format!("{:>3} yuan on UC, {}", FEN / 100, print::event(&event)),
        );
        Ok(())
    }
}
