//! Above a limit, an action that gives coins waits for a second admin.
//!
//! The action runs as usual, up to the check in `gifts`. If that fails, nothing is written, and the console stores a
//! request for approval here. Approving runs the action again from the start, against the ledger as it is then.

mod gifts;

pub use gifts::{Authority, Beneficiary, Gift};
use sea_orm::ActiveValue::{NotSet, Set};
use sea_orm::{
    ColumnTrait, DeriveActiveEnum, EntityTrait, EnumIter, QueryFilter, QueryOrder, QuerySelect,
};

use crate::actions::Target;
pub use crate::tables::approvals::Model as Approval;
use crate::tables::approvals::{ActiveModel, Column, Entity};
use crate::tables::is;
use crate::timed::Transaction;
use crate::{
    Acted, Action, ActionError, Approvals, Detail, FindingKind, LedgerError, NewFinding, Result,
    Signoff, findings, games, now_ms,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
pub enum ApprovalStatus {
    Waiting,
    Approved,
    /// An admin declined it, or the action could no longer be carried out as requested.
    Declined,
}

impl Approval {
    pub fn gift(&self) -> Result<Gift> {
        Ok(serde_json::from_str(&self.gift)?)
    }

    /// The sign-off under which the action is carried out, if `approver` may approve it.
    pub fn approved_by(&self, approver: &Signoff) -> Result<Signoff, ActionError> {
        approver.check()?;
        if approver.operator == self.operator {
            return Err(ActionError::OwnRequest);
        }
        Ok(Signoff {
            operator: self.operator.clone(),
            reason: self.reason.clone(),
            submission: self.submission.clone(),
            authority: Authority::Approved {
                approval: Box::new(self.clone()),
                by: Box::new(approver.clone()),
            },
        })
    }

    /// Marks the request as approved or declined. The game must be locked, so that if two admins answer at once only
    /// one answer counts.
    async fn close(
        &self,
        txn: &Transaction,
        status: ApprovalStatus,
        by: &Signoff,
    ) -> Result<Acted, ActionError> {
        let stored = Entity::find_by_id(self.id).one(txn).await?;
        match stored.ok_or(ActionError::NotFound)?.status {
            ApprovalStatus::Waiting => {}
            earlier if earlier == status => return Ok(Acted::AlreadyDone),
            other => return Err(ActionError::RequestClosed(other)),
        }
        let closed = ActiveModel {
            id: Set(self.id),
            status: Set(status),
            ..Default::default()
        };
        Entity::update(closed).exec(txn).await?;
        let action = match status {
            ApprovalStatus::Approved => Action::Approve,
            _ => Action::Decline,
        };
        self.log(txn, action, by).await?;
        let (kind, subject) = (FindingKind::AwaitingApproval, self.id.to_string());
        findings::resolve(txn, kind, &subject, Some(&by.operator), now_ms()).await?;
        Ok(Acted::Done)
    }

    async fn log(
        &self,
        txn: &Transaction,
        action: Action,
        by: &Signoff,
    ) -> Result<(), ActionError> {
        let gift = self.gift()?;
        let to = match &gift.to {
            Beneficiary::Wallet {
                player, server_id, ..
            } => format!("{player} @ {server_id}"),
            Beneficiary::Channel(channel) => channel.clone(),
        };
        let subject = format!("#{} ¥{} → {to}", self.id, yuan(&gift));
        let target = Target(&self.game, &subject, gift.payment_id);
        by.log(txn, action, target).await.map(drop)
    }
}

/// Formats the gift's worth without `Fen`, since free coins can be worth more than `Fen::MAX`.
fn yuan(gift: &Gift) -> String {
    format!("{}.{:02}", gift.worth_fen / 100, gift.worth_fen % 100)
}

impl Approvals<'_> {
    /// Stores a request to approve an action that failed with [`ActionError::NeedsApproval`]. Asking again while it
    /// waits changes nothing.
    ///
    /// `tried_at` must be from before that attempt. The approved action then covers only what had happened by that
    /// time, all of which `gift` includes.
    pub async fn ask(
        self,
        request: &str,
        gift: &Gift,
        tried_at: i64,
        signoff: &Signoff,
    ) -> Result<(), ActionError> {
        let ledger = self.game(&gift.game)?.ledger;
        let attempt = || async {
            let txn = ledger.begin().await?;
            games::lock(&txn, &gift.game).await?;
            let earlier = Entity::find()
                .filter(is(Column::Status, ApprovalStatus::Waiting))
                .filter(Column::Submission.eq(&signoff.submission))
                .filter(Column::Request.eq(request));
            if earlier.one(&txn).await?.is_some() {
                return Ok(());
            }
            let row = ActiveModel {
                id: NotSet,
                game: Set(gift.game.clone()),
                operator: Set(signoff.operator.clone()),
                reason: Set(signoff.reason.clone()),
                submission: Set(signoff.submission.clone()),
                request: Set(request.to_owned()),
                gift: Set(serde_json::to_string(gift).map_err(LedgerError::from)?),
                requested_at: Set(tried_at),
                status: Set(ApprovalStatus::Waiting),
            };
            let approval = Entity::insert(row).exec_with_returning(&txn).await?;
            approval.log(&txn, Action::AskApproval, signoff).await?;
            let finding = NewFinding {
                kind: FindingKind::AwaitingApproval,
                subject: approval.id.to_string(),
                game: approval.game,
                payment_id: gift.payment_id,
                detail: Detail::awaiting_approval(&signoff.operator, &yuan(gift)),
            };
            findings::raise(&txn, finding).await?;
            Ok(txn.commit().await?)
        };
        ledger.in_turn(&gift.game, attempt).await
    }

    pub async fn get(self, id: i64) -> Result<Option<Approval>> {
        self.find_by_id::<Entity>(id).await
    }

    /// The oldest `limit` requests that wait for approval.
    pub async fn waiting(self, limit: u64) -> Result<Vec<Approval>> {
        let waiting = (self.find::<Entity>()).filter(is(Column::Status, ApprovalStatus::Waiting));
        let oldest = waiting.order_by_asc(Column::Id).limit(limit);
        Ok(oldest.all(self.reader()).await?)
    }

    /// Closes a request without carrying out its action.
    pub async fn close(
        self,
        approval: &Approval,
        status: ApprovalStatus,
        by: &Signoff,
    ) -> Result<Acted, ActionError> {
        let ledger = self.game(&approval.game)?.ledger;
        let attempt = || async {
            let txn = ledger.begin().await?;
            games::lock(&txn, &approval.game).await?;
            let acted = approval.close(&txn, status, by).await?;
            txn.commit().await?;
            Ok(acted)
        };
        ledger.in_turn(&approval.game, attempt).await
    }
}
