//! VRonline. `appkey` signs logins, and `paykey` signs payments.

mod callback;

use std::time::Duration;

use crate::Params;
use crate::protocol::{Facts, Protocol};
use crate::signature::SignedText;

pub(crate) struct Vronline;

impl Protocol for Vronline {
    fn facts(&self) -> Facts {
        Facts {
            deadline: Duration::from_secs(2),
            signs_amount_at_checkout: false,
            payer_may_differ_from_login: false,
            serves_order_query: false,
            can_poll: false,
        }
    }
}

/// The key, then every parameter but `sign`, sorted and unencoded, empty ones included.
fn signed_text(params: &Params) -> SignedText<'_> {
    SignedText::key_then_pairs(params.iter().filter(|&(name, _)| name != b"sign").collect())
}
