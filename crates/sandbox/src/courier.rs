//! Delivers callbacks as the platforms do: wait until the deadline, and retry until told "success".

use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::Value;

use crate::{Callback, Platform};

/// Cubejoy's published pauses between tries. The other platforms publish none, so they borrow these.
const RETRY_MINUTES: [u32; 6] = [10, 30, 60, 180, 360, 720];
/// The length of a simulated minute: the whole schedule takes under 14 seconds.
const MINUTE: Duration = Duration::from_millis(10);

/// A client for loopback addresses: no proxy, no redirects and no certificates to load.
pub fn http_client() -> Result<reqwest::Client> {
    // An error only means that a provider is installed already.
    #[allow(deprecated, reason = "ring is the provider that topup itself uses")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    Ok(reqwest::Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .redirect(reqwest::redirect::Policy::none())
        .pool_idle_timeout(Duration::from_secs(2))
        .timeout(Duration::from_secs(60))
        .build()?)
}

/// What a platform heard back.
#[derive(Clone, Debug)]
pub struct Answer {
    pub platform: Platform,
    pub status: u16,
    pub body: String,
    pub took: Duration,
}

impl Answer {
    /// The body as JSON, or null.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_default()
    }

    /// Whether the platform takes this for "success" and stops retrying.
    pub fn is_success(&self) -> bool {
        self.status == 200
            && match self.platform {
                Platform::P4399 | Platform::P4399H5 => self.json()["status"] == 2,
                Platform::Junhai => self.json()["ret"] == 1,
                Platform::Cubejoy => self.body == "SUCCESS",
                Platform::Vronline => self.body == "success",
            }
    }

    /// Whether 4399 would hand the player's money back on hearing this.
    pub fn is_refund(&self) -> bool {
        matches!(self.platform, Platform::P4399 | Platform::P4399H5) && self.json()["status"] == 3
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Delivery {
    pub attempts: usize,
    pub acknowledged: bool,
}

#[derive(Clone)]
pub struct Courier {
    http: reqwest::Client,
}

impl Courier {
    pub fn new() -> Result<Self> {
        Ok(Self {
            http: http_client()?,
        })
    }

    /// One try, which waits well past the deadline so that a late answer can be seen.
    pub async fn send(&self, url: &str, callback: &Callback) -> reqwest::Result<Answer> {
        self.send_query(url, callback.platform(), &callback.query())
            .await
    }

    pub async fn send_query(
        &self,
        url: &str,
        platform: Platform,
        query: &str,
    ) -> reqwest::Result<Answer> {
        let started = Instant::now();
        let response = self
            .http
            .get(format!("{url}?{query}"))
            .send()
            .await
            .map_err(reqwest::Error::without_url)?;
        let status = response.status().as_u16();
        let body = response.text().await.map_err(reqwest::Error::without_url)?;
        Ok(Answer {
            platform,
            status,
            body,
            took: started.elapsed(),
        })
    }

    /// Tries until the answer is "success" in time, or the schedule runs out.
    pub async fn deliver(&self, url: &str, callback: &Callback) -> Delivery {
        let mut callback = callback.clone();
        let mut attempts = 0;
        for minutes in [0].into_iter().chain(RETRY_MINUTES) {
            tokio::time::sleep(MINUTE * minutes).await;
            attempts += 1;
            let answer =
                tokio::time::timeout(callback.platform().deadline(), self.send(url, &callback))
                    .await;
            if matches!(answer, Ok(Ok(answer)) if answer.is_success()) {
                return Delivery {
                    attempts,
                    acknowledged: true,
                };
            }
            callback = callback.retried();
        }
        Delivery {
            attempts,
            acknowledged: false,
        }
    }
}
