use super::{Vronline, signed_text};
use crate::fields::OPAQUE_ID;
use crate::protocol::Callbacks;
use crate::signature::SignedText;
use crate::{Answer, Credentials, Fen, Keys, Notice, Params, Refusal, Reply};

impl Callbacks for Vronline {
    fn documented_fields(&self) -> &'static [&'static str] {
        &[
            "tradeid", "paytoken", "amount", "openid", "vrkey", "appid", "serverid", "price",
            "num", "itemid", "extra1", "ts",
        ]
    }

    fn callback_keys<'a>(&self, credentials: &'a Credentials) -> Result<&'a Keys, Refusal> {
        credentials.required_pay_key()
    }

    fn signed_texts<'a>(&self, params: &'a Params) -> Vec<SignedText<'a>> {
        vec![signed_text(params)]
    }

    fn read_callback(&self, params: &Params, credentials: &Credentials) -> Result<Notice, Refusal> {
        params.check_app_id("appid", credentials)?;
        let open_id = params.id("openid", &OPAQUE_ID)?;
        Ok(Notice {
            paid: true,
            // Not `price` times `num`: the browser sets those, and VRonline may round the total up.
            amount: params.notice_amount("amount", Fen::parse_yuan, true)?,
            platform_order_id: params.id("tradeid", &OPAQUE_ID)?,
            order_id: params.free_text("extra1"),
            payer: open_id.clone(),
            user_id: open_id,
            server_id: params.optional_id("serverid", &OPAQUE_ID)?,
            ..Notice::default()
        })
    }

    fn reply(&self, answer: Answer) -> Reply {
        Reply::text(match answer {
            Answer::Accepted { .. } => "success",
            Answer::Refused(_) | Answer::TryAgain => "fail",
        })
    }
}
