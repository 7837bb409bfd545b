use super::{Cubejoy, ORDER_ID};
use crate::fields::DIGITS;
use crate::protocol::Callbacks;
use crate::signature::SignedText;
use crate::{Answer, Credentials, Fen, Keys, Notice, Params, Refusal, Reply};

impl Callbacks for Cubejoy {
    fn documented_fields(&self) -> &'static [&'static str] {
        &["appid", "money", "orderid", "status", "cubeid", "ext"]
    }

    fn callback_keys<'a>(&self, credentials: &'a Credentials) -> Result<&'a Keys, Refusal> {
        Ok(&credentials.secret)
    }

    /// Cubejoy's formula for callbacks breaks its own rule of ascending order, so either will do.
    fn signed_texts<'a>(&self, params: &'a Params) -> Vec<SignedText<'a>> {
        vec![
            SignedText::pairs_then_key(
                params.pick(&["appid", "money", "orderid", "status", "cubeid"]),
            ),
            SignedText::pairs_then_key(
                params.pick(&["appid", "cubeid", "money", "orderid", "status"]),
            ),
        ]
    }

    fn read_callback(&self, params: &Params, credentials: &Credentials) -> Result<Notice, Refusal> {
        params.check_app_id("appid", credentials)?;
        read_payment(params)
    }

    fn reply(&self, answer: Answer) -> Reply {
        Reply::text(match answer {
            Answer::Accepted { .. } => "SUCCESS",
            Answer::Refused(_) | Answer::TryAgain => "FAIL",
        })
    }
}

/// The fields that a callback and a `pck` reply share.
pub(super) fn read_payment(params: &Params) -> Result<Notice, Refusal> {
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
    Ok(Notice {
        paid,
        amount: params.notice_amount("money", Fen::parse_fen, paid)?,
        platform_order_id: order_id.clone(),
        order_id,
        payer: cube_id.clone(),
        user_id: cube_id,
        ..Notice::default()
    })
}
