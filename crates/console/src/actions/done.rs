//! The message that is shown after an action. The redirect carries only its name and numbers, so a crafted link can't
//! put text on the page.

use topup_ledger::{Outcome, Voided};

use super::voids;
use crate::input::Fields;
use crate::language::Lang;
use crate::words::Tone;

#[derive(Clone, Copy, Debug)]
pub enum Done {
    Granted,
    Rejected,
    Reversed,
    Refunded,
    Moved,
    Withdrawn,
    Voided,
    /// The number is how many of the chosen payments were not voided.
    VoidedMany(Voided, i64),
    Credited,
    TakenBack,
    Waiting,
    Declined,
    Held,
    Dismissed,
    Settled,
    Replayed,
    NothingToReplay,
    Rechecked(Rechecked),
    Paid,
    NotPaid,
    TestPaid,
    Paused,
    Resumed,
    Resuming,
    Accepted,
    Closed,
    Already,
    /// The form came after its session had ended.
    Dropped,
}

/// What became of the refused callbacks that were checked again.
#[derive(Clone, Copy, Debug)]
pub struct Rechecked([i64; 5]);

impl Rechecked {
    pub fn of(checked: usize, outcomes: &[Outcome]) -> Self {
        let [mut granted, mut held, mut known, mut other] = [0; 4];
        for outcome in outcomes {
            *match outcome {
                Outcome::Granted => &mut granted,
                Outcome::Held | Outcome::Waiting | Outcome::Conflict | Outcome::Parked => &mut held,
                Outcome::Duplicate => &mut known,
                Outcome::Unpaid | Outcome::Refunded => &mut other,
            } += 1;
        }
        Self([
            granted,
            held,
            known,
            other,
            (checked - outcomes.len()) as i64,
        ])
    }

    fn text(self, lang: Lang) -> String {
        let [granted, held, known, other, refused] = self.0;
        let counts = t!(
            lang,
            "Callbacks checked again: {granted} granted, {held} held for review, {known} already known.",
            "重新校验结果：已发放 {granted} 条，待审核 {held} 条，此前已记录 {known} 条。"
        );
        let other = (other > 0).then(|| {
            t!(
                lang,
                " Refunds or unpaid: {other}.",
                "退款或未支付通知 {other} 条。"
            )
        });
        let refused = (refused > 0).then(|| {
            t!(
                lang,
                " Still refused, since they do not verify: {refused}.",
                "仍未通过校验 {refused} 条。"
            )
        });
        counts + &other.unwrap_or_default() + &refused.unwrap_or_default()
    }
}

impl Done {
    /// The inverse of [`Self::query`].
    pub fn of(query: &Fields) -> Option<Self> {
        use Done::*;
        let name = query.get("done")?;
        if let Some(figures) = query.get("figures") {
            let figures: Option<Vec<i64>> = figures.split('_').map(|n| n.parse().ok()).collect();
            return match (name, &figures?[..]) {
                ("voided", &[payments, fen, left]) => {
                    let amount = fen.into();
                    Some(VoidedMany(topup_ledger::Voided { payments, amount }, left))
                }
                ("replayed", [0]) => Some(NothingToReplay),
                (_, figures) => Some(Rechecked(self::Rechecked(figures.try_into().ok()?))),
            };
        }
        let all = [
            Waiting, Declined, Granted, Rejected, Reversed, Refunded, Moved, Withdrawn, Credited,
            Held, Dismissed, Settled, Replayed, Dropped, Paid, NotPaid, TestPaid, Paused, Resumed,
            Resuming, Accepted, Closed, Already, Voided, TakenBack,
        ];
        all.into_iter().find(|done| done.name() == name)
    }

    /// Scripts read this. `already` means that nothing changed.
    pub fn name(self) -> String {
        match self {
            Self::VoidedMany(..) => "voided".into(),
            Self::Rechecked(Rechecked([0, 0, 0, 0, _])) => "already".into(),
            Self::Rechecked(_) => "rechecked".into(),
            Self::NothingToReplay => "replayed".into(),
            _ => format!("{self:?}").to_lowercase(),
        }
    }

    pub fn query(self) -> String {
        let figures = match self {
            Self::VoidedMany(Voided { payments, amount }, left) => {
                vec![payments, amount.fen(), left]
            }
            Self::Rechecked(Rechecked(figures)) => figures.into(),
            Self::NothingToReplay => vec![0],
            _ => return format!("done={}", self.name()),
        };
        let figures = Vec::from_iter(figures.iter().map(i64::to_string)).join("_");
        format!("figures={figures}&done={}", self.name())
    }

