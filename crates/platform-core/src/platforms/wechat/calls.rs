use ring::hmac;
use serde_json::json;

use super::{OFFER_ID, SANDBOX_PAY_KEY, hmac_key};
use crate::checkout::{CheckoutAttempt, integer_fen, require};
use crate::fields::{OPAQUE_ID, Shape, TOKEN};
use crate::login::LoginAttempt;
use crate::{
    Address, Call, Checkout, Denial, Failure, Login, LoginCheck, Method, Profile, Refusal, Request,
    json,
};

const LOGIN_URL: &str = "https://api.weixin.qq.com/sns/jscode2session";
/// The errors that mean that the login code is wrong, already used, or a blocked player's. Any other error is WeChat's
/// fault or ours.
const BAD_LOGINS: [i64; 3] = [40029, 40163, 40226];

const ORDER_ID: Shape = Shape {
    description: "up to 32 letters, digits and _-|*@, not starting with _",
    fits: |text| {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-|*@".contains(&byte);
        text.len() <= 32 && !text.starts_with('_') && text.bytes().all(is_plain)
    },
};

pub(super) fn login(
    &LoginAttempt {
        params,
        credentials,
        ..
    }: &LoginAttempt,
) -> Result<LoginCheck, Failure> {
    // `wx.login` calls it `code`.
    let code = if params.get("code").is_some() {
        "code"
    } else {
        "js_code"
    };
    let secret = Some(credentials.secret.signing()).filter(|secret| !secret.is_empty());
    let fields: [(_, &str); _] = [
        ("appid", credentials.required_app_id()?),
        ("secret", secret.ok_or(Failure::NotConfigured("secret"))?),
        ("js_code", &params.id(code, &TOKEN)?),
        ("grant_type", "authorization_code"),
    ];
    let request = Request::new(
        "login",
        Method::Get,
        Address::Documented(LOGIN_URL.into()),
        &fields,
    );
    Ok(LoginCheck::Ask(
        Call::new(request, read_login).reading_refusals(|_| false),
    ))
}

fn read_login(body: &[u8]) -> Result<Login, Failure> {
    let answer = json::object(body)?;
    let code = answer
        .get("errcode")
        .map(|_| json::code(&answer, "errcode"));
    match code.transpose()?.unwrap_or(0) {
        0 => Ok(Login {
            session_key: Some(json::id(&answer, "session_key", &TOKEN)?),
            ..Login::new(json::id(&answer, "openid", &OPAQUE_ID)?, Profile::default())
        }),
        code if BAD_LOGINS.contains(&code) => Err(Denial::Refused(Some(code)).into()),
        code => Err(json::platform_failed(Some(code))),
    }
}

pub(super) fn checkout(
    &CheckoutAttempt {
        purchase, account, ..
    }: &CheckoutAttempt,
) -> Result<Checkout, Failure> {
    require("player", purchase.payer, &OPAQUE_ID)?;
    require("order_id", purchase.order_id, &ORDER_ID)?;
    let setting = |key| account.settings.get(key).ok_or(Refusal::NotConfigured(key));
    let (env, pay_key) = match purchase.params.get("env") {
        None | Some(b"0") => (0, account.credentials.required_pay_key()?),
        Some(b"1") => (1, setting(SANDBOX_PAY_KEY)?),
        Some(_) => {
            return Err(Failure::invalid(
                "params.env",
                "must be 0, or 1 for the sandbox",
            ));
        }
    };
    let session_key = purchase.params.id("session_key", &TOKEN)?;
    let mut data = json!({
        "mode": "goods",
        "offerId": setting(OFFER_ID)?.signing(),
        "buyQuantity": 1,
        "env": env,
        "currencyType": "CNY",
        "productId": purchase.product_id,
        "goodsPrice": integer_fen(purchase.amount)?,
        "outTradeNo": purchase.order_id,
    });
    for name in ["platform", "zoneId", "attach"] {
        let value = purchase.params.optional_id(name, &TOKEN)?;
        if !value.is_empty() {
            data[name] = value.into();
        }
    }
    let data = data.to_string();
    let sign = |key: &str, text: &str| hex::encode(hmac::sign(&hmac_key(key), text.as_bytes()));
    Ok(Checkout::Ready(json!({
        "paySig": sign(pay_key.signing(), &format!("requestMidasPaymentGameItem&{data}")),
        "signature": sign(&session_key, &data),
        "signData": data,
    })))
}
