//! A [`Platform`] as an [`AnyPlatform`].

use std::time::SystemTime;

use super::driver::{Account, Driver, Traits};
use super::{AnyPlatform, Need, Setting, SettingKind};
use crate::fields::{NUMBER, OPAQUE_ID};
use crate::login::LoginAttempt;
use crate::platforms::{junhai, p4399};
use crate::{
    Answer, Call, Callback, Checkout, Credentials, Explanation, Failure, LoginCheck, Platform,
    PolledOrder, Purchase, Refusal, Report, Response, Verified, explain,
};

struct OneOfFive(Platform, Traits);

impl From<Platform> for AnyPlatform {
    fn from(platform: Platform) -> Self {
        Self::new(OneOfFive(platform, traits(platform)))
    }
}

fn traits(platform: Platform) -> Traits {
    let setting = |key, need| Setting::new(key, SettingKind::Standard, need);
    let is_4399 = matches!(platform, Platform::P4399 | Platform::P4399H5);
    let mut settings = Setting::app_id_and_secret(Need::Always);
    match platform {
        Platform::P4399 => settings[0].need = Need::Optional,
        Platform::P4399H5 => settings.push(setting("login_url", Need::ForLogins)),
        Platform::Vronline => settings.insert(1, setting("pay_key", Need::Always)),
        Platform::Junhai | Platform::Cubejoy => {}
    }
    if is_4399 {
        settings.extend(["agreed_rate", "add_coupon"].map(|key| setting(key, Need::Optional)));
    }
    let (title, chinese_title) = match platform {
        Platform::P4399 => ("4399", "4399"),
        Platform::P4399H5 => ("4399 H5", "4399 H5"),
        Platform::Junhai => ("Junhai", "君海"),
        Platform::Cubejoy => ("Cubejoy", "方块游戏"),
        Platform::Vronline => ("VRonline", "VRonline"),
    };
    Traits {
        title,
        chinese_title,
        payer: match platform {
            Platform::P4399 => &p4399::UID,
            Platform::Junhai => &junhai::PAYER,
            Platform::Cubejoy => &NUMBER,
            Platform::P4399H5 | Platform::Vronline => &OPAQUE_ID,
        },
        deadline: platform.deadline(),
        amount_must_match: platform.signs_amount_at_checkout(),
        payer_may_differ_from_login: platform.payer_may_differ_from_login(),
        fronts_stores: platform == Platform::Junhai,
        serves_order_query: platform.serves_order_query(),
        can_poll: platform.can_poll(),
        knows_payments_by_our_order: platform == Platform::Cubejoy,
        replay_group: is_4399.then_some("4399"),
        ..Traits::plain(platform.name(), settings)
    }
}

impl Driver for OneOfFive {
    fn traits(&self) -> &Traits {
        &self.1
    }

    fn verify(&self, callback: &Callback, account: Account) -> Result<Verified, Refusal> {
        let notice = (self.0).verify_callback(&callback.params()?, account.credentials)?;
        Ok(Verified::Payment(notice.into()))
    }

    fn respond(&self, answer: Answer, _: Account) -> Response {
        self.0.reply(answer).into()
    }

    fn explain(
        &self,
        callback: &Callback,
        account: Account,
        others: &[(String, &Credentials)],
    ) -> Explanation {
        explain(self.0, &callback.form(), account.credentials, others)
    }

    fn login(&self, attempt: &LoginAttempt, _: Account) -> Result<LoginCheck, Failure> {
        self.0.protocol().login(attempt)
    }

    fn checkout(
        &self,
        purchase: &Purchase,
        _coins: i64,
        account: Account,
        now: SystemTime,
    ) -> Result<Checkout, Failure> {
        self.0.checkout(purchase, account.credentials, now)
    }

    fn poll(
        &self,
        order: &PolledOrder,
        account: Account,
        _now: SystemTime,
    ) -> Result<Call<Option<Report>>, Failure> {
        let call = self.0.poll(order.order_id, account.credentials)?;
        Ok(call.map(|notice| notice.map(Report::from)))
    }
}
