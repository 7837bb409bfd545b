//! The `[database]` and `[nats]` sections.

use std::path::{Path, PathBuf};
use std::time::Duration;

use url::Url;

use crate::error::Result;
use crate::read::{Entry, Section};
use crate::{Secret, postgres_url};

#[derive(Clone, Debug)]
pub struct Database {
    /// Paths in it are absolute.
    pub url: Secret,
    pub max_connections: u32,
}

impl Database {
    pub(crate) const KEYS: &[&str] = &["url", "max_connections"];

    pub fn is_sqlite(&self) -> bool {
        self.url.expose().starts_with("sqlite:")
    }

    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        let default = Secret::new(sqlite_url("topup.db", &section.document.folder));
        Ok(Self {
            url: section.or("url", default, database_url)?,
            max_connections: section.or("max_connections", 10, |v| v.integer(1..=10_000))?,
        })
    }
}

fn database_url(entry: &Entry) -> Result<Secret> {
    let (url, folder) = (entry.secret()?, &entry.document.folder);
    match url.expose().split_once(':') {
        _ if url.is_absent() => Ok(url),
        Some(("sqlite", rest)) => {
            let file = rest.strip_prefix("//").unwrap_or(rest);
            let is_in_memory = file.contains(":memory:") || file.contains("mode=memory");
            if is_in_memory || file.is_empty() || file.starts_with('?') {
                return Err(entry.error(
                    "payments must reach a disk; name a file, as in \"sqlite://topup.db\"",
                ));
            }
            Ok(Secret::new(sqlite_url(file, folder)))
        }
        Some(("postgres" | "postgresql", _)) => {
            postgres_url::read(entry, url.expose()).map(Secret::new)
        }
        _ => Err(entry.error("must begin with sqlite:// or postgres://")),
    }
}

fn sqlite_url(file: &str, folder: &Path) -> String {
    if Path::new(file).is_absolute() {
        return format!("sqlite://{file}");
    }
    let folder = folder.to_string_lossy();
    let folder = folder.replace('%', "%25").replace('?', "%3F");
    format!("sqlite://{}/{file}", folder.replace('#', "%23"))
}

#[derive(Clone, Debug)]
pub struct Nats {
    /// One or more servers, separated by commas.
    pub url: Secret,
    pub user: Option<String>,
    pub password: Option<Secret>,
    pub token: Option<Secret>,
    pub credentials_file: Option<PathBuf>,
    pub ca_file: Option<PathBuf>,
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    /// The servers' monitoring ports, which only `topup check --connect` reads.
    pub monitor_urls: Vec<Url>,
    /// This and the fields below are `None` if the configuration does not set them. An existing stream then keeps its
    /// own value.
    pub replicas: Option<usize>,
    pub inbox_max_bytes: Option<i64>,
    pub events_max_bytes: Option<i64>,
    pub events_max_age: Option<Duration>,
}

impl Nats {
    pub(crate) const KEYS: &[&str] = &[
        "url",
        "user",
        "password",
        "token",
        "credentials_file",
        "ca_file",
        "cert_file",
        "key_file",
        "monitor_urls",
        "replicas",
        "inbox_max_bytes",
        "events_max_bytes",
        "events_max_age",
    ];

    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        section.together("user", "password")?;
        section.together("cert_file", "key_file")?;
        let logins = ["user", "token", "credentials_file"].map(|key| section.get(key));
        if let Some(second) = logins.iter().flatten().nth(1) {
            return Err(second.error("keep only one of user, token and credentials_file"));
        }
        Ok(Self {
            url: section.or("url", Secret::new("nats://127.0.0.1:4222"), nats_urls)?,
            user: section.optional("user", |v| v.text())?,
            password: section.optional("password", |v| v.secret())?,
            token: section.optional("token", |v| v.secret())?,
            credentials_file: section.optional("credentials_file", |v| v.existing_file())?,
            ca_file: section.optional("ca_file", |v| v.existing_file())?,
            cert_file: section.optional("cert_file", |v| v.existing_file())?,
            key_file: section.optional("key_file", |v| v.existing_file())?,
            monitor_urls: section.or("monitor_urls", Vec::new(), |v| {
                v.items().iter().map(Entry::base_url).collect()
            })?,
            replicas: section.optional("replicas", |v| v.integer(1..=5))?,
            inbox_max_bytes: section.optional("inbox_max_bytes", |v| v.bytes())?,
            events_max_bytes: section.optional("events_max_bytes", |v| v.bytes())?,
            events_max_age: section.optional("events_max_age", |v| v.duration())?,
        })
    }
}

fn nats_urls(entry: &Entry) -> Result<Secret> {
    let urls = entry.secret()?;
    let servers: Vec<_> = urls
        .all()
        .flat_map(|u| u.split(','))
        .map(str::trim)
        .collect();
    let is_server = |server: &&str| {
        Url::parse(server).is_ok_and(|url| matches!(url.scheme(), "nats" | "tls") && url.has_host())
    };
    if !servers.iter().all(is_server) {
        return Err(
            entry.error("write nats://HOST:PORT or tls://HOST:PORT, with commas between servers")
        );
    }
    Ok(Secret::new(servers.join(",")))
}
