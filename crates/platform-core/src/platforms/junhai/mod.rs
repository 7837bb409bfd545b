//! Junhai, which fronts many Android stores (its "channels").

mod callback;
mod checkout;
mod login;

use std::time::Duration;

pub(crate) use self::checkout::PAYER;
use crate::fields::{Shape, is_printable};
use crate::protocol::{Facts, Protocol};

pub(crate) struct Junhai;

impl Protocol for Junhai {
    fn facts(&self) -> Facts {
        Facts {
            deadline: Duration::from_secs(5),
            signs_amount_at_checkout: false,
            payer_may_differ_from_login: false,
            serves_order_query: false,
            poll: None,
        }
    }
}

/// Each store behind Junhai numbers its users in its own way.
const USER_ID: Shape = Shape {
    description: "up to 100 characters, without control characters",
    fits: |text| is_printable(text, 100),
};

/// Two stores may give two people the same `user_id`.
fn payer(game_channel_id: &str, user_id: &str) -> String {
    format!("{game_channel_id}:{user_id}")
}
