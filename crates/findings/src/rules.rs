//! The ledger's invariants, as the audit names them.

use serde::Serialize;

use crate::{Detail, Wording};

/// In `Name => "English", "中文";`, each text says how a row breaks the rule. It is shown after the row's name.
macro_rules! rules {
    ($($rule:ident => $english:literal, $chinese:literal;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
        #[serde(rename_all = "snake_case")]
        pub enum Rule { $($rule),+ }

        pub(crate) const WORDINGS: &[Wording] = &[$(Wording {
            code: stringify!($rule),
            english: concat!("{row} ", $english),
            chinese: concat!("{row}：", $chinese),
            params: &[("row", "Detail")],
        }),+];
    };
}

rules! {
    PaymentStatus => "has a status that does not exist", "状态值不存在";
    PaymentGrant =>
        "must have one grant of its coins to its wallet if it was fulfilled, and otherwise none",
        "已发放的支付应恰有一笔等额游戏币记入其钱包，未发放的则不应有";
    PaymentReversal =>
        "must have one reversal of its coins if it was reversed, and otherwise none",
        "已冲正的支付应恰有一笔等额的冲正分录，未冲正的则不应有";
    PaymentEvent => "lacks an event", "缺少事件";
    PaymentOrder => "names an order that does not exist", "所指的订单不存在";
    SpendEntry => "has no entry that takes its coins from its wallet", "缺少从钱包扣除游戏币的分录";
    TransferBalance =>
        "is not one entry in a wallet, which an entry of the game's may mirror",
        "应恰有一条钱包分录；游戏一方如有分录，两者合计应为零";
    TransferSource => "belongs to no payment or spend", "不属于任何支付或消费";
    TransferWallet => "is to a wallet that does not exist", "所指的钱包不存在";
    WalletChain =>
        "does not follow from the position and balance of its wallet's entry before it",
        "与该钱包上一条分录的序号和余额不衔接";
    WalletBalance => "has a balance that is not the sum of its entries", "余额不等于各分录之和";
    WalletCounts => "miscounts its entries or its grants", "分录数或充值次数有误";
    SequenceGap => "comes after a gap in the sequence", "之前的序号有缺口";
    SequenceCounter => "is not the sequence of the last event", "不等于最后一个事件的序号";
    EventPayment =>
        "belongs to no payment that was fulfilled or reversed as it says",
        "没有与之相符的已发放或已冲正的支付";
    EventBody => "differs from its payment or its entry", "与其支付或分录不一致";
    PaymentCorrections =>
        "must have a taking back and a new grant for each correction, which leave its coins in its wallet",
        "每次更正都应有扣回与重新发放各一笔，且最终游戏币应在其钱包中";
    CreditEntry => "has no entry that puts its coins in its wallet", "缺少将游戏币记入钱包的分录";
    DailyTotals => "are not the sums of that day's payments and refunds", "与当日支付和退款的合计不符";
}

impl Rule {
    pub fn broken_by(self, row: &Detail) -> Detail {
        Detail::new(&format!("{self:?}"), [("row", row.into())])
    }
}
