use super::ORDER_ID;
use crate::fields::DIGITS;
use crate::signature::SignedText;
use crate::signed_form::SignedForm;
use crate::{Answer, Credentials, Fen, Notice, Params, Refusal, Reply, Report, details};

pub(crate) const FORM: SignedForm = SignedForm {
    documented: &["appid", "money", "orderid", "status", "cubeid", "ext"],
    keys: |credentials| Ok(&credentials.secret),
    texts: signed_texts,
    read,
};

/// Cubejoy's documented formula for callbacks breaks its own rule of ascending order, so both orders are accepted.
fn signed_texts(params: &Params) -> Vec<SignedText<'_>> {
    vec![
        SignedText::pairs_then_key(params.pick(&["appid", "money", "orderid", "status", "cubeid"])),
        SignedText::pairs_then_key(params.pick(&["appid", "cubeid", "money", "orderid", "status"])),
    ]
}

fn read(params: &Params, credentials: &Credentials) -> Result<Report, Refusal> {
    params.check_app_id("appid", credentials)?;
    read_payment(params)
}

pub(super) fn reply(answer: Answer) -> Reply {
    Reply::text(match answer {
        Answer::Accepted { .. } => "SUCCESS",
        Answer::Refused(_) | Answer::TryAgain => "FAIL",
    })
}

/// The fields that a callback and a `pck` reply share.
pub(super) fn read_payment(params: &Params) -> Result<Report, Refusal> {
    let paid = match params.required("status")? {
        b"99" => true,
        b"0" => false,
        _ => {
            return Err(Refusal::Malformed {
                field: "status",
                expected: "0 or 99",
            });
        }
    };
    let order_id = params.id("orderid", &ORDER_ID)?;
    let cube_id = params.id("cubeid", &DIGITS)?;
    let notice = Notice {
        paid,
        amount: params.notice_amount("money", Fen::parse_fen, paid)?,
        platform_order_id: order_id.clone(),
        order_id,
        payer: cube_id.clone(),
        user_id: cube_id,
        ..Notice::default()
    };
    Ok(Report {
        passthrough: details::passthrough(params.get("ext")),
        ..notice.into()
    })
}
