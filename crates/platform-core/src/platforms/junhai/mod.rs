//! Junhai, which fronts many Android stores (its "channels").

mod callback;
mod checkout;
mod login;

pub(crate) use self::callback::FORM;
use crate::any::driver::{Account, Driver, Traits};
use crate::checkout::CheckoutAttempt;
use crate::explain::Others;
use crate::fields::{Shape, is_printable};
use crate::login::LoginAttempt;
use crate::{
    Answer, Callback, Checkout, Explanation, Failure, LoginCheck, Need, Refusal, Response, Setting,
    Verified,
};

pub(crate) struct Junhai(Traits);

impl Junhai {
    pub fn new() -> Self {
        Self(Traits {
            title: "Junhai",
            chinese_title: "君海",
            payer: &checkout::PAYER,
            fronts_stores: true,
            ..Traits::plain("junhai", Setting::app_id_and_secret(Need::Always))
        })
    }
}

impl Driver for Junhai {
    fn traits(&self) -> &Traits {
        &self.0
    }

    fn verify(&self, callback: &Callback, account: Account) -> Result<Verified, Refusal> {
        (FORM.verify(&callback.params()?, account.credentials)).map(Verified::Payment)
    }

    fn respond(&self, answer: Answer, _: Account) -> Response {
        callback::reply(answer).into()
    }

    fn explain(&self, callback: &Callback, account: Account, others: &Others) -> Explanation {
        FORM.explain(&callback.form(), account.credentials, others)
    }

    fn login(&self, attempt: &LoginAttempt, _: Account) -> Result<LoginCheck, Failure> {
        login::start(attempt)
    }

    fn checkout(&self, attempt: &CheckoutAttempt) -> Result<Checkout, Failure> {
        checkout::start(attempt)
    }
}

/// Each store behind Junhai numbers its users in its own way.
const USER_ID: Shape = Shape {
    description: "up to 100 characters, without control characters",
    fits: |text| is_printable(text, 100),
};

/// The payer includes the store, since two stores may give different people the same `user_id`.
fn payer(game_channel_id: &str, user_id: &str) -> String {
    format!("{game_channel_id}:{user_id}")
}
