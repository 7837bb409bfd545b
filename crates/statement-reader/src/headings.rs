//! What the heading of a column says that it holds. Every list has words as [`word`] gives them.

use std::sync::LazyLock;

use platform_core::Platform;

use crate::cell::{has_any, is_among, word};
use crate::units::split_unit;
use crate::words::REFUND;

static PLATFORM_IDS: LazyLock<String> = LazyLock::new(|| {
    let own = Platform::ALL
        .into_iter()
        .flat_map(Platform::order_id_headings);
    let common = "平台订单号 平台单号 渠道订单号 platformorderid platformorderno tradeid";
    own.fold(common.into(), |all, heading| all + " " + &word(heading))
});
const OUR_IDS: &str = "商户订单号 商家订单号 商户单号 cp订单号 cp单号 游戏订单号 游戏方订单号 厂商订单号 开发者订单号 \
    开发商订单号 合作方订单号 外部订单号 应用订单号 商戶訂單號 outtradeno outorderid outorderno cporderid cporderno \
    apporderid gameorderid merchantorderid merchantorderno";
const ORDER_IDS: &str =
    "订单号 订单编号 订单号码 订单id 充值订单号 訂單號 訂單編號 orderid orderno ordernumber";
const LOOSE_IDS: &str =
    "单号 交易号 交易单号 交易订单号 流水号 交易流水号 order tradeno transactionid";
const OTHER_IDS: &str = "微信订单号 微信支付订单号 微信支付单号 微信支付业务单号 支付宝交易号 支付宝订单号 业务流水号 \
    原订单号 原交易号 原支付单号 原交易单号";

/// Headings over payments' keys. An earlier group wins; two headings of one group are a question for the user.
pub(crate) fn ids(key_is_our_order_id: bool) -> [&'static str; 4] {
    if key_is_our_order_id {
        [OUR_IDS, ORDER_IDS, &PLATFORM_IDS, LOOSE_IDS]
    } else {
        [&PLATFORM_IDS, ORDER_IDS, LOOSE_IDS, OTHER_IDS]
    }
}

/// Headings over amounts, in groups like those of [`ids`].
pub(crate) const AMOUNTS: [&str; 4] = [
    "金额 金額 充值金额 支付金额 实付金额 订单金额 交易金额 付款金额 amount money amountpaid paidamount orderamount paymentamount",
    "结算金额 实收金额 settlementamount",
    "总金额 应结订单金额 收支金额 收入金额",
    "退款金额 refundamount",
];

/// Why a column other than the id and the amount is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// The state of the payment itself, which outweighs that of its order.
    PaymentStatus,
    Status,
    /// The kind of transaction, from a short list.
    Type,
    /// A kind that may as well be the product's, so an unknown one says nothing.
    LooseType,
    /// The state or kind of something else, such as delivery. It counts only if it names a refund.
    Aside,
    /// Free text. It counts only if it says that the order was refunded.
    Remark,
    RefundAmount,
    RefundStatus,
    /// Filled only for a refund: its number, its time or its reason.
    RefundDetail,
    Currency,
    Unit,
}

impl Role {
    pub fn is_status(self) -> bool {
        matches!(self, Self::PaymentStatus | Self::Status)
    }

    pub fn is_type(self) -> bool {
        matches!(self, Self::Type | Self::LooseType)
    }
}

const STATUS: &str = "状态 狀態 结果 結果 status result";
const WHOLE_STATUS: &str = "state orderstate tradestate paystate paymentstate transactionstate \
    是否支付 是否已支付 是否付款 是否成功 是否支付成功 是否到账 情况 支付情况 paid ispaid ispay success";
const ASIDE: &str = "发货 發貨 发放 通知 回调 推送 同步 结算 結算 对账 开票 发票 分账 账号 帐号 账户 实名 用户 玩家 角色 会员 \
    deliver ship notif callback sync settle reconcil invoice account user player";
const OF_PAYMENT: &str =
    "支付状态 付款状态 充值状态 支付结果 付款结果 充值结果 paystatus paymentstatus";
const TYPE: &str = "交易类型 交易類型 业务类型 業務類型 账务类型 收支 收支类型 收支方向 资金流向 资金方向 交易方向 借贷标志 \
    transactiontype tradetype txntype transtype biztype businesstype direction";
const LOOSE_TYPE: &str = "类型 類型 订单类型 訂單類型 记录类型 账单类型 流水类型 操作类型 业务名称 type ordertype recordtype kind";
const CURRENCY: &str = "币种 幣種 币别 幣別 货币种类 货币类型 货币代码 货币单位 currency";
/// Columns on what could be refunded, or on what refunding costs.
const NO_REFUND_YET: &str =
    "可退 允许 支持 剩余 截止 期限 手续费 服务费 refundable deadline policy";

pub(crate) fn role(heading: &str) -> Option<Role> {
    let whole = word(heading);
    let name = split_unit(&whole).0;
    let is_status = has_any(STATUS, &whole) || is_among(WHOLE_STATUS, &whole);
    if has_any(REFUND, name) || has_any("已退 实退", name) || is_among("支出 支出金额", name)
    {
        return refund_role(name, is_status);
    }
    if is_status {
        return Some(if has_any(ASIDE, &whole) && !has_any(OF_PAYMENT, &whole) {
            Role::Aside
        } else if has_any("支付 付款 pay paid", &whole) {
            Role::PaymentStatus
        } else {
            Role::Status
        });
    }
    if has_any(CURRENCY, &whole) || is_among("货币 貨幣 货币名称 feetype cur ccy", &whole) {
        // A game's own coins, and an amount "in the buyer's currency", are no currency codes.
        let is_amount =
            has_any("金额 amount", &whole) && !is_among("金额币种 amountcurrency", &whole);
        return (!is_amount && !has_any("游戏 虚拟 game virtual", &whole))
            .then_some(Role::Currency);
    }
    match &*whole {
        "单位" | "金额单位" | "unit" => Some(Role::Unit),
        _ if is_among("备注 備註 说明 摘要 remark remarks note notes memo", &whole) => {
            Some(Role::Remark)
        }
        _ if is_among(TYPE, &whole) => Some(Role::Type),
        _ if is_among(LOOSE_TYPE, &whole) => Some(Role::LooseType),
        _ => has_any("类型 類型 类别 分类 type", &whole).then_some(Role::Aside),
    }
}

/// Whether a heading says that its column is about something other than the payment, whatever words it holds.
pub(crate) fn is_of_something_else(heading: &str) -> bool {
    let heading = word(heading);
    has_any(ASIDE, &heading) || has_any("名 昵称 商品 产品 道具 name product item", &heading)
}

fn refund_role(name: &str, is_status: bool) -> Option<Role> {
    // In 退款金额(含手续费), the rest only says how the amount is reckoned.
    let name = name.split('含').next().unwrap_or(name);
    if has_any(NO_REFUND_YET, name) {
        None
    } else if is_status || has_any("是否 标记 标志 标识 flag isrefund", name) {
        Some(Role::RefundStatus)
    } else if has_any("额 額 amount fee money", name)
        || is_among(
            "退款 已退款 成功退款 累计退款 支出 refund refunds refunded",
            name,
        )
    {
        Some(Role::RefundAmount)
    } else {
        Some(Role::RefundDetail)
    }
}
