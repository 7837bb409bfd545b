//! A `[games.NAME.channels.NAME]` section.

use std::time::Duration;

use ipnet::IpNet;
use platform_core::{Credentials, Keys, Platform};
use url::Url;

use crate::error::Result;
use crate::read::{Entry, Section};

const BOTH_4399: &[Platform] = &[Platform::P4399, Platform::P4399H5];

/// Keys that would do nothing on other platforms, which hints at a wrong `platform`.
const ONLY_FOR: [(&str, &[Platform]); 4] = [
    ("pay_key", &[Platform::Vronline]),
    ("login_url", &[Platform::P4399H5]),
    ("agreed_rate", BOTH_4399),
    ("add_coupon", BOTH_4399),
];

/// One game's account on one platform.
#[derive(Clone, Debug)]
pub struct Channel {
    pub game: String,
    pub name: String,
    pub platform: Platform,
    pub credentials: Credentials,
    /// Whether to hold a payment that matches no order of ours.
    pub require_order: bool,
    /// Where callbacks may come from. Empty means anywhere.
    pub allow_from: Vec<IpNet>,
    pub base_url: Option<Url>,
    pub login_url: Option<Url>,
    pub order_query_url: Option<Url>,
    pub notify_url: Option<Url>,
    pub login_max_age: Duration,
}

impl Channel {
    pub(crate) const KEYS: &[&str] = &[
        "platform",
        "app_id",
        "secret",
        "pay_key",
        "agreed_rate",
        "add_coupon",
        "require_order",
        "allow_from",
        "base_url",
        "login_url",
        "order_query_url",
        "notify_url",
        "login_max_age",
    ];

    pub(crate) fn read(game: &str, name: &str, section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        let platforms = Platform::ALL.map(|platform| (platform.name(), platform));
        let platform = section
            .required("platform", "\"4399\"")?
            .one_of(&platforms)?;
        for (key, users) in ONLY_FOR {
            if let Some(entry) = section.get(key).filter(|_| !users.contains(&platform)) {
                return Err(entry.error(format!(
                    "{platform} does not use this key; remove it, or correct `platform`"
                )));
            }
        }
        let ten_minutes = Duration::from_secs(600);
        Ok(Self {
            game: game.to_owned(),
            name: name.to_owned(),
            platform,
            credentials: credentials(platform, section)?,
            require_order: section.or("require_order", false, |v| v.flag())?,
            allow_from: section.or("allow_from", Vec::new(), |v| v.networks())?,
            base_url: section.optional("base_url", |v| v.base_url())?,
            login_url: section.optional("login_url", |v| v.url())?,
            order_query_url: section.optional("order_query_url", |v| v.url())?,
            notify_url: section.optional("notify_url", |v| v.url())?,
            login_max_age: section.or("login_max_age", ten_minutes, |v| v.duration())?,
        })
    }
}

fn credentials(platform: Platform, section: &Section) -> Result<Credentials> {
    if platform != Platform::P4399 {
        section.required("app_id", &format!("\"the game's id on {platform}\""))?;
    }
    if platform == Platform::Vronline {
        section.required("pay_key", "\"VRonline's paykey\"")?;
    }
    let secret = section.required("secret", &format!("\"the key from {platform}\""))?;
    if BOTH_4399.contains(&platform)
        && let Some(other) = secret.first_use("4399", &secret.secret()?)
    {
        secret.warn(format!(
            "is the same as {other}. 4399's signature covers no app id, so one payment's callback \
             can be replayed to both channels; use each secret once"
        ));
    }
    Ok(Credentials {
        app_id: section.optional("app_id", |v| v.text())?,
        secret: keys(&secret)?,
        pay_key: section.optional("pay_key", keys)?,
        agreed_rate: section.optional("agreed_rate", |v| v.integer(1..=u32::MAX.into()))?,
        add_coupon: section.or("add_coupon", false, |v| v.flag())?,
    })
}

fn keys(entry: &Entry) -> Result<Keys> {
    Keys::new(entry.secret()?.all()).ok_or_else(|| entry.error("is empty; give the platform's key"))
}
