//! The sections that tune one service each.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use platform_core::Fen;
use url::Url;

use crate::error::Result;
use crate::limits::whole_yuan;
use crate::read::{DAY, Entry, Section};
use crate::{Game, Scope, Secret};

fn listen(section: &Section, default_port: u16) -> Result<SocketAddr> {
    let default = (Ipv4Addr::LOCALHOST, default_port).into();
    section.or("listen", default, |v| v.socket_address())
}

#[derive(Clone, Debug)]
pub struct Ingress {
    pub listen: SocketAddr,
    /// Where the platforms reach ingress.
    pub public_url: Option<Url>,
    /// Whether to settle directly in the database while NATS is down.
    pub database_fallback: bool,
    pub trusted_proxies: Vec<IpNet>,
    pub max_connections: usize,
    /// Callbacks that may wait for storage before more are told to try again.
    pub max_waiting: usize,
}

impl Ingress {
    pub(crate) const KEYS: &[&str] = &[
        "listen",
        "public_url",
        "database_fallback",
        "trusted_proxies",
        "max_connections",
        "max_waiting",
    ];

    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        Ok(Self {
            listen: listen(section, 8080)?,
            public_url: section.optional("public_url", |v| v.base_url())?,
            database_fallback: section.or("database_fallback", true, |v| v.flag())?,
            trusted_proxies: section.or("trusted_proxies", Vec::new(), |v| v.networks())?,
            max_connections: section.or("max_connections", 10_000, |v| v.integer(1..=1_000_000))?,
            max_waiting: section.or("max_waiting", 10_000, |v| v.integer(1..=1_000_000))?,
        })
    }

    /// The address to give a platform for one of a channel's routes, such as `callback`.
    pub fn url_for(&self, route: &str, game: &str, channel: &str) -> String {
        let base = match &self.public_url {
            Some(url) => url.as_str().trim_end_matches('/').to_owned(),
            None => format!("http://{}", self.listen),
        };
        format!("{base}/{route}/{game}/{channel}")
    }
}

#[derive(Clone, Debug)]
pub struct Api {
    pub listen: SocketAddr,
}

impl Api {
    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(&["listen"])?;
        listen(section, 8081).map(|listen| Self { listen })
    }
}

#[derive(Clone, Debug)]
pub struct Ops {
    pub listen: SocketAddr,
}

impl Ops {
    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(&["listen"])?;
        listen(section, 9090).map(|listen| Self { listen })
    }
}

#[derive(Clone, Debug)]
pub struct Console {
    pub listen: SocketAddr,
    pub operators: BTreeMap<String, Operator>,
    /// A trace viewer's address, with `{trace_id}` where the id goes.
    pub trace_url: Option<String>,
    /// The header in which one of `trusted_proxies` names the operator, in lower case.
    pub operator_header: Option<String>,
    /// How much one admin may give in 24 hours without a second admin's approval.
    pub approval_above: Option<Fen>,
    pub trusted_proxies: Vec<IpNet>,
}

#[derive(Clone, Debug)]
pub struct Operator {
    pub role: Role,
    pub token: Secret,
    pub games: Scope,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Admin,
    Viewer,
}

impl Console {
    pub(crate) const KEYS: &[&str] = &[
        "listen",
        "operators",
        "trace_url",
        "operator_header",
        "approval_above_yuan",
        "trusted_proxies",
    ];

    pub(crate) fn read(
        section: &Section,
        games: Option<&BTreeMap<String, Arc<Game>>>,
    ) -> Result<Self> {
        section.allow(Self::KEYS)?;
        let trusted_proxies = section.or("trusted_proxies", Vec::new(), |v| v.networks())?;
        let operator_header =
            section.optional("operator_header", |v| operator_header(v, &trusted_proxies))?;
        let mut operators = BTreeMap::new();
        for (name, operator) in section.section("operators")?.entries() {
            operators.insert(
                name.to_owned(),
                Operator::read(&operator.section()?, games, operator_header.is_some())?,
            );
        }
        Ok(Self {
            listen: listen(section, 8082)?,
            operators,
            approval_above: section.optional("approval_above_yuan", whole_yuan)?,
            trace_url: section.optional("trace_url", trace_url)?,
            operator_header,
            trusted_proxies,
        })
    }
}

