//! What a platform's module implements. No method has a default, so none can be forgotten.

use std::time::{Duration, SystemTime};

use crate::login::LoginAttempt;
use crate::signature::SignedText;
use crate::{
    Answer, Call, Checkout, Credentials, Failure, Keys, LoginCheck, Notice, Params, Purchase,
    Refusal, Reply,
};

type Poll = fn(&str, &Credentials) -> Result<Call<Option<Notice>>, Failure>;

/// The methods of [`crate::Platform`] with the same names describe these.
pub(crate) struct Facts {
    pub deadline: Duration,
    pub signs_amount_at_checkout: bool,
    pub payer_may_differ_from_login: bool,
    pub serves_order_query: bool,
    pub poll: Option<Poll>,
}

pub(crate) trait Protocol: Callbacks + Logins + Checkouts {
    fn facts(&self) -> Facts;
}

pub(crate) trait Callbacks {
    /// The parameters that a callback is documented to have, other than `sign`.
    fn documented_fields(&self) -> &'static [&'static str];

    fn callback_keys<'a>(&self, credentials: &'a Credentials) -> Result<&'a Keys, Refusal>;

    /// Each text that `sign` may be the signature of, the documented one first.
    fn signed_texts<'a>(&self, params: &'a Params) -> Vec<SignedText<'a>>;

    /// Reads a callback whose signature has verified, leaving the signature's fields empty.
    fn read_callback(&self, params: &Params, credentials: &Credentials) -> Result<Notice, Refusal>;

    fn reply(&self, answer: Answer) -> Reply;
}

pub(crate) trait Logins {
    fn login(&self, attempt: &LoginAttempt) -> Result<LoginCheck, Failure>;
}

pub(crate) trait Checkouts {
    fn checkout(
        &self,
        purchase: &Purchase,
        credentials: &Credentials,
        now: SystemTime,
    ) -> Result<Checkout, Failure>;
}
