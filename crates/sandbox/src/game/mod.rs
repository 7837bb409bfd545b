//! A sample game's backend. It knows topup's api and events, and none of the platforms' keys.

mod events;
pub mod webhook;

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use anyhow::{Context, Result, ensure};
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

#[derive(Clone)]
pub struct SampleGame {
    pub name: &'static str,
    http: reqwest::Client,
    api_url: String,
    api_key: String,
    /// By sequence number, so an event that arrives twice is applied once.
    events: Arc<Mutex<BTreeMap<u64, Value>>>,
}

impl SampleGame {
    pub fn new(name: &'static str, api_url: &str, api_key: &str) -> Result<Self> {
        Ok(Self {
            name,
            http: crate::http_client()?,
            api_url: format!("{api_url}/v1/games/{name}"),
            api_key: api_key.to_owned(),
            events: Arc::default(),
        })
    }

    /// A request for a path under this game's part of the api.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http
            .request(method, format!("{}{path}", self.api_url))
            .bearer_auth(&self.api_key)
    }

    pub async fn get(&self, path: &str) -> Result<Value> {
        json_of(self.request(Method::GET, path)).await
    }

    pub async fn post(&self, path: &str, body: &Value) -> Result<Value> {
        json_of(self.request(Method::POST, path).json(body)).await
    }

    pub async fn balance(&self, player: &str, server_id: &str) -> Result<i64> {
        let wallet = self
            .get(&format!("/wallets/{player}?server_id={server_id}"))
            .await?;
        wallet["balance"]
            .as_i64()
            .context("a wallet has no balance")
    }

    pub async fn spend(
        &self,
        player: &str,
        server_id: &str,
        coins: i64,
        idempotency_key: &str,
    ) -> Result<Value> {
        let request = self.request(Method::POST, &format!("/wallets/{player}/spend"));
        json_of(
            request
                .header("Idempotency-Key", idempotency_key)
                .json(&json!({"server_id": server_id, "coins": coins})),
        )
        .await
    }

    pub fn events(&self) -> MutexGuard<'_, BTreeMap<u64, Value>> {
        self.events.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn apply(&self, event: Value) -> Result<()> {
        let sequence = event["sequence"]
            .as_u64()
            .context("an event has no sequence number")?;
        self.events().entry(sequence).or_insert(event);
        Ok(())
    }
}

async fn json_of(request: RequestBuilder) -> Result<Value> {
    let response = request.send().await?;
    let (status, path) = (response.status(), response.url().path().to_owned());
    let text = response.text().await?;
    ensure!(status.is_success(), "{path} answered {status}: {text}");
    Ok(serde_json::from_str(&text)?)
}
