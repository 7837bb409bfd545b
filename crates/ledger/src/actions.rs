//! The audit log of what operators did, and what all their actions share.

use sea_orm::sea_query::OnConflict;
use sea_orm::{ActiveEnum, DbErr, DeriveActiveEnum, EntityTrait, EnumIter, NotSet, Set};
use topup_messages::PaymentNotice;

use crate::findings;
use crate::tables::operator_actions;
pub use crate::tables::operator_actions::Model as LoggedAction;
use crate::timed::Transaction;
use crate::{
    Actions, ApprovalStatus, Authority, Detail, Gift, LedgerError, Money, Outcome, PaymentStatus,
    Result, now_ms,
};

/// Who acts, and why.
#[derive(Clone, Debug)]
pub struct Signoff {
    pub operator: String,
    pub reason: String,
    /// Identifies the submitted form. It is the same if the form is sent again, so that the action happens only once.
    pub submission: String,
    pub authority: Authority,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
pub enum Action {
    Grant,
    Reject,
    Refund,
    Chargeback,
    RetryParked,
    Dismiss,
    PollOrder,
    Replay,
    FileStatement,
    Move,
    Withdraw,
    CountCoupon,
    Credit,
    Recheck,
    TestPay,
    TestRefund,
    Merge,
    AcceptDifferences,
    CloseMonth,
    Void,
    VoidCredit,
    AskApproval,
    Approve,
    Decline,
    Pause,
    Resume,
    Import,
}

/// What an action was about: a game, the subject that the log shows, and a payment's id.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a>(pub &'a str, pub &'a str, pub Option<i64>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Acted {
    Done,
    /// An earlier submission did it, so nothing changed.
    AlreadyDone,
}

#[derive(Debug, thiserror::Error)]
pub enum ActionError {
    #[error("every action needs a reason")]
    NoReason,
    #[error("there is no such record")]
    NotFound,
    #[error("the payment is {}, so this can't be done to it", .0.to_value())]
    WrongStatus(PaymentStatus),
    #[error("the platform itself reported this payment, so it can't be withdrawn")]
    NotOnlyFiled,
    #[error("an earlier system delivered this payment, so only its refund can be recorded")]
    Imported,
    #[error("the payment waits for its channel to be resumed")]
    ChannelPaused,
    #[error("a part of the payment is recorded as refunded, so it can't be withdrawn")]
    PartlyRefunded,
    #[error("the payment was granted to another wallet or order: move it")]
    GrantedElsewhere,
    #[error("only {} fen of the payment are left to refund", .left.fen())]
    RefundTooLarge { left: Money },
    #[error("the payment's channel has no such order")]
    NoSuchOrder,
    #[error("the order is for another player or server")]
    OrderOfOtherWallet,
    #[error("the order has been paid already")]
    OrderPaid,
    #[error("the order costs more than was paid")]
    OrderCostsMore,
    #[error("the channel is not on the test platform, or was not at checkout")]
    NotATest,
    #[error("only {paid_fen} fen were paid")]
    MoreThanPaid { paid_fen: i64 },
    #[error("the amount buys more coins than the wallet can hold")]
    TooManyCoins,
    #[error("the same key paid another amount before")]
    KeyReused,
    #[error("this needs a second admin")]
    NeedsApproval(Box<Gift>),
    #[error("whoever asked for an action can't approve it")]
    OwnRequest,
    #[error("the action would no longer do what was asked for")]
    RequestOutdated,
    #[error("the request is {}", .0.to_value())]
    RequestClosed(ApprovalStatus),
    #[error("the record has changed since the operator saw it")]
    Stale,
    #[error("only an operator of every game can close a month")]
    NeedsEveryGame,
    #[error("a month can be closed only once it is over")]
    MonthNotOver,
    #[error("something in the month is still open")]
    MonthStillOpen,
    #[error("this finding has nothing to grant")]
    NothingToGrant,
    #[error("the conflicting notice was not kept")]
    NoticeNotKept,
    #[error(
        "name the player to grant to: an id that starts with the payment's channel and a colon"
    )]
    NoPlayer,
    #[error("money is waiting, so decide the payment or resume the channel")]
    NeedsDecision,
    #[error("the message still can't be settled: {0}")]
    StillUnsettled(Detail),
    #[error(
        "a replay takes at most {} events: split the range",
        crate::MAX_REPLAY_EVENTS
    )]
    TooManyEvents,
    #[error(transparent)]
    Ledger(#[from] LedgerError),
}

