use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::platforms::{cubejoy, junhai, p4399, vronline};
use crate::protocol::Protocol;

macro_rules! platforms {
    ($($(#[$doc:meta])* $variant:ident = $name:literal => $protocol:expr,)+) => {
        /// A platform that sells a game's currency.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Platform {
            $($(#[$doc])* $variant,)+
        }

        impl Platform {
            /// Every platform.
            pub const ALL: [Self; [$($name),+].len()] = [$(Self::$variant),+];

            /// The name used in configuration, events and metrics, such as `4399-h5`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }

            pub(crate) fn protocol(self) -> &'static dyn Protocol {
                match self {
                    $(Self::$variant => &$protocol,)+
                }
            }
        }
    };
}

platforms! {
    /// 4399's mobile SDK.
    P4399 = "4399" => p4399::P4399::Sdk,
    /// H5 games in 4399's Game Box.
    P4399H5 = "4399-h5" => p4399::P4399::H5,
    /// Junhai (君海), which fronts many Android stores.
    Junhai = "junhai" => junhai::Junhai,
    /// Cubejoy (方块游戏) web games.
    Cubejoy = "cubejoy" => cubejoy::Cubejoy,
    /// VRonline web games.
    Vronline = "vronline" => vronline::Vronline,
}

impl Platform {
    /// How long the platform waits for the reply to a callback. Five seconds where it doesn't say.
    pub fn deadline(self) -> Duration {
        self.protocol().facts().deadline
    }

    /// Whether the amount is signed at checkout, so that a player can't honestly pay another.
    pub fn signs_amount_at_checkout(self) -> bool {
        self.protocol().facts().signs_amount_at_checkout
    }

    /// Whether one person may have one id at login and another in callbacks.
    pub fn payer_may_differ_from_login(self) -> bool {
        self.protocol().facts().payer_may_differ_from_login
    }

    /// Whether the platform expects the game's side to serve an [`order_query`](crate::order_query).
    pub fn serves_order_query(self) -> bool {
        self.protocol().facts().serves_order_query
    }

    /// Whether the platform can be asked if an order was paid.
    pub fn can_poll(self) -> bool {
        self.protocol().facts().poll.is_some()
    }
}

/// A name that no [`Platform`] has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown platform {0:?}; use one of {names}", names = Platform::ALL.map(Platform::name).join(", "))]
pub struct UnknownPlatform(String);

impl FromStr for Platform {
    type Err = UnknownPlatform;

    fn from_str(name: &str) -> Result<Self, UnknownPlatform> {
        let found = Self::ALL
            .into_iter()
            .find(|platform| platform.name() == name);
        found.ok_or_else(|| UnknownPlatform(name.to_owned()))
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
