use super::signed_text;
use crate::fields::OPAQUE_ID;
use crate::signed_form::SignedForm;
use crate::{Answer, Credentials, Fen, Notice, Params, Refusal, Reply, Report, details};

pub(crate) const FORM: SignedForm = SignedForm {
    documented: &[
        "tradeid", "paytoken", "amount", "openid", "vrkey", "appid", "serverid", "price", "num",
        "itemid", "extra1", "ts",
    ],
    keys: Credentials::required_pay_key,
    texts: |params| vec![signed_text(params)],
    read,
};

fn read(params: &Params, credentials: &Credentials) -> Result<Report, Refusal> {
    params.check_app_id("appid", credentials)?;
    let open_id = params.id("openid", &OPAQUE_ID)?;
    let notice = Notice {
        paid: true,
        // Use `amount`, not `price` times `num`: the browser sets those two, and VRonline may round the total up.
        amount: params.notice_amount("amount", Fen::parse_yuan, true)?,
        platform_order_id: params.id("tradeid", &OPAQUE_ID)?,
        order_id: params.free_text("extra1"),
        payer: open_id.clone(),
        user_id: open_id,
        server_id: params.optional_id("serverid", &OPAQUE_ID)?,
        ..Notice::default()
    };
    Ok(Report {
        product_id: details::product_id(params.get("itemid")),
        ..notice.into()
    })
}

pub(super) fn reply(answer: Answer) -> Reply {
    Reply::text(match answer {
        Answer::Accepted { .. } => "success",
        Answer::Refused(_) | Answer::TryAgain => "fail",
    })
}
