//! A studio's own webhook receiver, which hears every event of the demo.

use std::time::Duration;

use anyhow::{Result, ensure};
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::{print, stage::Stage};

pub struct Receiver {
    url: String,
    secret: String,
}

impl Receiver {
    /// Generates a secret if none is given.
    pub fn new(url: String, secret: Option<String>) -> Result<Self> {
        let secret = secret.unwrap_or_else(|| secret_of(rand::random()));
        let key = secret.strip_prefix("whsec_").unwrap_or_default();
        ensure!(
            BASE64_STANDARD.decode(key).is_ok_and(|key| !key.is_empty()),
            "--webhook-secret must be whsec_ and then base64"
        );
        Ok(Self { url, secret })
    }

    pub(super) fn introduce(&self) {
        print::field("webhook", &self.url);
        print::field("secret", &self.secret);
    }

    pub(super) fn toml(&self, game: &str) -> String {
        webhook_toml(game, &self.url, &self.secret)
    }

    /// Waits until the receiver has accepted all `events`. Without `once` the wait is short, since the demo stays up
    /// and keeps retrying.
    pub(super) async fn hear_all(&self, stage: &Stage, events: usize, once: bool) -> Result<()> {
        let limit = Instant::now() + Duration::from_secs(if once { 30 } else { 3 });
        let accepted = loop {
            let accepted = delivered(stage).await?;
            if accepted >= events || Instant::now() >= limit {
                break accepted;
            }
            sleep(Duration::from_millis(100)).await;
        };
        if accepted >= events {
            print::step("receiver", &format!("yours accepted all {events} events"));
            return Ok(());
        }
        let shortfall = format!("{} accepted {accepted} of {events} events", self.url);
        ensure!(
            !once,
            "{shortfall}. It must verify with the secret above, and answer 2xx. \
             Without --once, the console shows each attempt"
        );
        print::line(&format!(
            "\n  So far, {shortfall}. The rest are retried: give it the secret above.\n  \
             A payment's page in the console shows each attempt."
        ));
        Ok(())
    }
}

pub(super) fn secret_of(key: [u8; 32]) -> String {
    format!("whsec_{}", BASE64_STANDARD.encode(key))
}

pub(super) fn webhook_toml(game: &str, url: &str, secret: &str) -> String {
    // A JSON string is also a valid TOML string.
    let url = json!(url);
    format!("\n[games.{game}.webhook]\nurl = {url}\nsecret = \"{secret}\"\n")
}

async fn delivered(stage: &Stage) -> Result<usize> {
    const COUNTER: &str = "topup_webhook_attempts_total{outcome=\"delivered\"} ";
    let request = crate::http_client()?.get(format!("http://{}/metrics", stage.ops));
    let metrics = request.send().await?.text().await?;
    let count = metrics.lines().find_map(|line| line.strip_prefix(COUNTER));
    Ok(count.unwrap_or("0").parse()?)
}
