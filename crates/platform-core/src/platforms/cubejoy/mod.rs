//! Cubejoy. One key signs everything, including what the browser is given at checkout.

mod callback;
mod checkout;
mod login;
mod poll;

use std::time::Duration;

use crate::fields::{Shape, is_printable};
use crate::protocol::{Facts, Protocol};
use crate::signature::SignedText;
use crate::text::url_encode;
use crate::{Address, Credentials};

pub(crate) struct Cubejoy;

impl Protocol for Cubejoy {
    fn facts(&self) -> Facts {
        Facts {
            deadline: Duration::from_secs(5),
            signs_amount_at_checkout: true,
            payer_may_differ_from_login: false,
            serves_order_query: false,
            poll: Some(poll::pck),
        }
    }
}

/// With `&` and `=` in it, a checkout's signature could pass for a callback's.
const ORDER_ID: Shape = Shape {
    description: "up to 50 characters, without &, = or control characters",
    fits: |text| is_printable(text, 50) && !text.contains(['&', '=']),
};

/// The signature of fields that are in ascending order, in upper case as Cubejoy asks.
fn sign(fields: &[(&str, &str)], credentials: &Credentials) -> String {
    let fields = fields
        .iter()
        .map(|(name, value)| (name.as_bytes(), value.as_bytes()));
    SignedText::pairs_then_key(fields.collect())
        .sign(&credentials.secret)
        .lower_hex()
        .to_ascii_uppercase()
}

/// Cubejoy is not known to offer HTTPS.
fn api(path: &[&str]) -> Address {
    let path: Vec<_> = path
        .iter()
        .map(|segment| url_encode(segment.as_bytes()))
        .collect();
    Address::Documented(format!(
        "http://minfo.cubejoy.com/cubeapi/{}",
        path.join("/")
    ))
}