    /// The message's colour. It is green only if the action went as the operator intended.
    pub fn tone(self) -> Tone {
        use Done::*;
        match self {
            Dropped => Tone::Bad,
            Rechecked(self::Rechecked([_, 0, _, _, 0])) | VoidedMany(_, 0) => Tone::Good,
            Rechecked(_) | VoidedMany(..) | Waiting | Held | NothingToReplay | NotPaid
            | Resuming => Tone::Warn,
            Already | Settled => Tone::Info,
            _ => Tone::Good,
        }
    }

    pub fn text(self, lang: Lang) -> String {
        match self {
            Self::Granted => t!(lang, "The payment was granted.", "已发放。"),
            Self::Rejected => t!(lang, "The payment was rejected.", "已拒绝该笔支付。"),
            Self::Reversed => t!(
                lang,
                "The refund is recorded. Any coins for it were taken back.",
                "已登记退款；对应的游戏币（如有）已扣回。"
            ),
            Self::Refunded => t!(
                lang,
                "The refund is recorded. No coins moved.",
                "已登记退款，不涉及游戏币。"
            ),
            Self::Moved => t!(lang, "The grant was moved.", "已转移。"),
            Self::Withdrawn => t!(
                lang,
                "It was withdrawn. Any coins for it were taken back.",
                "已撤回；对应的游戏币（如有）已扣回。"
            ),
            Self::Voided => t!(
                lang,
                "The payment is void. It is neither revenue nor a refund, and none of its coins are in a wallet.",
                "该笔支付已作废：不计入收入或退款，其游戏币已不在任何钱包中。"
            ),
            Self::VoidedMany(voided, left) => voids::report(lang, voided, left),
            Self::Waiting => t!(
                lang,
                "Nothing has been given yet. This is more than one admin may give in a day, so it waits under Review for a second admin.",
                "尚未发放。已超过一位管理员一天内可发放的额度，需由另一位管理员在待处理列表中批准。"
            ),
            Self::Declined => t!(
                lang,
                "The request was declined. Nothing was given.",
                "已驳回该申请，未发放任何内容。"
            ),
            Self::TakenBack => t!(
                lang,
                "The free coins were taken back.",
                "赠送的游戏币已收回。"
            ),
            Self::Credited => t!(
                lang,
                "The free coins are in the wallet.",
                "赠送的游戏币已入钱包。"
            ),
            Self::Held => t!(
                lang,
                "The notice is now a payment of its own, but is held. Its page says why.",
                "该通知已成为一笔独立的支付，但仍需审核，原因见其页面。"
            ),
            Self::Dismissed => t!(lang, "The finding was dismissed.", "已关闭该事项。"),
            Self::Settled => t!(
                lang,
                "The message was settled. Search for its payment to see whether that was granted.",
                "该消息已入账。是否已发放，请搜索对应的支付查看。"
            ),
            Self::Replayed => t!(lang, "The replay is queued.", "重放已加入队列。"),
            Self::NothingToReplay => t!(
                lang,
                "Nothing was sent: this game has no webhook, and there is no NATS. Its events are in its feed.",
                "未发送任何内容：该游戏没有配置 Webhook，也未使用 NATS。事件可从事件流拉取。"
            ),
            Self::Rechecked(rechecked) => rechecked.text(lang),
            Self::Dropped => t!(
                lang,
                "Your session had ended, so that action was not carried out. Do it again.",
                "登录已过期，刚才的操作未执行，请重新操作。"
            ),
            Self::Paid => t!(
                lang,
                "The platform says that the order was paid. Its payment is below.",
                "平台确认该订单已支付，支付记录见下方。"
            ),
            Self::NotPaid => t!(
                lang,
                "The platform did not confirm a payment for this order.",
                "平台未确认该订单已支付。"
            ),
            Self::TestPaid => t!(
                lang,
                "The test payment is below. No money moved.",
                "测试支付已完成（见下方），没有真实扣款。"
            ),
            Self::Paused => t!(
                lang,
                "The channel is paused. Its payments will wait.",
                "渠道已暂停，此后的支付将等待恢复。"
            ),
            Self::Resumed => t!(
                lang,
                "The channel is open, and nothing waits any more. A payment with a doubt of its own is under Review.",
                "渠道已恢复，没有仍在等待的支付。本身存疑的支付已转入待处理。"
            ),
            Self::Resuming => t!(
                lang,
                "The channel is open. The payments that waited are still being settled.",
                "渠道已恢复，等待中的支付仍在入账。"
            ),
            Self::Accepted => t!(lang, "The differences were accepted.", "已确认所选差异。"),
            Self::Closed => t!(lang, "The month is closed.", "已结账。"),
            Self::Already => t!(
                lang,
                "That had already been done. Nothing changed.",
                "该操作此前已完成，本次未做更改。"
            ),
        }
    }
}
