//! A session is a random cookie. The ledger stores its digest, and an HMAC (the "proof") of the token that started it.
//!
//! So every console process knows the session, and it ends when its token is revoked. Neither the cookie nor the
//! database reveals the token.

use axum::http::HeaderMap;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use topup_config::{Config, Operator};
use topup_ledger::{Ledger, Result, now_ms};

use super::browser::{cookie, set_cookie};
use crate::visit::Call;

const COOKIE: &str = "topup_session";
const LIFETIME_SECONDS: i64 = 12 * 3600;

/// The cookie's secret. It is the size of HMAC-SHA256's block, so it can be used directly as a key.
pub struct Session([u8; 64]);

impl Session {
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        let mut secret = [0; 64];
        hex::decode_to_slice(cookie(headers, COOKIE)?, &mut secret).ok()?;
        Some(Self(secret))
    }

    /// Gives the `Set-Cookie` value.
    pub async fn start(ledger: &Ledger, call: &Call, token: &str) -> Result<String> {
        let session = Self(rand::random());
        let expires_at = now_ms() + LIFETIME_SECONDS * 1000;
        ledger
            .sessions()
            .start(
                &session.digest(),
                &session.derive("token", token),
                expires_at,
            )
            .await?;
        Ok(set_cookie(
            call,
            COOKIE,
            &hex::encode(session.0),
            LIFETIME_SECONDS,
        ))
    }

    /// Gives the `Set-Cookie` value.
    pub async fn end(self, ledger: &Ledger, call: &Call) -> Result<String> {
        ledger.sessions().end(&self.digest()).await?;
        Ok(set_cookie(call, COOKIE, "", 0))
    }

    /// The operator who has the session's token in the current configuration.
    pub async fn operator<'a>(
        &self,
        ledger: &Ledger,
        config: &'a Config,
    ) -> Result<Option<(&'a String, &'a Operator)>> {
        let Some(proof) = ledger.sessions().proof(&self.digest()).await? else {
            return Ok(None);
        };
        let mut operators = config.console.operators.iter();
        Ok(operators.find(|(_, operator)| {
            operator
                .token
                .all()
                .any(|token| self.derive("token", token) == proof)
        }))
    }

    pub fn csrf(&self) -> String {
        self.derive("csrf", "")
    }

    fn digest(&self) -> String {
        self.derive("digest", "")
    }

    fn derive(&self, purpose: &str, text: &str) -> String {
        let mac = Hmac::<Sha256>::new(&self.0.into()).chain_update(format!("{purpose}:{text}"));
        hex::encode(mac.finalize().into_bytes())
    }
}
