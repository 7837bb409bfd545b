//! What a status or a transaction type says. Every list has words as [`key`] gives them.

use crate::cell::{has_any, is_among, narrow, word};
use crate::headings::Role;
use crate::{Meaning, Unit, amount};

const PAID: &str = "成功 支付成功 交易成功 充值成功 付款成功 收款成功 购买成功 订单成功 已成功 已支付 已付款 已付 已充值 \
    完成 已完成 交易完成 支付完成 充值完成 订单完成 交易结束 正常 已收钱 已收款 已收入 已到账 已入账 已存入零钱 已结算 \
    已发货 已发放 发货成功 已处理 处理成功 已到帳 是 \
    success succeeded successful paid ok complete completed done finished settled captured charged delivered \
    fulfilled tradesuccess tradefinished paysuccess paymentsuccess paymentsuccessful yes true";
const FAILED: &str = "失败 失敗 支付失败 支付失敗 充值失败 交易失败 交易失敗 付款失败 已取消 取消 交易取消 支付取消 取消支付 \
    用户取消 订单取消 fail failed failure payerror payfail payfailed paymentfailed declined cancelled canceled";
const UNPAID: &str = "未支付 待支付 未付款 待付款 等待付款 等待支付 等待买家付款 已关闭 关闭 交易关闭 订单关闭 已關閉 交易關閉 \
    已过期 已失效 已超时 支付超时 超时关闭 否 unpaid notpay notpaid waitbuyerpay closed tradeclosed expired no false";

/// Parts of a word that names a refund.
pub(crate) const REFUND: &str = "退款 退费 退費 退单 退货 退回 退还 拒付 撤销 撤銷 冲正 冲销 refund chargeback chargedback revers revoke";
const REFUND_DENIED: &str =
    "未退 无退 無退 不退 不可退 没有退 非退 norefund notrefund nonrefund unrefund";
const REFUND_FAILED: &str =
    "失败 失敗 关闭 取消 拒绝 驳回 fail close cancel reject denied declined";
/// Parts that say that the money went back, whatever stands beside them, as in 已取消(已退款).
const REFUND_MADE: &str = "已退款 已全额退 已部分退 已原路退 退款成功 退款完成 refunded";
/// What a refund's column has when there is none.
const NO_REFUND: &str = "无 無 否 正常 未申请 none no n false normal";
const BLANK: &str = "- -- / \\ — null na nil";

/// Parts of a transaction type that is a sale, and whole ones.
const SALE: &str = "支付 充值 儲值 消费 消費 交易 购买 購買 收款 收入 付款 到账 销售 订单 订阅 续费 内购 首充 直充 直购 补单 \
    道具 礼包 月卡 游戏 普通 正常 扫码 公众号 小程序 pay sale purchase charge order income credit subscri renew topup";
const WHOLE_SALE: &str =
    "收 贷 app jsapi native mweb h5 wap web pc iap in trade normal consume capture";
const NO_SALE: &str = "提现 测试 沙箱 沙盒 withdraw payout commission sandbox";
/// No sale if a type ends in one. Elsewhere it may be part of a product's name, as in 首充赠送礼包.
const NO_SALE_ENDINGS: &str = "手续费 服务费 收费 分账 分润 赠送";
/// Parts of a word for a payment that has not ended.
const UNSETTLED: &str = "待支付 待付 待充 待确认 待处理 待审核 等待 未支付 未付 未完成 未成功 未充 未到账 异常 超时 \
    pending waiting processing unpaid incomplete expired";
const OUTGOING: &str = "支出 支 借 不计收支 expense debit out";
const ADJUSTMENT: &str = "调账 调整 扣款 扣回 争议 冻结 作废 撤回 返还 adjust dispute void";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Word {
    /// Nothing that bears on the payment.
    Silent,
    /// Named as paid by the user.
    Listed,
    Paid,
    Unpaid,
    Failed,
    /// A fee, a withdrawal or a test.
    NoSale,
    /// Money that left the account.
    Outgoing,
    Refund,
    PartRefund,
    /// A refund's own column is filled in.
    RefundNoted,
    RefundFailed,
    Unknown,
}

impl Word {
    pub fn is_refund(self) -> bool {
        matches!(self, Self::Refund | Self::PartRefund)
    }

    pub fn meaning(self) -> Meaning {
        match self {
            Self::Listed | Self::Paid => Meaning::Paid,
            Self::Unpaid | Self::Failed | Self::NoSale | Self::Outgoing => Meaning::Unpaid,
            Self::Refund | Self::PartRefund | Self::RefundNoted => Meaning::Refunded,
            Self::Silent | Self::RefundFailed | Self::Unknown => Meaning::Unknown,
        }
    }
}

