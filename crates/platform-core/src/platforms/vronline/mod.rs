//! VRonline. `appkey` signs logins, and `paykey` signs payments.

mod callback;
mod checkout;
mod login;

use std::time::Duration;

use serde_json::Value;

use crate::protocol::{Facts, Protocol};
use crate::signature::SignedText;
use crate::{Address, Denial, Failure, Keys, Method, Params, Request, json};

pub(crate) struct Vronline;

impl Protocol for Vronline {
    fn facts(&self) -> Facts {
        Facts {
            deadline: Duration::from_secs(2),
            signs_amount_at_checkout: false,
            payer_may_differ_from_login: false,
            serves_order_query: false,
            poll: None,
        }
    }
}

/// The key, then every parameter but `sign`, sorted and unencoded, empty ones included.
fn signed_text(params: &Params) -> SignedText<'_> {
    SignedText::key_then_pairs(params.iter().filter(|&(name, _)| name != b"sign").collect())
}

fn signed_post(name: &'static str, url: &str, fields: &[(&str, &str)], keys: &Keys) -> Request {
    let sign = signed_text(&fields.iter().copied().collect())
        .sign(keys)
        .lower_hex();
    let params = [fields, &[("sign", &sign)]].concat();
    Request::new(name, Method::Post, Address::Documented(url.into()), &params)
}

/// The `data` of a successful reply. A refusal has none.
fn read_data(body: &[u8]) -> Result<Value, Failure> {
    let reply = json::object(body)?;
    match json::code(&reply, "code")? {
        0 => json::nested(&reply["data"]).ok_or_else(|| json::unusable("data")),
        code => Err(Denial::Refused(Some(code)).into()),
    }
}
