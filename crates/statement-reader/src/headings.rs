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

/// Headings over the time of payment, the payer and the server. The earliest that a table has is taken.
pub(crate) const TIMES: &str = "支付时间 付款时间 支付完成时间 支付成功时间 充值时间 到账时间 完成时间 交易时间 入账时间 发生时间 交易時間 \
    paidat paytime paidtime paymenttime transactiontime 支付日期 付款日期 充值日期 交易日期 paymentdate transactiondate \
    订单时间 下单时间 创建时间 交易创建时间 ordertime createtime createdat 时间 時間 time datetime 订单日期 日期 date";
pub(crate) const PLAYERS: &str = "用户id 玩家id 账号id 平台用户id 渠道用户id uid userid playerid openid 用户标识 用户编号 玩家编号";
pub(crate) const SERVERS: &str = "区服id 服务器id serverid 区服 服务器 区服编号 server";
pub(crate) const ZONES: &str = "时区 時區 timezone tz";
/// Headings over a column that numbers the rows.
pub(crate) const SERIALS: &str = "序号 序號 序 行号 顺序号 编号 # no seq sn index row rownum";
/// Parts of a heading over what only a paid order has.
const ONCE_PAID: &str = "支付时间 付款时间 支付時間 付款時間 支付日期 付款日期 充值时间 到账时间 到账日期 入账时间 完成时间 成功时间 \
    第三方流水号 第三方订单号 第三方交易号 支付流水号 银行流水号 \
    paidat paidon paiddate paidtime paytime paydate paymenttime paymentdate successtime completedat";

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

    pub fn is_of_refund(self) -> bool {
        matches!(
            self,
            Self::RefundAmount | Self::RefundStatus | Self::RefundDetail
        )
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
        _ if is_among(
            "备注 備註 说明 摘要 订单备注 交易备注 remark remarks note notes memo",
            &whole,
        ) =>
        {
            Some(Role::Remark)
        }
        _ if is_among(TYPE, &whole) => Some(Role::Type),
        _ if is_among(LOOSE_TYPE, &whole) => Some(Role::LooseType),
        _ => has_any("类型 類型 类别 分类 type", &whole).then_some(Role::Aside),
    }
}

/// What the heading of a column that is not read says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    /// Text that a player or a designer chose, which may be any word.
    Name,
    /// Something other than whether the money came, such as delivery, a fee or a time.
    Elsewhere,
    Remark,
    /// A column of statuses. It is read, and watched only for being empty.
    Status,
    /// A time or an id that only a paid order has.
    OncePaid,
    /// A code or an environment, which tells some rows from the rest in words that are not known.
    Verdict,
    /// What was really paid, beside an amount that may be only the price.
    Received,
    /// Some other amount.
    Money,
    /// A question whose yes means paid, as in 是否充值成功.
    For,
    /// A question whose yes means otherwise, as in 是否测试订单.
    Against,
    Unknown,
}

const NAMES: &str = "名 昵称 商品 产品 道具 角色 对方 标题 name product item role title";
const AGAINST: &str = "测试 測試 沙箱 沙盒 内部 模拟 作废 无效 删除 取消 关闭 失败 错误 异常 风控 冻结 争议 投诉 未支付 未付 未到账 \
    扣款 扣回 扣减 扣除 冲减 核减 返还 坏账 istest testorder testflag testmode sandbox void invalid delete cancel fail error fraud dispute deduct";
const FOR: &str = "成功 到账 入账 有效 正式 真实 完成 支付 付款 success paid valid real live";
const VERDICTS: &str =
    "code retcode respcode returncode 返回码 响应码 应答码 环境 支付环境 env environment 审核 处理";
const QUESTION: &str = "是否 与否 标志 标记 flag";
const RECEIVED: &str =
    "实收 实付 实际支付 到账金额 已付金额 支付金额 received amountpaid paidamount";
/// Parts of headings that every export has some of.
const ROUTINE: &str = "时间 日期 号 序 区 服 渠道 方式 银行 来源 平台 游戏 应用 门店 终端 设备 系统 版本 地 国家 省 市 等级 数量 次数 首 新 操作 头像 \
    数据包 透传 扩展 费 率 税 分成 分润 优惠 折扣 券 红包 积分 集分宝 卡消费 补贴 原价 单价 定价 余额 游戏币 金币 虚拟币 平台币 代币 元宝 钻石 点数 赠 应结 应收 应付 收益 收入 净 成本 利润 价格 补单 成年 \
    time date server zone channel method bank source platform game device version country level quantity qty first \
    fee rate tax share commission discount coupon price balance coin gold bonus extra revenue cost";

pub(crate) fn topic(heading: &str) -> Topic {
    let whole = word(heading);
    let (name, unit) = split_unit(&whole);
    let is_question = has_any(QUESTION, &whole)
        || (whole.starts_with("is") && !whole.starts_with("iss"))
        || whole.ends_with("成功");
    let is_of_other = has_any(ASIDE, &whole) && !has_any("测试 測試 沙箱 内部 test", &whole);
    let is_routine = has_any(ROUTINE, &whole)
        || whole.ends_with("id") && !has_any(FOR, &whole)
        || is_among("no ip os net 净额", name);
    if (has_any(AGAINST, &whole) || whole == "test")
        && !is_of_other
        && !has_any("费 税 fee", &whole)
    {
        Topic::Against
    } else if has_any(NAMES, &whole) || is_among("用户 玩家 账号 帐号 user player", &whole)
    {
        Topic::Name
    } else if is_among(VERDICTS, &whole) {
        Topic::Verdict
    } else if is_question && whole.contains("计入") {
        Topic::For
    } else if is_of_other || has_any(NO_REFUND_YET, &whole) {
        Topic::Elsewhere
    } else if has_any(ONCE_PAID, &whole) {
        Topic::OncePaid
    } else if is_question && has_any(FOR, &whole) && !has_any("首 新 first", &whole) {
        Topic::For
    } else if has_any(RECEIVED, &whole) {
        Topic::Received
    } else if is_routine || AMOUNTS.iter().any(|group| is_among(group, name)) {
        Topic::Elsewhere
    } else if has_any("额 額 款 amount money", &whole) || !unit.is_empty() {
        Topic::Money
    } else {
        Topic::Unknown
    }
}

/// Whether a total may be of this column instead of the one that is read.
pub(crate) fn is_other_amount(heading: &str) -> bool {
    let whole = word(heading);
    role(heading).is_none()
        && (has_any(RECEIVED, &whole)
            || AMOUNTS
                .iter()
                .any(|group| is_among(group, split_unit(&whole).0)))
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
