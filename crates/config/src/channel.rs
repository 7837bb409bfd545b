//! A `[games.NAME.channels.NAME]` section.

use std::time::{Duration, SystemTime};

use ipnet::IpNet;
use platform_core::{AnyPlatform, Credentials, Failure, Fen, Params, Purchase, Setting};
use url::Url;

use crate::error::Result;
use crate::platform::{self, credentials, unset_settings};
use crate::read::{Entry, Section};
use crate::{GrantLimits, StatementLayout};

/// One game's account on one platform.
#[derive(Clone, Debug)]
pub struct Channel {
    pub game: String,
    /// The channel's first name. The ledger, events and players' ids keep using it after a renaming.
    pub name: String,
    /// The names that it has had since, oldest first. URLs and requests may use any of its names.
    pub later_names: Vec<String>,
    pub platform: AnyPlatform,
    pub credentials: Credentials,
    /// Whether to hold a payment that matches no order of ours.
    pub require_order: bool,
    /// Whether to grant what the platform marks as a test payment.
    pub accept_test: bool,
    pub limits: GrantLimits,
    /// Where callbacks may come from. Empty means anywhere.
    pub allow_from: Vec<IpNet>,
    pub base_url: Option<Url>,
    pub login_url: Option<Url>,
    pub order_query_url: Option<Url>,
    pub notify_url: Option<Url>,
    pub login_max_age: Duration,
    /// The settings that the channel lacks, and that only logins or polling need.
    pub unset: Vec<Setting>,
    pub statement: StatementLayout,
}

impl Channel {
    /// The keys of every channel. Its platform names the rest.
    pub(crate) const KEYS: &[&str] = &[
        "platform",
        "renamed_from",
        "require_order",
        "accept_test",
        "hold_above_yuan",
        "pause_above_yuan_per_hour",
        "allow_from",
        "base_url",
        "order_query_url",
        "notify_url",
        "login_max_age",
        "statement",
    ];

    pub fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.name)
            .chain(&self.later_names)
            .map(String::as_str)
    }

    /// Fails if the platform's checkout would refuse `server_id`.
    pub fn check_server(&self, payer: &str, server_id: &str) -> std::result::Result<(), Failure> {
        // Skip the trial checkout for a small number, which every platform accepts. That includes 0, which means no
        // server.
        let is_plain = server_id
            .parse::<u16>()
            .is_ok_and(|number| number.to_string() == server_id);
        let Some(amount) = Fen::new(100).filter(|_| !is_plain) else {
            return Ok(());
        };
        let trial = Purchase {
            order_id: "1",
            payer,
            amount,
            product_id: "1",
            product_name: "1",
            server_id,
            role_id: "1",
            role_name: "1",
            game_name: &self.game,
            notify_url: "",
            params: &Params::default(),
        };
        // This only prepares a call, and sends nothing.
        match self
            .platform
            .checkout(&trial, 1, &self.credentials, SystemTime::now())
        {
            Err(failure) if matches!(&failure, Failure::Invalid { field, .. } if field == "server_id") => {
                Err(failure)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn read(
        game: &str,
        name: &str,
        section: &Section,
        games_limits: GrantLimits,
    ) -> Result<Self> {
        let platform = platform::read(section)?;
        let mut names = section.or("renamed_from", Vec::new(), former_names)?;
        names.push(name.to_owned());
        let ten_minutes = Duration::from_secs(600);
        Ok(Self {
            game: game.to_owned(),
            name: names.remove(0),
            later_names: names,
            credentials: credentials(&platform, section)?,
            require_order: section.or("require_order", false, |v| v.flag())?,
            accept_test: section.or("accept_test", false, |v| v.flag())?,
            limits: GrantLimits::read(section, games_limits)?,
            allow_from: section.or("allow_from", Vec::new(), |v| v.networks())?,
            base_url: section.optional("base_url", |v| v.base_url())?,
            login_url: section.optional("login_url", |v| v.url())?,
            order_query_url: section.optional("order_query_url", |v| v.url())?,
            notify_url: section.optional("notify_url", |v| v.url())?,
            login_max_age: section.or("login_max_age", ten_minutes, |v| v.duration())?,
            unset: unset_settings(&platform, section),
            platform,
            statement: StatementLayout::read(&section.section("statement")?)?,
        })
    }
}

fn former_names(entry: &Entry) -> Result<Vec<String>> {
    let read = |item: &Entry| {
        let name = item.text()?;
        item.check_name(&name, "channel").map(|()| name)
    };
    entry.items().iter().map(read).collect()
}