/// A value as it is compared: words lose their case and punctuation, and codes such as `-1` stay whole.
pub(crate) fn key(text: &str) -> String {
    let key = if text.contains(char::is_alphabetic) {
        word(text)
    } else {
        narrow(text).trim().to_owned()
    };
    if is_among(BLANK, &key) {
        String::new()
    } else {
        key
    }
}

pub(crate) fn read(role: Role, key: &str) -> Word {
    let names_refund = names_refund(key);
    match role {
        _ if key.is_empty() => Word::Silent,
        Role::Currency | Role::Unit => Word::Silent,
        Role::Remark if !remarks_on_refund(key) => Word::Silent,
        _ if names_refund && has_any("部分 部份 part", key) => Word::PartRefund,
        Role::Remark | Role::RefundAmount | Role::RefundStatus | Role::RefundDetail => {
            of_refund(role, key)
        }
        _ if names_refund => Word::Refund,
        Role::PaymentStatus | Role::Status => of_status(key),
        Role::Type => of_type(key).unwrap_or(Word::Unknown),
        Role::LooseType => of_type(key).unwrap_or(Word::Silent),
        Role::Aside => Word::Silent,
    }
}

pub(crate) fn names_refund(key: &str) -> bool {
    !has_any(REFUND_DENIED, key)
        && (has_any(REFUND_MADE, key) || (has_any(REFUND, key) && !has_any(REFUND_FAILED, key)))
}

fn remarks_on_refund(key: &str) -> bool {
    let mut starts = ["全额退款", "部分退款"].into_iter();
    has_any(REFUND_MADE, key)
        || is_among("退款 退费 refund", key)
        || starts.any(|start| key.starts_with(start))
}

