//! What a player bought, in terms common to all platforms.

use crate::Platform;

/// The one channel package that the simulated Junhai has.
pub const JUNHAI_GAME_CHANNEL: &str = "1000000";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Purchase {
    pub platform: Platform,
    /// The platform's own number. Cubejoy does not send one: see [`Purchase::key`].
    pub platform_order_id: String,
    /// The game's order, or empty.
    pub order_id: String,
    pub user_id: String,
    pub amount_fen: i64,
    pub server_id: String,
    pub role_id: String,
    pub product_id: String,
    /// Only Junhai and Cubejoy report payments that failed.
    pub paid: bool,
}

impl Purchase {
    /// A paid purchase by a new user, with no order of the game's behind it.
    pub fn new(platform: Platform, amount_fen: i64) -> Self {
        Self {
            platform,
            platform_order_id: rand::random_range(10_u64.pow(17)..10_u64.pow(18)).to_string(),
            order_id: String::new(),
            user_id: rand::random_range(100_000_000..2_000_000_000_u32).to_string(),
            amount_fen,
            server_id: if platform == Platform::Cubejoy {
                "0"
            } else {
                "1"
            }
            .to_owned(),
            role_id: "77".to_owned(),
            product_id: "gem60".to_owned(),
            paid: true,
        }
    }

    /// The same player buys again.
    pub fn again(&self, amount_fen: i64) -> Self {
        Self {
            user_id: self.user_id.clone(),
            server_id: self.server_id.clone(),
            ..Self::new(self.platform, amount_fen)
        }
    }

    /// The id that topup knows this payment by.
    pub fn key(&self) -> &str {
        if self.platform == Platform::Cubejoy && !self.order_id.is_empty() {
            &self.order_id
        } else {
            &self.platform_order_id
        }
    }

    /// The payer, as topup names a player of `channel`.
    pub fn player(&self, channel: &str) -> String {
        match self.platform {
            Platform::Junhai => format!("{channel}:{JUNHAI_GAME_CHANNEL}:{}", self.user_id),
            _ => format!("{channel}:{}", self.user_id),
        }
    }

    pub fn yuan(&self) -> String {
        match (self.amount_fen / 100, self.amount_fen % 100) {
            (yuan, 0) => yuan.to_string(),
            (yuan, fen) => format!("{yuan}.{fen:02}"),
        }
    }
}