fn operator_header(entry: &Entry, trusted_proxies: &[IpNet]) -> Result<String> {
    let name = entry.text()?;
    let problem = if !(name.bytes())
        .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    {
        "must be a header's name, such as \"X-Forwarded-Email\""
    } else if trusted_proxies.is_empty() {
        "needs `trusted_proxies`, the addresses of the proxy that sets it"
    } else if trusted_proxies.iter().any(|net| net.prefix_len() == 0) {
        "is believed from `trusted_proxies`, which has every address, so anybody could name any operator"
    } else {
        return Ok(name.to_ascii_lowercase());
    };
    Err(entry.error(problem))
}

fn trace_url(entry: &Entry) -> Result<String> {
    entry.url()?;
    let template = entry.text()?;
    if !template.contains("{trace_id}") {
        return Err(entry.error(
            "put {trace_id} where the id goes, as in \"https://jaeger.example/trace/{trace_id}\"",
        ));
    }
    Ok(template)
}

impl Operator {
    pub fn is_admin_of(&self, game: &str) -> bool {
        self.role == Role::Admin && self.games.has(game)
    }

    pub(crate) const KEYS: &[&str] = &["role", "token", "games"];

    fn read(
        section: &Section,
        games: Option<&BTreeMap<String, Arc<Game>>>,
        has_sign_on: bool,
    ) -> Result<Self> {
        section.allow(Self::KEYS)?;
        let roles = [("admin", Role::Admin), ("viewer", Role::Viewer)];
        let role = section.required("role", "\"viewer\"")?.one_of(&roles)?;
        let token = match section.get("token") {
            None if has_sign_on => Secret::ABSENT,
            _ => operator_token(&section.required("token", "{ env = \"NAME\" }")?)?,
        };
        let games = section.or("games", Scope::All, |entry| Scope::read(entry, games))?;
        Ok(Self { role, token, games })
    }
}

fn operator_token(entry: &Entry) -> Result<Secret> {
    let token = entry.bearer_token()?;
    match entry.first_use("operator", &token) {
        Some(other) => Err(entry.error(format!(
            "is the same as {other}; the token tells operators apart, so give each their own"
        ))),
        None => Ok(token),
    }
}

#[derive(Clone, Debug)]
pub struct Reconciler {
    pub interval: Duration,
    /// The age at which an unpaid order is first polled.
    pub poll_after: Duration,
    /// The age at which it expires.
    pub poll_for: Duration,
    /// The limit on calls to one platform, or to one game's order query, from all reconcilers together.
    pub polls_per_second: u32,
    /// How long a webhook or a NATS consumer may be stuck before it is a finding.
    pub overdue_after: Duration,
    /// How long a channel may have checkouts and no payment before it is a finding.
    pub silent_after: Duration,
}

impl Reconciler {
    pub(crate) const KEYS: &[&str] = &[
        "interval",
        "poll_after",
        "poll_for",
        "polls_per_second",
        "overdue_after",
        "silent_after",
    ];

    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        let seconds = Duration::from_secs;
        Ok(Self {
            interval: section.or("interval", seconds(30), |v| v.duration())?,
            poll_after: section.or("poll_after", seconds(60), |v| v.duration_or_zero())?,
            poll_for: section.or("poll_for", DAY, |v| v.duration())?,
            polls_per_second: section.or("polls_per_second", 20, |v| v.integer(1..=1000))?,
            overdue_after: section.or("overdue_after", seconds(300), |v| v.duration())?,
            silent_after: section.or("silent_after", seconds(900), |v| v.duration())?,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Retention {
    pub notices: Duration,
    pub delivery_attempts: Duration,
    pub refusals: Duration,
    /// `None` keeps them for good.
    pub unpaid_orders: Option<Duration>,
}

impl Retention {
    pub(crate) const KEYS: &[&str] = &["notices", "delivery_attempts", "refusals", "unpaid_orders"];

    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        Ok(Self {
            notices: section.or("notices", 400 * DAY, |v| v.duration())?,
            delivery_attempts: section.or("delivery_attempts", 30 * DAY, |v| v.duration())?,
            refusals: section.or("refusals", 7 * DAY, |v| v.duration())?,
            unpaid_orders: section.or("unpaid_orders", None, |v| v.duration().map(Some))?,
        })
    }
}
