use std::time::SystemTime;

use serde_json::Value;

use crate::any::driver::Account;
use crate::fields::Shape;
use crate::{Call, Failure, Fen, Params};

/// What a player is about to buy.
#[derive(Clone, Copy, Debug)]
pub struct Purchase<'a> {
    /// Our order id. Up to 32 of `A-Za-z0-9_-`, other than `0`, fit the five [`Platform`](crate::Platform)s.
    pub order_id: &'a str,
    /// The player, as in [`Login::payer`](crate::Login::payer).
    pub payer: &'a str,
    /// The price.
    pub amount: Fen,
    /// The game's id of the product.
    pub product_id: &'a str,
    /// The name that the player sees.
    pub product_name: &'a str,
    /// The game server, or `"0"` for none.
    pub server_id: &'a str,
    /// The player's role, or `""`.
    pub role_id: &'a str,
    /// The role's name, or `""`.
    pub role_name: &'a str,
    /// The game's name, which 4399 H5 shows.
    pub game_name: &'a str,
    /// The callback URL, which Junhai takes with each order.
    pub notify_url: &'a str,
    /// Values under the platform's own names, such as VRonline's `vrkey`.
    pub params: &'a Params,
}

/// The JSON object for the platform's client to start a payment with.
#[derive(Debug)]
pub enum Checkout {
    /// The object is complete.
    Ready(Value),
    /// The platform has to be asked for a part of it.
    Ask(Call<Value>),
}

pub(crate) struct CheckoutAttempt<'a> {
    pub purchase: &'a Purchase<'a>,
    pub coins: i64,
    pub account: Account<'a>,
    pub now: SystemTime,
}

/// A number that fits a platform's `int`, and so comes back as the same text.
pub(crate) const INTEGER: Shape = Shape {
    description: "a number from 0 to 2147483647, without leading zeros",
    fits: |text| {
        text.parse::<i32>()
            .is_ok_and(|number| number >= 0 && number.to_string() == text)
    },
};

pub(crate) fn require(field: &str, value: &str, shape: &Shape) -> Result<(), Failure> {
    if value.is_empty() {
        Err(Failure::invalid(field, "must not be empty"))
    } else if (shape.fits)(value) {
        Ok(())
    } else {
        Err(Failure::invalid(
            field,
            format!("must be {} on this platform", shape.description),
        ))
    }
}

/// The amount, for a platform that keeps fen in an `int`.
pub(crate) fn integer_fen(amount: Fen) -> Result<i32, Failure> {
    i32::try_from(amount.get())
        .map_err(|_| Failure::invalid("amount_fen", "must be at most 2147483647 on this platform"))
}
