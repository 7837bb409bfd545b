//! What the words beside a number say that it is. Every list has words as [`word`] gives them.

use crate::cell::{has_any, narrow, word};
use crate::words::REFUND;

const TOTAL: &str =
    "合计 总计 小计 共计 汇总 累计 合計 總計 小計 总 總 共 subtotal totals total grand sum";
/// Ends of a label over a number of rows.
const COUNT: &str = "笔数 筆數 单数 条数 记录数 行数 总数 交易数 订单数量 交易数量 订单量 订单总量 总记录 笔 \
    count records rows orders transactions payments entries";
/// Ends of a label over money.
const MONEY: &str =
    "额 額 收入 实收 实付 支出 流水 退款 充值 gmv amount money revenue income refunds refunded";
/// Ends of a label over what may be a count, and over what may be money.
const LOOSE_COUNT: &str = "数 數 量 qty quantity";
const LOOSE_MONEY: &str = "收 款 sales gross net due";
/// Parts of a label over a count of all the file's rows.
const LINES: &str = "记录 条数 行数 records rows entries";
/// Parts of a label whose number does not come from the rows.
const UNRELATED: &str = "余额 限额 单价 单笔 均 费率 比例 汇率 上期 上月 期初 期末 年累计 年度累计 历史累计 每页 最大 最小 最高 最低 \
    人数 用户数 玩家数 天数 不足 不满 低于 高于 保证金 押金 注册资本 balance rate average price";
/// Parts of a label under a total, where a platform works out what it owes.
const SHARES: &str =
    "分成 结算 手续费 渠道费 通道费 服务费 税 应付 净额 优惠 券 红包 fee share tax commission";
/// Ends of such a label that make it one over something else, as in 结算月份.
const TERMS: &str = "月份 月 期 日 间 号 id";
/// Parts of a label that names orders, and of one that names a list of them.
const ORDERS: &str = "订单 交易 支付 付款 成功 成交 完成 order success paid";
const LISTS: &str = "账单 明细 流水 数据 年 月 日";
const PAID: &str = "成功 成交 已支付 已付款 已完成 收入 实收 实付 收款 有效 successful success paid income revenue";
const UNPAID: &str = "失败 未支付 未付款 待支付 待收入 待支出 关闭 取消 中性 不计收支 测试 failed unpaid cancel closed";
/// Parts that leave a label about all of the rows.
const FILLERS: &str = "本页 本期 本月 本日 当日 当月 全部 所有 以上 查询 导出 结果 找到 交易 订单 充值 支付 付款 记录 数据 明细 \
    对账单 账单 金额 金額 笔数 筆數 条数 行数 单数 数量 人民币 流水 额 数 量 笔 条 元 有 计 为 到 已 年 月 日 \
    transactions transaction payments payment records orders order entries amount number count rows page cny rmb yuan of";

/// The rows that a figure is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    /// It does not say, and platforms differ in whether they count failures and refunds.
    Any,
    Paid,
    Refunds,
    Unpaid,
    /// A fee or a share: some part of the money, which the rows don't show.
    Share,
}

#[derive(Clone, Debug)]
pub(super) struct Label {
    /// Without digits, so that each day's subtotal has the same.
    pub text: String,
    pub subject: Subject,
    /// Which of the summed columns it names.
    pub column: Option<usize>,
    pub is_total: bool,
    /// It has further words, as in 微信合计, and may be about only some of the rows.
    pub is_narrowed: bool,
    pub names_count: bool,
    pub names_money: bool,
    /// It counts the file's rows, and so the unpaid ones too.
    pub counts_lines: bool,
    pub is_in_fen: bool,
}

impl Label {
    /// `columns` are the names of the summed columns. `None` for a number that does not come from the rows.
    pub fn read(label: &str, columns: &[String]) -> Option<Self> {
        let text = word(label).replace(|c: char| c.is_ascii_digit(), "");
        if has_any(UNRELATED, &text.replace("均已", "").replace("均为", ""))
            || (text.contains("截至") && text.contains("累计"))
        {
            return None;
        }
        let bare = without(TOTAL, &text);
        let named = (columns.iter().enumerate())
            .filter(|(_, name)| !name.is_empty() && bare.contains(*name));
        let named = named.max_by_key(|(_, name)| name.len());
        let rest = named.map_or(bare.clone(), |(_, name)| bare.replacen(name, "", 1));
        let subject = if has_any(SHARES, &rest) {
            Subject::Share
        } else if has_any(UNPAID, &rest) {
            Subject::Unpaid
        } else if has_any(REFUND, &rest) || rest.contains("支出") {
            Subject::Refunds
        } else if has_any(PAID, &rest) {
            Subject::Paid
        } else {
            Subject::Any
        };
        let stem = text.trim_end_matches(['为', '元', '分']);
        let stem = ["cny", "rmb", "人民币"]
            .iter()
            .fold(stem, |stem, unit| stem.trim_end_matches(unit));
        let ends_in = |ends: &str| {
            let is_end = |end| stem.ends_with(end) || without(TOTAL, stem).ends_with(end);
            ends.split(' ').any(is_end)
        };
        let names_count = ends_in(COUNT);
        Some(Self {
            subject,
            // Plain 金额 is part of every label, and says no more than none.
            column: named
                .filter(|(_, name)| name.chars().count() > 2)
                .map(|(index, _)| index),
            is_total: bare.len() < text.len(),
            is_narrowed: !without(FILLERS, &without(PAID, &rest)).is_empty(),
            names_count,
            names_money: !names_count
                && (ends_in(MONEY) || (subject == Subject::Share && !ends_in(TERMS))),
            counts_lines: has_any(LINES, &text),
            is_in_fen: !names_count && narrow(label).contains("(分)"),
            text,
        })
    }

    /// Whether it ends like 合计, with nothing to say if a count or a sum follows.
    pub fn is_bare_total(&self) -> bool {
        TOTAL.split(' ').any(|total| self.text.ends_with(total))
    }

    pub fn names_figure(&self) -> bool {
        self.names_count || self.names_money
    }

    /// Whether it only names the orders, as 成功订单 does, so that its number is their count or their sum.
    pub fn names_orders(&self) -> bool {
        !self.is_narrowed && has_any(ORDERS, &self.text) && !has_any(LISTS, &self.text)
    }

    /// Takes a label that is not known as one over some of the rows. `None` if nothing suggests that its number is a figure.
    pub fn of_unknown_part(self, has_unit: bool) -> Option<Self> {
        let ends_in = |ends: &str| ends.split(' ').any(|end| self.text.ends_with(end));
        let (names_count, names_money) = (ends_in(LOOSE_COUNT), ends_in(LOOSE_MONEY));
        (has_unit || names_count || names_money).then_some(Self {
            is_total: false,
            is_narrowed: true,
            names_count,
            names_money: !names_count,
            ..self
        })
    }
}

fn without(parts: &str, text: &str) -> String {
    (parts.split(' ')).fold(text.to_owned(), |rest, part| rest.replace(part, ""))
}