fn is_unsettled(key: &str) -> bool {
    key.ends_with('中') || has_any(UNSETTLED, key)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answer {
    Yes,
    No,
}

pub(crate) fn answer(key: &str) -> Option<Answer> {
    let yes = is_among("是 有 对 y yes t true 1 √ ✓ ✔ ✔️ ✅ ☑", key).then_some(Answer::Yes);
    yes.or(is_among("否 不是 无 n no f false 0 × ✗ ✘ ❌", key).then_some(Answer::No))
}

/// Whether a value says that there was no refund, test or the like.
pub(crate) fn is_none(key: &str) -> bool {
    // Databases write a missing number or time as zeros, or as the start of 1970.
    let is_zero = !key.contains(|c: char| c.is_alphanumeric() && c != '0') && key.contains('0');
    key.is_empty()
        || is_zero
        || key.starts_with("1970")
        || is_among(NO_REFUND, key)
        || is_among("正式 正式订单 生产 production", key)
        || has_any(REFUND_DENIED, key)
}

/// Whether a cell that only a payment fills, such as its time, says that there was none.
pub(crate) fn is_unfilled(key: &str) -> bool {
    is_none(key) || (key.starts_with(char::is_alphabetic) && casts_doubt(key))
}

pub(crate) fn names_test(key: &str) -> bool {
    has_any(
        "沙箱 沙盒 sandbox 测试订单 测试支付 测试充值 测试账号 测试单 内部充值 模拟支付 testorder",
        key,
    ) || is_among("测试 測試 模拟 test", key)
}

/// Whether a value marks its row as the publisher's own, a repeat, or not to be paid out.
pub(crate) fn sets_row_apart(key: &str) -> bool {
    has_any("不结算 不予结算 重复支付 重复订单 重复扣款", key)
        || is_among("内部 gm 重复 internal duplicate", key)
}

/// Whether free text speaks of a refund, a test or a payment that did not go through.
pub(crate) fn casts_doubt(key: &str) -> bool {
    let speaks_of_refund = has_any(REFUND, key)
        || has_any("已退 退钱 退了 原路 已售后", key)
        || has_any(ADJUSTMENT, key);
    let is_unpaid = matches!(of_status(key), Word::Unpaid | Word::Failed) && answer(key).is_none();
    (speaks_of_refund && !has_any(REFUND_DENIED, key))
        || names_test(key)
        || has_any(
            "测试 測試 未支付 未付款 未到账 未收到款 未收款 没付 勿计 不计入 支付失败 支付中 处理中 待支付 无效 坏账 unpaid pending",
            key,
        )
        || sets_row_apart(key)
        || is_unpaid
}

/// Whether `text` is a word for paid or refunded, as only a row that is an order has.
pub(crate) fn is_outcome(text: &str) -> bool {
    let key = key(text);
    (of_status(&key) == Word::Paid && !is_among("是 正常 yes true ok", &key))
        || is_among(REFUND_MADE, &key)
}

fn of_status(key: &str) -> Word {
    // In 已支付(通知失败), only the first half is about the payment.
    let rest = "已支付 已付款 支付成功 充值成功 交易成功"
        .split(' ')
        .find_map(|paid| key.strip_prefix(paid));
    if rest
        .is_some_and(|rest| rest.chars().count() <= 4 && has_any("通知 回调 发货 发放 结算", rest))
    {
        return Word::Paid;
    }
    let lists = [
        (PAID, Word::Paid),
        (FAILED, Word::Failed),
        (UNPAID, Word::Unpaid),
    ];
    let found = lists.into_iter().find(|(list, _)| is_among(list, key));
    found.map_or(Word::Unknown, |(_, word)| word)
}

fn of_type(key: &str) -> Option<Word> {
    let mut endings = NO_SALE_ENDINGS.split(' ');
    if has_any(NO_SALE, key) || is_among("fee test", key) || endings.any(|end| key.ends_with(end)) {
        Some(Word::NoSale)
    } else if is_among(OUTGOING, key) {
        Some(Word::Outgoing)
    } else if is_among(FAILED, key) || is_among(UNPAID, key) {
        Some(of_status(key))
    } else if is_unsettled(key)
        || [ADJUSTMENT, NO_SALE_ENDINGS, REFUND, REFUND_FAILED]
            .iter()
            .any(|list| has_any(list, key))
    {
        Some(Word::Unknown)
    } else {
        (has_any(SALE, key) || is_among(WHOLE_SALE, key)).then_some(Word::Paid)
    }
}

/// Whatever is not plainly "none" counts as a refund, so that a person looks at it.
fn of_refund(role: Role, key: &str) -> Word {
    if is_none(key) {
        Word::Silent
    } else if role != Role::RefundDetail && has_any(REFUND_FAILED, key) && !names_refund(key) {
        Word::RefundFailed
    } else {
        Word::RefundNoted
    }
}

/// The figure in a status such as `已退款(￥10.00)`.
pub(crate) fn figure(text: &str) -> Option<i64> {
    let text = narrow(text);
    let number = match text.split_once('¥') {
        Some((_, number)) => number.trim_end_matches([')', '元']),
        None => (text.trim_end_matches(')').strip_suffix('元')?)
            .trim_start_matches(|c: char| !c.is_ascii_digit()),
    };
    amount::parse(number, Unit::Yuan).ok().map(i64::abs)
}

/// The subject of a title (退款 for 2026年11月退款明细), and whether it announces a list.
fn listed_by(title: &str) -> (String, bool) {
    let title = word(title);
    let title = title.trim_matches(|c: char| c.is_ascii_digit() || "年月日".contains(c));
    let rest = "明细 记录 列表 订单 对账单 账单 清单 流水 报表 list details"
        .split(' ')
        .fold(title.to_owned(), |rest, part| rest.replace(part, ""));
    let is_list = rest.len() < title.len();
    (rest, is_list)
}

/// Whether a title or a sheet's name announces a list, and if so whether it is one of refunds alone.
pub(crate) fn lists_refunds(title: &str) -> Option<bool> {
    let (subject, is_list) = listed_by(title);
    let is_refunds = is_among("退款 退费 refund refunds", &subject);
    (is_refunds || (is_list && subject.chars().count() <= 8 && !has_any(REFUND, &subject)))
        .then_some(is_refunds)
}

/// Whether a title announces orders that were not paid.
pub(crate) fn lists_unpaid(title: &str) -> bool {
    listed_by(title).1 && names_unpaid(title)
}

/// The same of a sheet's name, which need not say that it is a list.
pub(crate) fn names_unpaid(name: &str) -> bool {
    let subject = listed_by(name).0;
    let subject = subject.strip_suffix("orders").unwrap_or(&subject);
    let is_unpaid = matches!(of_status(subject), Word::Unpaid | Word::Failed);
    (is_unpaid && answer(subject).is_none()) || is_unsettled(subject)
}

/// Whether a value is about the payment and denies it, whatever its column is about.
pub(crate) fn denies_payment(text: &str) -> bool {
    has_any("未支付 未付款 待支付 待付款 支付失败 unpaid", &key(text))
}
