//! An HTTP client for each way of reaching games: the authorities to trust, and the proxy to go through.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use reqwest::{Certificate, Client, Proxy};
use topup_config::{Secret, Webhook};

/// Under the 5 s after which Apache and Node.js close an idle connection.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

pub(super) struct Clients {
    /// For the games that set neither.
    direct: Client,
    /// By game, each with the settings that it was made from.
    special: Mutex<HashMap<String, (Webhook, Client)>>,
}

impl Clients {
    pub fn new() -> reqwest::Result<Self> {
        Ok(Self {
            direct: builder().build()?,
            special: Mutex::default(),
        })
    }

    pub fn for_game(&self, game: &str, webhook: &Webhook) -> reqwest::Result<Client> {
        if webhook.authorities.is_empty() && webhook.proxy.is_none() {
            return Ok(self.direct.clone());
        }
        let mut special = self.special.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((known, client)) = special.get(game)
            && known.authorities == webhook.authorities
            && proxy(known) == proxy(webhook)
        {
            return Ok(client.clone());
        }
        let mut builder = builder();
        for authority in &webhook.authorities {
            builder = builder.tls_certs_merge([Certificate::from_der(authority)?]);
        }
        if let Some(url) = proxy(webhook) {
            builder = builder.proxy(Proxy::all(url)?);
        }
        let client = builder.build()?;
        special.insert(game.to_owned(), (webhook.clone(), client.clone()));
        Ok(client)
    }
}

fn proxy(webhook: &Webhook) -> Option<&str> {
    webhook.proxy.as_ref().map(Secret::expose)
}

fn builder() -> reqwest::ClientBuilder {
    Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        // A proxy from the environment is not a configured host.
        .no_proxy()
        .pool_idle_timeout(IDLE_TIMEOUT)
        .user_agent(concat!("topup/", env!("CARGO_PKG_VERSION")))
}
