use serde_json::json;

use super::{USER_ID, payer};
use crate::fields::{DIGITS, OPAQUE_ID};
use crate::signature::{Field, SignedText};
use crate::signed_form::SignedForm;
use crate::text::url_encode;
use crate::{Answer, Credentials, Fen, Notice, Params, Refusal, Reply, Report, details};

const SECRET: &[u8] = b"app_secret";

/// In ascending order.
const DOCUMENTED: [&str; 13] = [
    "app_id",
    "app_order_id",
    "app_role_id",
    "channel_id",
    "game_channel_id",
    "interface_version",
    "jh_order_id",
    "pay_result",
    "product_id",
    "server_id",
    "time",
    "total_fee",
    "user_id",
];

pub(crate) const FORM: SignedForm = SignedForm {
    documented: &DOCUMENTED,
    keys: |credentials| Ok(&credentials.secret),
    texts: signed_texts,
    read,
};

/// It is not known whether Junhai signs fields beyond the documented ones, so both texts are accepted.
fn signed_texts(params: &Params) -> Vec<SignedText<'_>> {
    let documented = params.pick(&DOCUMENTED);
    let arrived: Vec<_> = params
        .iter()
        .filter(|&(name, _)| name != b"sign" && name != SECRET)
        .collect();
    let arrived = (arrived != documented).then_some(arrived);
    [Some(documented), arrived]
        .into_iter()
        .flatten()
        .map(signed_text)
        .collect()
}

fn read(params: &Params, credentials: &Credentials) -> Result<Report, Refusal> {
    params.check_app_id("app_id", credentials)?;
    let paid = match params.required("pay_result")? {
        b"1" => true,
        b"0" => false,
        _ => {
            return Err(Refusal::Malformed {
                field: "pay_result",
                expected: "0 or 1",
            });
        }
    };
    let user_id = params.id("user_id", &USER_ID)?;
    let notice = Notice {
        paid,
        amount: params.notice_amount("total_fee", Fen::parse_fen, paid)?,
        platform_order_id: params.id("jh_order_id", &DIGITS)?,
        order_id: params.free_text("app_order_id"),
        payer: payer(&params.id("game_channel_id", &DIGITS)?, &user_id),
        user_id,
        server_id: params.optional_id("server_id", &OPAQUE_ID)?,
        role_id: params.free_text("app_role_id"),
        ..Notice::default()
    };
    Ok(Report {
        product_id: details::product_id(params.get("product_id")),
        ..notice.into()
    })
}

pub(super) fn reply(answer: Answer) -> Reply {
    Reply::json(&match answer {
        Answer::Accepted { .. } => json!({ "ret": 1 }),
        Answer::Refused(refusal) => json!({ "ret": 0, "msg": refusal.to_string() }),
        Answer::TryAgain => json!({ "ret": 0, "msg": "try again" }),
    })
}

/// Sorted, URL-encoded pairs, among which the key takes its place as `app_secret`.
fn signed_text(fields: Vec<Field>) -> SignedText {
    let (mut before, mut after) = (String::new(), String::new());
    for &(name, value) in &fields {
        let pair = format!("{}={}", url_encode(name), url_encode(value));
        if name < SECRET {
            before.extend([&pair, "&"]);
        } else {
            after.extend(["&", &pair]);
        }
    }
    before.push_str("app_secret=");
    SignedText {
        before_key: before.into(),
        after_key: after.into(),
        fields,
        url_encode_key: true,
    }
}
