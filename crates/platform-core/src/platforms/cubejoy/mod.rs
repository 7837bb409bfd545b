//! Cubejoy. One key signs everything, including what the browser is given at checkout.

mod callback;

use std::time::Duration;

use crate::fields::{Shape, is_printable};
use crate::protocol::{Facts, Protocol};

pub(crate) struct Cubejoy;

impl Protocol for Cubejoy {
    fn facts(&self) -> Facts {
        Facts {
            deadline: Duration::from_secs(5),
            signs_amount_at_checkout: true,
            payer_may_differ_from_login: false,
            serves_order_query: false,
            can_poll: true,
        }
    }
}

/// With `&` and `=` in it, a checkout's signature could pass for a callback's.
const ORDER_ID: Shape = Shape {
    description: "up to 50 characters, without &, = or control characters",
    fits: |text| is_printable(text, 50) && !text.contains(['&', '=']),
};
