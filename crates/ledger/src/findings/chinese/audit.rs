//! A broken invariant: the row's name, then how it breaks a rule.

use sea_orm::Iterable;

use super::{Wording, plain};
use crate::Rule;

const ROWS: &[Wording] = &[
    plain("payment {key}", "支付 {key}"),
    plain("spend {id} of {player}", "{player} 的消费 {id}"),
    plain(
        "wallet {player} on server {server}",
        "钱包 {player}（区服 {server}）",
    ),
    plain("credit {id} of {player}", "{player} 的赠送 {id}"),
    plain(
        "the totals of {channel} for {day}",
        "{channel} 在 {day} 的日报",
    ),
    plain("transfer {id} ({kind})", "转账 {id}（{kind}）"),
    plain(
        "event {sequence} of {game}",
        "{game} 的第 {sequence} 号事件",
    ),
    plain(
        "the event counter of {game}, {count},",
        "{game} 的事件计数器（{count}）",
    ),
];

pub(super) fn translate(text: &str) -> String {
    let split = |rule: Rule| Some((text.strip_suffix(&format!(" {rule}"))?, rule));
    match Rule::iter().find_map(split) {
        Some((row, rule)) => format!("{}：{}", super::translate(ROWS, row), broken(rule)),
        None => text.to_owned(),
    }
}

fn broken(rule: Rule) -> &'static str {
    match rule {
        Rule::PaymentStatus => "状态值不存在",
        Rule::PaymentGrant => "已发放的支付应恰有一笔等额游戏币记入其钱包，未发放的则不应有",
        Rule::PaymentReversal => "已冲正的支付应恰有一笔等额的冲正分录，未冲正的则不应有",
        Rule::PaymentEvent => "缺少事件",
        Rule::PaymentOrder => "所指的订单不存在",
        Rule::SpendEntry => "缺少从钱包扣除游戏币的分录",
        Rule::TransferBalance => "不是钱包与游戏各一条、合计为零的两条分录",
        Rule::TransferSource => "不属于任何支付或消费",
        Rule::TransferWallet => "所指的钱包不存在",
        Rule::WalletChain => "与该钱包上一条分录的序号和余额不衔接",
        Rule::WalletBalance => "余额不等于各分录之和",
        Rule::WalletCounts => "分录数或充值次数有误",
        Rule::SequenceGap => "之前的序号有缺口",
        Rule::SequenceCounter => "不等于最后一个事件的序号",
        Rule::EventPayment => "没有与之相符的已发放或已冲正的支付",
        Rule::PaymentCorrections => "每次更正都应有扣回与重新发放各一笔，且最终游戏币应在其钱包中",
        Rule::CreditEntry => "缺少将游戏币记入钱包的分录",
        Rule::DailyTotals => "与当日支付和退款的合计不符",
        Rule::EventBody => "与其支付或分录不一致",
    }
}
