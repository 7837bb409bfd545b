//! 4399's SDK and H5 platforms, which share a callback and differ in login and checkout.

mod callback;
mod checkout;
mod login;

use std::time::Duration;

use crate::fields::Shape;
use crate::protocol::{Facts, Protocol};

pub(crate) enum P4399 {
    Sdk,
    H5,
}

impl Protocol for P4399 {
    fn facts(&self) -> Facts {
        Facts {
            deadline: Duration::from_secs(5),
            signs_amount_at_checkout: false,
            payer_may_differ_from_login: matches!(self, Self::H5),
            serves_order_query: true,
            poll: None,
        }
    }
}

pub(crate) const ORDER_ID: Shape = Shape {
    description: "up to 22 ASCII characters, without spaces",
    fits: |text| text.len() <= 22 && text.bytes().all(|byte| byte.is_ascii_graphic()),
};

pub(crate) const UID: Shape = Shape {
    description: "a number from 0 to 4294967295, without leading zeros",
    fits: |text| text.parse::<u32>().is_ok_and(|uid| uid.to_string() == text),
};
