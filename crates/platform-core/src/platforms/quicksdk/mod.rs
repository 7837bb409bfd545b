//! QuickSDK, which fronts many stores. It can't be a recipe, because its callback is enciphered XML.

mod callback;
mod message;

use serde_json::json;

use crate::any::driver::{Account, Driver, Traits};
use crate::checkout::{CheckoutAttempt, require};
use crate::explain::Others;
use crate::fields::{OPAQUE_ID, Shape, TOKEN};
use crate::login::LoginAttempt;
use crate::text::plain_answer;
use crate::{
    Address, Answer, Call, Callback, Checkout, Denial, Explanation, Failure, Login, LoginCheck,
    Method, Need, Refusal, Reply, Request, Response, Setting, SettingKind, Verified,
};

pub(crate) const NAME: &str = "quicksdk";
const CALLBACK_KEY: &str = "callback_key";
/// QuickSDK is not known to offer HTTPS.
const LOGIN_URL: &str = "http://checkuser.quickapi.net/v2/checkUserInfo";

/// QuickSDK's code for a store. Two stores may give two people the same user id.
const STORE: Shape = Shape {
    description: "up to 32 letters, digits, - and _",
    fits: |text| {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        (1..=32).contains(&text.len()) && text.bytes().all(is_plain)
    },
};

const PAYER: Shape = Shape {
    description: "the channel, QuickSDK's channel and the user's id, joined by colons",
    fits: |text| {
        let parts = text.split_once(':');
        parts.is_some_and(|(store, id)| {
            (STORE.fits)(store) && !id.is_empty() && (OPAQUE_ID.fits)(id)
        })
    },
};

pub(crate) struct QuickSdk(Traits);

impl QuickSdk {
    pub fn new() -> Self {
        let mut settings = Setting::app_id_and_secret(Need::Always);
        settings.push(Setting::new(
            CALLBACK_KEY,
            SettingKind::Secret,
            Need::Always,
        ));
        Self(Traits {
            title: "QuickSDK",
            chinese_title: "QuickSDK",
            payer: &PAYER,
            fronts_stores: true,
            replay_group: Some(NAME),
            caveat: Some(
                "rests on the opening of QuickSDK's document and on ports of its demo; \
                 its retries are unknown",
            ),
            ..Traits::plain(NAME, settings)
        })
    }
}

impl Driver for QuickSdk {
    fn traits(&self) -> &Traits {
        &self.0
    }

    fn verify(&self, callback: &Callback, account: Account) -> Result<Verified, Refusal> {
        callback::verify(&callback.params()?, account).map(Verified::Payment)
    }

    fn respond(&self, answer: Answer, _: Account) -> Response {
        let body = match answer {
            Answer::Accepted { .. } => "SUCCESS",
            Answer::Refused(_) | Answer::TryAgain => "FAIL",
        };
        Reply::text(body).into()
    }

    fn explain(&self, callback: &Callback, account: Account, others: &Others) -> Explanation {
        callback::explain(callback, account, others)
    }

    fn login(&self, attempt: &LoginAttempt, _: Account) -> Result<LoginCheck, Failure> {
        let params = attempt.params;
        let (user_id, store) = (
            params.id("uid", &OPAQUE_ID)?,
            params.id("channel_code", &STORE)?,
        );
        // QuickSDK does not require the last two fields, but they make it check that the token is for our game and this
        // store.
        let fields: [(_, &str); _] = [
            ("token", &params.id("token", &TOKEN)?),
            ("uid", &user_id),
            ("product_code", attempt.credentials.required_app_id()?),
            ("channel_code", &store),
        ];
        let address = Address::Documented(LOGIN_URL.into());
        let request = Request::new("login", Method::Post, address, &fields);
        let login = Login {
            payer: format!("{store}:{user_id}"),
            user_id,
            ..Login::default()
        };
        Ok(LoginCheck::Ask(
            Call::new(request, move |body| match &*plain_answer(body) {
                "1" => Ok(login.clone()),
                "0" => Err(Denial::Refused(None).into()),
                _ => Err(Failure::nonsense("is neither 1 nor 0")),
            })
            .reading_refusals(|_| false),
        ))
    }

    fn checkout(
        &self,
        CheckoutAttempt { purchase, .. }: &CheckoutAttempt,
    ) -> Result<Checkout, Failure> {
        require("player", purchase.payer, &PAYER)?;
        Ok(Checkout::Ready(json!({
            "order_id": purchase.order_id,
            "amount_fen": purchase.amount.get(),
            "product_id": purchase.product_id,
            "product_name": purchase.product_name,
            "notify_url": purchase.notify_url,
        })))
    }
}
