//! A `[games.NAME.webhook]` section.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use platform_core::DeliveryCall;
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use topup_messages::FulfillmentEvent;
use url::Url;

use crate::error::Result;
use crate::read::{DAY, Entry, Section};
use crate::{Secret, WebhookUrl};

/// The least that the Standard Webhooks specification allows.
const MIN_KEY_BYTES: usize = 24;
const MAKE_A_KEY: &str = "make one with `echo whsec_$(openssl rand -base64 32)`";

#[derive(Clone, Debug)]
pub struct Webhook {
    pub url: WebhookUrl,
    pub secret: Secret,
    /// The game's own delivery call, sent in place of a standard webhook. Such a game can only be told to give coins.
    pub own_call: Option<Arc<DeliveryCall>>,
    /// Addresses for single game servers, by server id.
    pub servers: BTreeMap<String, WebhookUrl>,
    pub timeout: Duration,
    pub retry_for: Duration,
    /// Events up to this sequence are not sent.
    pub start_after: i64,
    /// Certificate authorities to trust besides the system's.
    pub authorities: Vec<CertificateDer<'static>>,
    /// A proxy's URL, which may hold a password.
    pub proxy: Option<Secret>,
}

impl Webhook {
    pub(crate) const KEYS: &[&str] = &[
        "url",
        "secret",
        "servers",
        "timeout",
        "retry_for",
        "start_after",
        "ca_file",
        "proxy",
        "send",
        "fields",
        "signature",
        "accepted",
    ];

    /// `None` if the URL has a place for the server id, and this id can't go there.
    pub fn url_for(&self, server_id: &str) -> Option<Url> {
        (self.servers.get(server_id).unwrap_or(&self.url)).of_server(server_id)
    }

    /// Whether the server has a URL that no other server shares.
    pub fn has_url_of_its_own(&self, server_id: &str) -> bool {
        self.servers.contains_key(server_id) || matches!(self.url, WebhookUrl::ByServer(_))
    }

    /// The decoded signing keys.
    pub fn keys(&self) -> impl Iterator<Item = Vec<u8>> {
        self.secret.all().filter_map(decode_key)
    }

    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        let own_call = own_call(section)?;
        let read_url = |entry: &Entry| WebhookUrl::read(entry, own_call.is_some());
        let url = read_url(&section.required("url", "\"https://game.example/topup\"")?)?;
        let secret = match &own_call {
            None => signing_secret(&section.required("secret", "\"whsec_...\"")?)?,
            Some(call) if call.is_signed() => section.required("secret", "\"...\"")?.secret()?,
            Some(_) => Secret::ABSENT,
        };
        let mut servers = BTreeMap::new();
        for (id, url) in section.section("servers")?.entries() {
            servers.insert(id.to_owned(), read_url(&url)?);
        }
        Ok(Self {
            url,
            secret,
            own_call,
            servers,
            timeout: section.or("timeout", Duration::from_secs(10), |v| v.duration())?,
            retry_for: section.or("retry_for", 3 * DAY, |v| v.duration())?,
            start_after: section.or("start_after", 0, |v| v.integer(0..=1 << 53))?,
            authorities: section.or("ca_file", Vec::new(), authorities)?,
            proxy: section.optional("proxy", proxy)?,
        })
    }
}

fn own_call(section: &Section) -> Result<Option<Arc<DeliveryCall>>> {
    if !(DeliveryCall::KEYS.iter()).any(|key| section.get(key).is_some()) {
        return Ok(None);
    }
    let event = toml::Table::try_from(FulfillmentEvent::default()).unwrap_or_default();
    let of_events = Vec::from_iter(event.keys().map(String::as_str));
    let call = DeliveryCall::parse(section.table, &of_events)
        .map_err(|error| section.error_at(error.key(), error.problem()))?;
    let fields = section.required("fields", "{ .. }")?;
    if !call.is_signed() {
        fields.warn(
            "are sent with no `signature`, so anybody who reaches the game can send the same",
        );
    }
    if !["platform_order_id", "id"].iter().any(|id| call.sends(id)) {
        fields.warn(
            "has neither {platform_order_id} nor {id}, so the game may not tell a retry from a new payment",
        );
    }
    Ok(Some(Arc::new(call)))
}

fn signing_secret(entry: &Entry) -> Result<Secret> {
    let secret = entry.secret()?;
    let keys: Option<Vec<_>> = secret.all().map(decode_key).collect();
    let keys =
        keys.ok_or_else(|| entry.error(format!("must be whsec_ and then base64; {MAKE_A_KEY}")))?;
    if keys.iter().any(|key| key.len() < MIN_KEY_BYTES) {
        entry.warn(format!(
            "is a key of under {MIN_KEY_BYTES} bytes, short enough to guess; {MAKE_A_KEY}"
        ));
    }
    Ok(secret)
}

fn decode_key(secret: &str) -> Option<Vec<u8>> {
    let encoded = secret.strip_prefix("whsec_").unwrap_or(secret);
    let key = STANDARD_NO_PAD.decode(encoded.trim_end_matches('='));
    key.ok().filter(|key| !key.is_empty())
}

fn authorities(entry: &Entry) -> Result<Vec<CertificateDer<'static>>> {
    let Some(pem) = entry.file_text()? else {
        return Ok(Vec::new());
    };
    let is_usable = |found: &CertificateDer| RootCertStore::empty().add(found.clone()).is_ok();
    let found = CertificateDer::pem_slice_iter(pem.as_bytes()).map(|found| found.ok());
    let found: Option<Vec<_>> = found.map(|found| found.filter(is_usable)).collect();
    found.filter(|found| !found.is_empty()).ok_or_else(|| {
        entry.error(
            "must name a file of certificates in PEM, each under -----BEGIN CERTIFICATE-----",
        )
    })
}

fn proxy(entry: &Entry) -> Result<Secret> {
    let proxy = entry.secret()?;
    let is_http = |url| Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
    if !proxy.all().all(is_http) || proxy.all().count() > 1 {
        return Err(entry.error("must be one URL, such as \"http://user:password@proxy:3128\""));
    }
    Ok(proxy)
}
