use serde_json::json;

use super::{ORDER_ID, UID};
use crate::coupon::{Counting, Sums};
use crate::fields::{DIGITS, OPAQUE_ID};
use crate::signature::{SignedText, canonical_field};
use crate::signed_form::SignedForm;
use crate::{Answer, Credentials, Fen, Notice, Params, Refusal, Reply, Report, decode_text};

// The statuses of a reply. There is deliberately no constant for status 3, which makes 4399 refund the player.
const TROUBLE: u8 = 1;
const SUCCESS: u8 = 2;

pub(crate) const FORM: SignedForm = SignedForm {
    documented: &[
        "orderid",
        "p_type",
        "uid",
        "money",
        "gamemoney",
        "serverid",
        "mark",
        "roleid",
        "time",
        "coupon_mark",
        "coupon_money",
    ],
    keys: |credentials| Ok(&credentials.secret),
    texts: signed_texts,
    read,
};

fn signed_texts(params: &Params) -> Vec<SignedText<'_>> {
    vec![SignedText::values_around_key(
        params.pick(&["orderid", "uid", "money", "gamemoney", "serverid"]),
        params.pick(&["mark", "roleid", "time", "coupon_mark", "coupon_money"]),
    )]
}

fn read(params: &Params, credentials: &Credentials) -> Result<Report, Refusal> {
    let platform_order_id = params.id("orderid", &ORDER_ID)?;
    let uid = params.id("uid", &UID)?;
    let money = params.amount("money", Fen::parse_yuan)?;
    // The signed values are joined with no separator. So `gamemoney` and `time` must be checked even where they are
    // unused, or a forger could move their digits into `money` and `coupon_money`.
    let game_money = params.amount("gamemoney", Fen::parse_yuan)?;
    params.id("time", &DIGITS)?;
    let coupon = params.amount("coupon_money", Fen::parse_yuan);
    let sums = Sums::new(money, coupon, Counting::on_top(credentials))?;
    if let Some(rate) = credentials.agreed_rate {
        check_rate(sums, game_money, rate)?;
    }
    let sums = sums.above_zero("money")?;
    let notice = Notice {
        paid: true,
        amount: sums.amount,
        coupon: sums.coupon,
        platform_order_id,
        order_id: params.free_text("mark"),
        payer: uid.clone(),
        user_id: uid,
        server_id: params.optional_id("serverid", &OPAQUE_ID)?,
        role_id: params.free_text("roleid"),
        ..Notice::default()
    };
    Ok(Report {
        cash: sums.cash,
        ..notice.into()
    })
}

pub(super) fn reply(answer: Answer) -> Reply {
    match answer {
        Answer::Accepted { notice, coins } => {
            let money = canonical_field(&notice.signed_fields, "money").map_or_else(
                || notice.amount.yuan(),
                |sent| decode_text(sent).into_owned(),
            );
            json_reply(SUCCESS, None, &money, coins, "success")
        }
        Answer::Refused(refusal) => {
            json_reply(TROUBLE, Some(code(refusal)), "0", 0, &refusal.to_string())
        }
        Answer::TryAgain => json_reply(TROUBLE, Some("other_error"), "0", 0, "try again"),
    }
}

/// Checks that the money buys `game_money`, which is in hundredths of a coin, at `rate`. A difference of less than one
/// coin is allowed, since 4399 may round either way.
///
/// 4399 doesn't say whether a coupon buys game money, so both readings are accepted.
fn check_rate(sums: Sums, game_money: Fen, rate: u32) -> Result<(), Refusal> {
    let buys_it =
        |fen: i64| (i128::from(fen) * i128::from(rate)).abs_diff(game_money.get().into()) < 100;
    if buys_it(sums.cash.get()) || buys_it(sums.cash.get() + sums.coupon.get()) {
        Ok(())
    } else {
        Err(Refusal::WrongRate)
    }
}

fn code(refusal: &Refusal) -> &'static str {
    match refusal {
        Refusal::BadSignature | Refusal::Missing("sign") => "sign_error",
        Refusal::BadAmount { .. }
        | Refusal::AmountTooLarge
        | Refusal::WrongRate
        | Refusal::Missing("money" | "gamemoney") => "money_error",
        _ => "other_error",
    }
}

fn json_reply(status: u8, code: Option<&str>, money: &str, coins: i64, message: &str) -> Reply {
    // 4399's documentation spells `gamemoney` in two ways, so both are sent.
    let coins = coins.to_string();
    Reply::json(&json!({
        "status": status,
        "code": code,
        "money": money,
        "gamemoney": coins,
        "game_money": coins,
        "msg": message,
    }))
}
