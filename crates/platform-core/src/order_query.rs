//! 4399's order query, which the game's side serves: 4399 asks what became of one of its orders.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use serde_json::json;

use crate::fields::DIGITS;
use crate::platforms::p4399::ORDER_ID;
use crate::signature::{Signature, SignedText};
use crate::{Credentials, Fen, Params, Reply};

const BEIJING: TimeZone = TimeZone::fixed(Offset::constant(8));
const TIME_FORMAT: &str = "%Y-%m-%d %H:%M:%S";

/// What the game's side says about an order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The order is known.
    Found(Order),
    /// `-1`. Never say it of a callback that was acknowledged and is still queued.
    NoSuchOrder,
    /// `0`: can't tell at the moment.
    Unknown,
    /// `1`
    BadParameters,
    /// `2`
    BadSignature,
}

/// A payment, as the order query describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Order {
    /// 4399's order id.
    pub order: String,
    /// 4399's user id.
    pub uid: String,
    /// The name of the player's role.
    pub nickname: String,
    /// The game server.
    pub server_id: String,
    /// What was paid.
    pub amount: Fen,
    /// What was granted.
    pub coins: i64,
    /// When, in milliseconds since the Unix epoch. It is sent to the second, in Beijing time.
    pub paid_at_ms: i64,
    /// What became of it.
    pub status: Status,
}

/// What became of a payment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// `"1"`
    Fulfilled,
    /// `"0"`: a person has to look at it.
    Held,
    /// `"-1"`: it will never be granted, and **4399 refunds the player**.
    Rejected,
}

/// Checks a query and returns the order it asks about, or else the answer to give.
pub fn verify(params: &Params, credentials: &Credentials) -> Result<String, Answer> {
    let (Ok(order), Ok(_), Ok(flag)) = (
        params.id("order", &ORDER_ID),
        params.id("time", &DIGITS),
        params.required("flag"),
    ) else {
        return Err(Answer::BadParameters);
    };
    Signature::parse(flag)
        .filter(|flag| signed_text(params).verifies(flag, &credentials.secret))
        .map(|_| order)
        .ok_or(Answer::BadSignature)
}

fn signed_text(params: &Params) -> SignedText<'_> {
    SignedText::values_around_key(params.pick(&["order", "time"]), Vec::new())
}

impl Answer {
    /// The bytes to send.
    pub fn reply(&self) -> Reply {
        match self {
            Self::Found(order) => order.reply(),
            Self::NoSuchOrder => Reply::text("-1"),
            Self::Unknown => Reply::text("0"),
            Self::BadParameters => Reply::text("1"),
            Self::BadSignature => Reply::text("2"),
        }
    }
}

impl Order {
    fn reply(&self) -> Reply {
        let paid_at = Timestamp::from_millisecond(self.paid_at_ms).unwrap_or_default();
        let coins = self.coins.to_string();
        let status = match self.status {
            Status::Fulfilled => "1",
            Status::Held => "0",
            Status::Rejected => "-1",
        };
        // 4399's tables and examples disagree on two names, so both spellings are sent.
        Reply::json(&json!({
            "order": self.order,
            "uid": self.uid,
            "money": self.amount.yuan(),
            "gamemoney": coins,
            "game_money": coins,
            "time": BEIJING.to_datetime(paid_at).strftime(TIME_FORMAT).to_string(),
            "nickname": self.nickname,
            "server_id": self.server_id,
            "serve_id": self.server_id,
            "status": status,
        }))
    }
}
