//! Why a message was parked.

use super::{Wording, plain};

pub(super) const REASONS: &[Wording] = &[
    plain("the message holds no notice", "消息中没有任何通知"),
    plain(
        "the message is not a topup.v1.InboxMessage: {error}",
        "消息不是 topup.v1.InboxMessage：{error}",
    ),
    plain(
        "the platform is not one that this release knows",
        "当前版本不认识该平台",
    ),
    plain(
        "the source is not one that this release knows",
        "当前版本不认识该通知来源",
    ),
    plain(
        "the message holds over {max} notices",
        "消息中的通知超过 {max} 条",
    ),
    plain(
        "settling it met a bug in topup: see the log",
        "入账时遇到 topup 的程序错误，详见日志",
    ),
    plain(
        "it could not be settled when it came, and is being tried again by itself",
        "到达时未能入账，正在自动重试",
    ),
    plain(
        "it keeps failing, and is still being tried: {error}",
        "持续失败，仍在自动重试：{error}",
    ),
    plain("{field} is empty", "{field} 为空"),
    plain(
        "{field} has a NUL byte or more than {max} bytes",
        "{field} 含 NUL 字节或超过 {max} 字节",
    ),
    plain("the raw notice has a NUL byte", "原始通知含 NUL 字节"),
    plain("the amount is out of range", "金额超出范围"),
    plain("the coins are out of range", "游戏币数量超出范围"),
    plain(
        "the numbers are too large for the ledger",
        "数值过大，账本无法记录",
    ),
    plain(
        "the database refused the data: {error}",
        "数据库拒绝了该数据：{error}",
    ),
    plain(
        "the database did not return a {row} that was just written",
        "数据库没有返回刚写入的 {row}",
    ),
    plain(
        "the event can't be written as JSON: {error}",
        "事件无法写成 JSON：{error}",
    ),
];
