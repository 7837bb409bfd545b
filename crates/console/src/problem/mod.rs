//! What can go wrong with a request. `access` draws it as a page, in the visitor's language.

mod of_ledger;

use std::sync::Arc;

use axum::Extension;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use topup_ledger::{ActionError, LedgerError};

use self::of_ledger::{describe_action, describe_ledger};
use crate::language::Lang;

pub type Result<T, E = Problem> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Problem {
    /// No operator is configured.
    Closed,
    /// A form that another site made, or that outlived its session.
    Forged,
    /// A sign-on proxy named this user, who is not an operator.
    NotAnOperator(String),
    ViewerCannotAct,
    NotFound,
    WrongMethod,
    /// JSON, say, where a form was expected.
    NotAForm,
    Nul,
    TooLong {
        field: String,
        max: usize,
    },
    TooLarge {
        max_bytes: usize,
    },
    Invalid(&'static str),
    UnknownField {
        field: String,
        known: &'static [&'static str],
    },
    /// A player id that checkout would refuse.
    BadPlayer(platform_core::Failure),
    /// A server id that checkout would refuse.
    BadServer(platform_core::Failure),
    Action(ActionError),
    Ledger(LedgerError),
    /// A status and a message that is already in the visitor's language.
    Said(StatusCode, String),
}

impl Problem {
    /// The parameter at fault, for whoever wrote the request by hand.
    pub fn field(&self) -> Option<&'static str> {
        match self {
            Self::Invalid(field) => Some(field),
            _ => None,
        }
    }

    pub fn describe(&self, lang: Lang) -> (StatusCode, String) {
        match self {
            Self::Closed => (
                StatusCode::FORBIDDEN,
                t!(
                    lang,
                    "The console is closed: no operator is configured. Add one under [console.operators].",
                    "控制台已关闭：尚未配置操作员。请在 [console.operators] 下添加。"
                ),
            ),
            Self::NotAnOperator(name) => (
                StatusCode::FORBIDDEN,
                t!(
                    lang,
                    "You are signed in as {name}, who is not among [console.operators].",
                    "你的登录身份是 {name}，不在 [console.operators] 中。"
                ),
            ),
            Self::Forged => (
                StatusCode::FORBIDDEN,
                t!(
                    lang,
                    "This form is out of date, or came from another site. Nothing was done. Reload the page and try again.",
                    "表单已过期或来自其他网站，未执行任何操作。请刷新页面后重试。"
                ),
            ),
            Self::ViewerCannotAct => (
                StatusCode::FORBIDDEN,
                t!(
                    lang,
                    "Viewers can look but not act. Ask an admin.",
                    "只读账号不能执行操作，请联系管理员。"
                ),
            ),
            Self::NotFound => (
                StatusCode::NOT_FOUND,
                t!(
                    lang,
                    "There is no such page or record.",
                    "页面或记录不存在。"
                ),
            ),
            Self::WrongMethod => (
                StatusCode::METHOD_NOT_ALLOWED,
                t!(
                    lang,
                    "This address does not take that kind of request. Nothing was done.",
                    "该地址不接受此类请求，未执行任何操作。"
                ),
            ),
            Self::NotAForm => (
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                t!(
                    lang,
                    "Send the fields as a form (application/x-www-form-urlencoded), not as JSON or multipart. Nothing was done.",
                    "请以表单格式（application/x-www-form-urlencoded）提交，而不是 JSON 或 multipart。未执行任何操作。"
                ),
            ),
            Self::Nul => (
                StatusCode::BAD_REQUEST,
                t!(
                    lang,
                    "The input contains a NUL character.",
                    "输入中含有 NUL 字符。"
                ),
            ),
            Self::TooLong { field, max } => (
                StatusCode::BAD_REQUEST,
                t!(
                    lang,
                    "“{field}” is longer than {max} characters.",
                    "“{field}”超过 {max} 个字符。"
                ),
            ),
            Self::TooLarge { max_bytes } => (
                StatusCode::PAYLOAD_TOO_LARGE,
                t!(
                    lang,
                    "The form is cut off, or larger than {max_bytes} bytes.",
                    "表单不完整或超过 {max_bytes} 字节。"
                ),
            ),
            Self::Invalid(field) => (StatusCode::BAD_REQUEST, what_to_type(lang, field)),
            Self::BadPlayer(failure) => (
                StatusCode::UNPROCESSABLE_ENTITY,
                t!(
                    lang,
                    "That is no player's id: {failure}",
                    "玩家 ID 无效：应为“渠道名:用户 ID”，且用户 ID 须符合该平台的格式。"
                ),
            ),
            Self::BadServer(failure) => (
                StatusCode::UNPROCESSABLE_ENTITY,
                t!(
                    lang,
                    "That is no server's id: {failure}",
                    "区服 ID 无效：该平台不接受这种格式。请填写下单时所用的区服 ID，而不是区服名称。"
                ),
            ),
            Self::UnknownField { field, known } => {
                let known = known.join(", ");
                (
                    StatusCode::BAD_REQUEST,
                    t!(
                        lang,
                        "This action has no field “{field}”, so nothing was done. It takes a reason, and: {known}.",
                        "此操作没有“{field}”字段，未执行任何操作。除原因外可填写：{known}。"
                    ),
                )
            }
            Self::Action(error) => describe_action(lang, error),
            Self::Ledger(error) => describe_ledger(lang, error),
            Self::Said(status, text) => (*status, text.clone()),
        }
    }
}