impl From<DbErr> for ActionError {
    fn from(error: DbErr) -> Self {
        Self::Ledger(error.into())
    }
}

impl Signoff {
    pub(crate) fn check(&self) -> Result<(), ActionError> {
        if self.reason.trim().is_empty() {
            Err(ActionError::NoReason)
        } else {
            Ok(())
        }
    }

    /// Logs an action in the transaction that carries it out. False if this submission is already there.
    pub(crate) async fn log(
        &self,
        txn: &Transaction,
        action: Action,
        target: Target<'_>,
    ) -> Result<bool, ActionError> {
        self.check()?;
        Ok(self.write(txn, action, target).await?)
    }

    /// Like [`Self::log`], but does not require a reason.
    pub(crate) async fn write(
        &self,
        txn: &Transaction,
        action: Action,
        Target(game, subject, payment_id): Target<'_>,
    ) -> Result<bool> {
        let line = operator_actions::ActiveModel {
            id: NotSet,
            // Prefix the game, or the same action on a channel of the same name in another game would look like a
            // repeat.
            submission: Set(format!("{}/{}", game, self.submission)),
            action: Set(action),
            subject: Set(subject.to_owned()),
            operator: Set(self.operator.clone()),
            reason: Set(self.reason.trim().to_owned()),
            game: Set(game.to_owned()),
            payment_id: Set(payment_id),
            created_at: Set(now_ms()),
        };
        let once = OnConflict::new().do_nothing().to_owned();
        let insert = operator_actions::Entity::insert(line).on_conflict(once);
        Ok(insert.exec_without_returning(txn).await? > 0)
    }
}

impl Actions<'_> {
    /// Settles `notices`, or fails if any is outside the operator's games. Call [`Self::log_intent`] first.
    pub async fn settle(self, notices: &[PaymentNotice]) -> Result<Vec<Outcome>> {
        for notice in notices {
            self.game(&notice.game)?;
        }
        self.whole.settling().settle(notices).await
    }

    /// Logs an action before it is carried out in another transaction. The action must be safe to repeat, since it may
    /// fail after this line is written.
    pub async fn log_intent(
        self,
        action: Action,
        game: &str,
        subject: &str,
        signoff: &Signoff,
    ) -> Result<(), ActionError> {
        let txn = self.game(game)?.ledger.begin().await?;
        let target = Target(game, subject, None);
        signoff.log(&txn, action, target).await?;
        Ok(txn.commit().await?)
    }

    /// Closes a finding that has been looked into.
    pub async fn dismiss_finding(self, id: i64, signoff: &Signoff) -> Result<Acted, ActionError> {
        let found = self.review().finding(id).await?;
        let finding = found.ok_or(ActionError::NotFound)?;
        let txn = self.game(&finding.game)?.ledger.begin().await?;
        if !finding.kind.can_be_dismissed() {
            return Err(ActionError::NeedsDecision);
        }
        let subject = id.to_string();
        let target = Target(&finding.game, &subject, finding.payment_id);
        if finding.resolved_at.is_some() || !signoff.log(&txn, Action::Dismiss, target).await? {
            return Ok(Acted::AlreadyDone);
        }
        findings::resolve(
            &txn,
            finding.kind,
            &finding.subject,
            Some(&signoff.operator),
            now_ms(),
        )
        .await?;
        txn.commit().await?;
        Ok(Acted::Done)
    }
}
