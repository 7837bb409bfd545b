//! WeChat mini games (virtual payment 2.0). It can't be a recipe: a push has two signatures, the key of the second
//! depends on the payload, and a checkout is signed with the player's session key.

mod calls;
mod push;

use ring::hmac;
use serde_json::json;

use crate::any::driver::{Account, Driver, Traits};
use crate::checkout::CheckoutAttempt;
use crate::explain::Others;
use crate::login::LoginAttempt;
use crate::{
    Answer, Callback, Checkout, Explanation, Failure, LoginCheck, Need, Refusal, Reply, Response,
    Setting, SettingKind, Verified,
};

const NAME: &str = "wechat-minigame";
const TOKEN: &str = "token";
const OFFER_ID: &str = "offer_id";
const SANDBOX_PAY_KEY: &str = "sandbox_pay_key";

pub(crate) struct WeChat(Traits);

impl WeChat {
    pub fn new() -> Self {
        let settings = vec![
            Setting::standard("app_id", Need::Always),
            Setting::standard("secret", Need::ForLogins),
            Setting::standard("pay_key", Need::Always),
            Setting::new(TOKEN, SettingKind::Secret, Need::Always),
            Setting::new(OFFER_ID, SettingKind::Text, Need::Always),
            Setting::new(SANDBOX_PAY_KEY, SettingKind::Secret, Need::Optional),
            Setting::standard("add_coupon", Need::Optional),
        ];
        Self(Traits {
            title: "WeChat mini games",
            chinese_title: "微信小游戏",
            amount_must_match: true,
            knows_payments_by_our_order: true,
            reads_a_form: false,
            caveat: Some(
                "rests on copies of WeChat's pages, with no published example of a payment; \
                 set the message push to plaintext or compatible mode, since topup does not decrypt",
            ),
            ..Traits::plain(NAME, settings)
        })
    }
}

fn hmac_key(key: &str) -> hmac::Key {
    hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes())
}

fn is_xml(body: &[u8]) -> bool {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    body.trim_ascii_start().starts_with(b"<")
}

fn reply(body: &[u8], code: u32, message: &str) -> Response {
    let reply = match is_xml(body) {
        true => Reply {
            content_type: "text/xml; charset=utf-8",
            body: format!("<xml><ErrCode>{code}</ErrCode><ErrMsg>{message}</ErrMsg></xml>").into(),
        },
        false => Reply::json(&json!({"ErrCode": code, "ErrMsg": message})),
    };
    reply.into()
}

fn success(body: &[u8]) -> Response {
    reply(body, 0, "Success")
}

impl Driver for WeChat {
    fn traits(&self) -> &Traits {
        &self.0
    }

    /// A push's signature covers no app id, so channels with the same `pay_key` count as one account too.
    fn account_names(&self, Account { credentials, .. }: Account) -> Vec<String> {
        let keys = credentials.pay_key.iter().flat_map(|keys| keys.all());
        let app = credentials
            .app_id
            .iter()
            .map(|id| format!("{NAME} app {id}"));
        app.chain(keys.map(|key| format!("{NAME} key {key}")))
            .collect()
    }

    fn verify(&self, callback: &Callback, account: Account) -> Result<Verified, Refusal> {
        push::verify(callback, account)
    }

    fn respond(&self, answer: Answer, account: Account) -> Response {
        self.respond_to(b"", answer, account)
    }

    fn respond_to(&self, body: &[u8], answer: Answer, _: Account) -> Response {
        match answer {
            Answer::Accepted { .. } => success(body),
            Answer::Refused(_) | Answer::TryAgain => reply(body, 99999, "internal error"),
        }
    }

    fn explain(&self, callback: &Callback, account: Account, _: &Others) -> Explanation {
        push::explain(callback, account)
    }

    fn login(&self, attempt: &LoginAttempt, _: Account) -> Result<LoginCheck, Failure> {
        calls::login(attempt)
    }

    fn checkout(&self, attempt: &CheckoutAttempt) -> Result<Checkout, Failure> {
        calls::checkout(attempt)
    }
}
