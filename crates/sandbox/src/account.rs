//! A platform, and one game's account on it.

use std::{fmt, time::Duration};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Platform {
    P4399,
    P4399H5,
    Junhai,
    Cubejoy,
    Vronline,
}

impl Platform {
    pub const ALL: [Self; 5] = [
        Self::P4399,
        Self::P4399H5,
        Self::Junhai,
        Self::Cubejoy,
        Self::Vronline,
    ];

    /// The platform's name in topup's configuration.
    pub fn name(self) -> &'static str {
        match self {
            Self::P4399 => "4399",
            Self::P4399H5 => "4399-h5",
            Self::Junhai => "junhai",
            Self::Cubejoy => "cubejoy",
            Self::Vronline => "vronline",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|platform| platform.name() == name)
    }

    /// How long the platform waits for the reply to a callback.
    pub fn deadline(self) -> Duration {
        Duration::from_secs(if self == Self::Vronline { 2 } else { 5 })
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The keys that a platform issued to a game.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Account {
    pub platform: Platform,
    pub app_id: String,
    pub secret: String,
    /// Only VRonline uses it.
    pub pay_key: String,
}

impl Account {
    /// An account with fresh keys.
    pub fn new(platform: Platform, app_id: impl Into<String>) -> Self {
        let key = || hex::encode(rand::random::<[u8; 16]>());
        Self {
            platform,
            app_id: app_id.into(),
            secret: key(),
            pay_key: key(),
        }
    }

    /// The keys of a channel's table in topup's configuration, with every call going to `base_url`.
    pub fn channel_toml(&self, base_url: &str) -> String {
        let Self {
            platform,
            app_id,
            secret,
            pay_key,
        } = self;
        let own = match platform {
            Platform::P4399H5 => format!("login_url = \"{base_url}/h5/session-exchange\"\n"),
            Platform::Vronline => format!("pay_key = \"{pay_key}\"\n"),
            _ => String::new(),
        };
        format!(
            "platform = \"{platform}\"\napp_id = \"{app_id}\"\nsecret = \"{secret}\"\nbase_url = \"{base_url}\"\n{own}"
        )
    }
}
