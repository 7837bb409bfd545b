//! WeChat's message push. The signature in the URL does not cover the body, so a payment is trusted only if its
//! `PayEventSig` verifies.

use ring::{digest, hmac};
use subtle::ConstantTimeEq;

use super::{SANDBOX_PAY_KEY, TOKEN, hmac_key, is_xml, success};
use crate::any::driver::Account;
use crate::coupon::{Counting, Sums};
use crate::explain::hide;
use crate::fields::OPAQUE_ID;
use crate::recipe::Node;
use crate::{
    Callback, Diagnosis, Explanation, Fen, Keys, Notice, Params, Refund, RefundSum, Refusal, Reply,
    Report, Suspicion, Verified, decode_text, details,
};

/// The events for a paid order. The second is for a purchase in WeChat's own shop.
const PAID: [&[u8]; 2] = [
    b"minigame_game_pay_goods_deliver_notify",
    b"minigame_h5_goods_deliver_notify",
];
const REFUNDED: &[u8] = b"minigame_pay_refund_succ_notify";

const OF_THE_BODY: [&str; 5] = [
    "Event",
    "Encrypt",
    "MiniGame.Payload",
    "MiniGame.PayEventSig",
    "MiniGame.IsMock",
];
const OF_THE_PAYLOAD: [&str; 12] = [
    "OutTradeNo",
    "OpenId",
    "Env",
    "RefundId",
    "RefundAmount",
    "GoodsInfo.OrigPrice",
    "GoodsInfo.ActualPrice",
    "GoodsInfo.Quantity",
    "GoodsInfo.ProductId",
    "GoodsInfo.ZoneId",
    "GoodsInfo.Attach",
    "GoodsInfo.OrderSource",
];

fn pick(fields: &Node, names: &[&str]) -> Params {
    let value = |name| Some((name, &fields.get(name)?.text));
    names.iter().copied().filter_map(value).collect()
}

fn body(callback: &Callback) -> Result<Params, Refusal> {
    let fields = match is_xml(&callback.body) {
        true => Node::from_xml(&callback.body, "body"),
        false => Node::from_json(&callback.body, "body"),
    };
    Ok(pick(&fields?, &OF_THE_BODY))
}

fn signed_text(body: &Params) -> Result<Vec<u8>, Refusal> {
    Ok([
        body.required("Event")?,
        b"&",
        body.required("MiniGame.Payload")?,
    ]
    .concat())
}

/// Checks the URL's signature, and gives its parameters.
fn envelope(callback: &Callback, account: Account) -> Result<Params, Refusal> {
    let query = Params::parse(&callback.query)?;
    let signature = hex::decode(query.required("signature")?).map_err(|_| Refusal::BadSignature)?;
    let (timestamp, nonce) = (query.required("timestamp")?, query.required("nonce")?);
    let is_signed_with = |token: &str| {
        let mut values = [token.as_bytes(), timestamp, nonce];
        values.sort_unstable();
        let expected = digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, &values.concat());
        !token.is_empty() && bool::from(expected.as_ref().ct_eq(&signature))
    };
    let tokens = account
        .settings
        .get(TOKEN)
        .ok_or(Refusal::NotConfigured(TOKEN))?;
    let verifies = tokens.all().any(is_signed_with);
    verifies.then_some(query).ok_or(Refusal::BadSignature)
}

pub(super) fn verify(callback: &Callback, account: Account) -> Result<Verified, Refusal> {
    let query = envelope(callback, account)?;
    if callback.method != "POST" {
        let echo = decode_text(query.required("echostr")?);
        return Ok(Verified::Other(Reply::text(&echo).into()));
    }
    let body = body(callback)?;
    let event = body.get("Event").unwrap_or_default();
    if event.is_empty() && body.get("Encrypt").is_some() {
        let expected = "in plain text; set the message push to plaintext or compatible mode";
        return Err(Refusal::Malformed {
            field: "Event",
            expected,
        });
    }
    // Unknown events are acknowledged and ignored. So refuse a payload with no `Event`, which may be a real payment.
    if body.get("MiniGame.Payload").is_some() {
        body.required("Event")?;
    }
    let is_mock = !matches!(
        body.get("MiniGame.IsMock"),
        None | Some(b"" | b"0" | b"false" | b"False")
    );
    if is_mock || !(PAID.contains(&event) || event == REFUNDED) {
        return Ok(Verified::Other(success(&callback.body)));
    }
    let payload = Node::from_json(body.required("MiniGame.Payload")?, "MiniGame.Payload")?;
    let payload = pick(&payload, &OF_THE_PAYLOAD);
    let (text, is_sandbox) = (signed_text(&body)?, payload.get("Env") == Some(b"1"));
    let signature = verify_payload(&body, &text, is_sandbox, account)?;

    let mut report = match event == REFUNDED {
        true => refund(&payload)?,
        false => payment(&payload, account)?,
    };
    report.test = is_sandbox || payload.get("GoodsInfo.OrderSource") == Some(b"3");
    // Our order id is the payment's key. WeChat has a number of its own only for payments by WeChat Pay, and refunds
    // name our id.
    let order = payload.id("OutTradeNo", &OPAQUE_ID)?;
    let notice = &mut report.notice;
    (notice.platform_order_id, notice.order_id) = (order.clone(), order);
    (notice.signature, notice.signed_fields) = (hex::encode(signature), text);
    notice.user_id.clone_from(&notice.payer);
    Ok(Verified::Payment(report))
}