fn what_to_type(lang: Lang, field: &str) -> String {
    match field {
        "amount_yuan" => t!(
            lang,
            "Type an amount in yuan above zero, with at most two decimals, such as 10 or 1,000.50.",
            "请填写大于 0 的金额（元），最多两位小数，例如 10 或 1,000.50。"
        ),
        "coupon_yuan" => t!(
            lang,
            "A coupon is an amount in yuan, such as 5. It needs an order, and is only for a payment that no callback has reported.",
            "代金券请填写金额（元），例如 5；须同时填写订单号，且仅适用于未收到回调的支付。"
        ),
        "coins" => t!(
            lang,
            "Type a whole number of coins above zero that the wallet can hold, such as 100 or 1,000.",
            "请填写大于 0 的整数，例如 100 或 1,000，且不能超过钱包上限。"
        ),
        "first" | "last" => t!(
            lang,
            "Sequences are whole numbers from 1, and the last can't come before the first.",
            "序号须为从 1 开始的整数，且结束序号不能小于起始序号。"
        ),
        "total" => t!(
            lang,
            "Type the bill's total in yuan, such as 1,260.40.",
            "请填写账单金额（元），例如 1,260.40。"
        ),
        "count" => t!(
            lang,
            "Type the bill's count as a whole number.",
            "账单笔数须为整数。"
        ),
        "skip_rows" => t!(
            lang,
            "Write the rows to skip as 12, 13 or SHEET:12.",
            "要跳过的行号请写成 12, 13 或 工作表:12。"
        ),
        "from" | "to" | "paid_on" => t!(
            lang,
            "Write a date as 2026-12-31.",
            "日期请写成 2026-12-31 的形式。"
        ),
        "address" => t!(
            lang,
            "Type one IP address, such as 203.0.113.7.",
            "请填写一个 IP 地址，例如 203.0.113.7。"
        ),
        "channel" => t!(
            lang,
            "Choose one of the configured channels.",
            "请选择一个已配置的渠道。"
        ),
        _ => t!(
            lang,
            "A value is missing, or is not one that it can have.",
            "有一项未填写或取值无效。"
        ),
    }
}

impl From<LedgerError> for Problem {
    fn from(error: LedgerError) -> Self {
        Self::Ledger(error)
    }
}

impl From<ActionError> for Problem {
    fn from(error: ActionError) -> Self {
        Self::Action(error)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, Extension(Arc::new(self))).into_response()
    }
}
