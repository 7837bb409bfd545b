//! The third way in which a game hears of payments: a signed webhook.

use anyhow::Result;
use axum::{
    Router,
    http::{HeaderMap, StatusCode},
    routing::post,
};
use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use tokio::net::TcpListener;

use super::SampleGame;
use crate::sign::now;

const TOLERANCE_SECONDS: u64 = 300;

impl SampleGame {
    /// Serves `POST /topup`. `key` is the webhook's secret, decoded.
    pub async fn receive_webhooks(self, listener: TcpListener, key: [u8; 32]) -> Result<()> {
        let receive = move |headers: HeaderMap, body: String| async move {
            if !is_authentic_webhook(&key, &headers, &body) {
                return StatusCode::UNAUTHORIZED;
            }
            match serde_json::from_str(&body)
                .map_err(Into::into)
                .and_then(|event| self.apply(event))
            {
                Ok(()) => StatusCode::NO_CONTENT,
                Err(_) => StatusCode::BAD_REQUEST,
            }
        };
        Ok(axum::serve(listener, Router::new().route("/topup", post(receive))).await?)
    }
}

/// Whether a webhook was signed with `key`, and lately.
pub fn is_authentic_webhook(key: &[u8], headers: &HeaderMap, body: &str) -> bool {
    let header = |name| {
        headers
            .get(name)
            .and_then(|value| value.to_str().ok())
            .unwrap_or_default()
    };
    let Ok(mac) = Hmac::<Sha256>::new_from_slice(key) else {
        return false;
    };
    let mac = mac.chain_update(format!(
        "{}.{}.{body}",
        header("webhook-id"),
        header("webhook-timestamp")
    ));
    let mut signatures = header("webhook-signature")
        .split(' ')
        .filter_map(|signature| BASE64_STANDARD.decode(signature.strip_prefix("v1,")?).ok());
    header("webhook-timestamp")
        .parse()
        .is_ok_and(|sent| now().abs_diff(sent) <= TOLERANCE_SECONDS)
        && signatures.any(|signature| mac.clone().verify_slice(&signature).is_ok())
}