/// The sandbox's key is known to more people, so it is accepted only for a payload that is marked as a test.
fn verify_payload(
    body: &Params,
    text: &[u8],
    is_sandbox: bool,
    account: Account,
) -> Result<Vec<u8>, Refusal> {
    let signature =
        hex::decode(body.required("MiniGame.PayEventSig")?).map_err(|_| Refusal::BadSignature)?;
    let sandbox = account.settings.get(SANDBOX_PAY_KEY).filter(|_| is_sandbox);
    let mut keys = [account.credentials.required_pay_key()?]
        .into_iter()
        .chain(sandbox)
        .flat_map(Keys::all);
    match keys.any(|key| !key.is_empty() && hmac::verify(&hmac_key(key), text, &signature).is_ok())
    {
        true => Ok(signature),
        false if is_sandbox && sandbox.is_none() => Err(Refusal::NotConfigured(SANDBOX_PAY_KEY)),
        false => Err(Refusal::BadSignature),
    }
}

fn payment(payload: &Params, account: Account) -> Result<Report, Refusal> {
    const PRICE: &str = "GoodsInfo.ActualPrice";
    let paid = payload.amount(PRICE, Fen::parse_fen)?;
    let listed = payload.amount("GoodsInfo.OrigPrice", Fen::parse_fen);
    let discount = listed.map(|listed| Fen::new(listed.get() - paid.get()).unwrap_or_default());
    let sums =
        Sums::new(paid, discount, Counting::on_top(account.credentials))?.above_zero(PRICE)?;
    let suspicion = match (payload.get("Env"), payload.get("GoodsInfo.Quantity")) {
        (Some(b"0" | b"1"), None | Some(b"1")) => None,
        // No source says whether the prices are for one item or for the whole quantity, so a person must decide.
        (Some(b"0" | b"1"), _) => Some(Suspicion::Unexpected("GoodsInfo.Quantity")),
        _ => Some(Suspicion::MaybeTest("Env")),
    };
    let notice = Notice {
        paid: suspicion.is_none(),
        amount: sums.amount,
        coupon: sums.coupon,
        payer: payload.id("OpenId", &OPAQUE_ID)?,
        server_id: payload.optional_id("GoodsInfo.ZoneId", &OPAQUE_ID)?,
        ..Notice::default()
    };
    Ok(Report {
        suspicion,
        cash: sums.cash,
        product_id: details::product_id(payload.get("GoodsInfo.ProductId")),
        passthrough: details::passthrough(payload.get("GoodsInfo.Attach")),
        ..notice.into()
    })
}

fn refund(payload: &Params) -> Result<Report, Refusal> {
    let notice = Notice {
        payer: payload.optional_id("OpenId", &OPAQUE_ID)?,
        ..Notice::default()
    };
    Ok(Report {
        refund: Some(Refund::Total(payload.notice_amount(
            "RefundAmount",
            Fen::parse_fen,
            true,
        )?)),
        refund_sum: RefundSum::Part(payload.id("RefundId", &OPAQUE_ID)?),
        ..notice.into()
    })
}

pub(super) fn explain(callback: &Callback, account: Account) -> Explanation {
    let refusal = verify(callback, account).err();
    let is_forged = refusal == Some(Refusal::BadSignature);
    let diagnosis = match &refusal {
        None => Diagnosis::Valid,
        Some(_) if is_forged => Diagnosis::Unknown,
        Some(_) => Diagnosis::Unchecked,
    };
    let blame = |refusal: Refusal| match envelope(callback, account) {
        Ok(_) if is_forged => "`PayEventSig` does not verify with `pay_key`".to_owned(),
        Err(_) if is_forged => "the URL's signature does not verify with `token`".to_owned(),
        _ => refusal.to_string(),
    };
    let keys = Vec::from_iter(account.credentials.named_keys().map(|(_, key)| key));
    let text = body(callback).and_then(|body| signed_text(&body));
    Explanation {
        verifies: refusal.is_none(),
        signed_text: text.ok().map(|text| hide(&text, &keys)),
        diagnosis,
        refusal: refusal.map(blame),
    }
}
