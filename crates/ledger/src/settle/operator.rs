//! Carries out operators' decisions. They use the same `Books` and the same locks as claims do.

use std::slice;

use sea_orm::EntityTrait;
use topup_telemetry::trace;

use super::books::Books;
use super::load::Subject;
use super::post::post;
use crate::actions::Target;
use crate::claims::Claim;
use crate::ids::or_empty;
use crate::machine::{Effect, Remedy, on_decision, own_conflict_subject, remedy, twin};
use crate::tables::claims;
use crate::timed::Transaction;
use crate::{
    Acted, Action, ActionError, Actions, Decision, Finding, FindingKind, Gift, Ledger, Money,
    Payment, Recipient, Signoff, Source, findings,
};

/// The transaction in which an operator's decisions are carried out.
pub(super) struct Desk<'a> {
    pub txn: Transaction,
    pub books: Books<'a>,
    pub signoff: &'a Signoff,
    pub traceparent: &'a str,
}

impl Actions<'_> {
    pub async fn decide(
        self,
        payment_id: i64,
        decision: &Decision,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        self.decide_as_seen(payment_id, None, decision, signoff)
            .await
    }

    /// Like `decide`, but fails if the payment has changed since the operator saw it. `seen_at` is the `updated_at`
    /// that the operator saw.
    pub async fn decide_as_seen(
        self,
        payment_id: i64,
        seen_at: Option<i64>,
        decision: &Decision,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        signoff.check()?;
        let seen = self.search().payment_by_id(payment_id).await?;
        let seen = seen.ok_or(ActionError::NotFound)?;
        let traceparent = &trace::traceparent(&tracing::Span::current());
        let attempt = || async {
            let txn = self.whole.begin().await?;
            let books = Books::open(&txn, &[Subject::stored(&seen)]).await?;
            // Another game's claim may have replaced the record since it was read.
            let slot = books
                .slot_of(&seen)
                .filter(|slot| books.payments[*slot].game == seen.game)
                .ok_or(ActionError::NotFound)?;
            let is_stale = seen_at.is_some_and(|at| at != books.payments[slot].updated_at);
            let mut desk = Desk {
                txn,
                books,
                signoff,
                traceparent,
            };
            let acted = match desk.decide(slot, decision).await {
                // A form that is submitted twice looks stale because of its own first submission, which is not an
                // error.
                Ok(Acted::AlreadyDone) => Acted::AlreadyDone,
                _ if is_stale => return Err(ActionError::Stale),
                acted => acted?,
            };
            if acted == Acted::Done {
                desk.commit(&self.whole, payment_id).await?;
            }
            Ok(acted)
        };
        self.whole.in_turn(&seen.game, attempt).await
    }

    /// Grants what a finding says was withheld from a player, and returns the id of the payment concerned.
    ///
    /// For a conflict, the claim becomes a payment of its own. If the claim describes the same money as the existing
    /// payment, that payment's grant is moved instead.
    pub async fn grant_finding(
        self,
        id: i64,
        signoff: &Signoff,
    ) -> Result<(Acted, i64), ActionError> {
        signoff.check()?;
        let finding = self.review().finding(id).await?;
        let finding = finding.ok_or(ActionError::NotFound)?;
        let payment_id = finding.payment_id.ok_or(ActionError::NothingToGrant)?;
        let decision = match finding.kind {
            FindingKind::HeldPayment => Decision::Grant(Recipient::default()),
            FindingKind::UnclearNotice if finding.subject == payment_id.to_string() => {
                Decision::Grant(Recipient::default())
            }
            FindingKind::CouponShort => Decision::CountCoupon,
            FindingKind::Conflict => {
                let claim = self.conflicting_claim(&finding).await?;
                let attempt = || self.try_conflict(&finding, &claim, signoff);
                let granted = self.whole.in_turn(&claim.game, attempt).await?;
                // If a later claim had already had this effect, nothing above resolved the finding, so close it here.
                self.dismiss_finding(id, signoff).await?;
                return Ok(granted);
            }
            _ => return Err(ActionError::NothingToGrant),
        };
        let acted = self.decide(payment_id, &decision, signoff).await?;
        Ok((acted, payment_id))
    }

    /// The amount that a conflict's claim names, if the claim was kept.
    pub async fn claimed_amount(self, finding: &Finding) -> Result<Option<Money>, ActionError> {
        match self.conflicting_claim(finding).await {
            Err(ActionError::NoticeNotKept) => Ok(None),
            claim => Ok(Some(claim?.amount_fen)),
        }
    }

    pub(super) async fn conflicting_claim(self, finding: &Finding) -> Result<Claim, ActionError> {
        let key = finding.payment_id.zip(finding.claim_id);
        let claim = claims::Entity::find_by_id(key.ok_or(ActionError::NoticeNotKept)?);
        claim
            .one(self.reader())
            .await?
            .ok_or(ActionError::NoticeNotKept)
    }

    async fn try_conflict(
        self,
        finding: &Finding,
        claim: &Claim,
        signoff: &Signoff,
    ) -> Result<(Acted, i64), ActionError> {
        let traceparent = &trace::traceparent(&tracing::Span::current());
        let txn = self.whole.begin().await?;
        let mut books = Books::for_claims(&txn, slice::from_ref(claim), &[]).await?;
        let (acted, slot) = (books.grant_conflict(&txn, claim, Some(signoff), traceparent)).await?;
        if acted != Acted::Done {
            return Ok((acted, books.payments[slot].id));
        }
        (books.resolve_conflict(&txn, &finding.subject, signoff)).await?;
        let desk = Desk {
            txn,
            books,
            signoff,
            traceparent,
        };
        let books = desk.commit(&self.whole, claim.payment_id).await?;
        Ok((Acted::Done, books.payments[slot].id))
    }
}

impl<'a> Desk<'a> {
    /// Checks what the decisions grant against the operator's approval limit, and commits. `payment_id` is the payment
    /// on which the operator acted.
    async fn commit(mut self, ledger: &Ledger, payment_id: i64) -> Result<Books<'a>, ActionError> {
        for movement in &self.books.movements {
            let gives = match &movement.effect {
                Effect::Grant(_) => true,
                // A correction for a partial refund only grants back what is left, so it is not a gift.
                Effect::Correct { from, to } => from.refunded_fen == to.refunded_fen,
                Effect::Reverse(_) | Effect::MarkOrder(..) => false,
            };
            if gives {
                let gift = Gift::of_grant(&self.books.payments[movement.slot], payment_id);
                self.signoff.authorize(&self.txn, gift).await?;
            }
        }
        post(ledger, self.txn, &mut self.books).await?;
        Ok(self.books)
    }

    pub async fn decide(&mut self, slot: usize, decision: &Decision) -> Result<Acted, ActionError> {
        let (txn, signoff) = (&self.txn, Some(self.signoff));
        (self
            .books
            .decide(txn, slot, decision, signoff, self.traceparent))
        .await
    }
}

/// With no `signoff` these only foresee: they change the books in memory, and write nothing to `txn`.
impl<'a> Books<'a> {
    /// Takes a decision's step, unless it is a repeat or the payment already is as it would make it.
    pub async fn decide(
        &mut self,
        txn: &Transaction,
        slot: usize,
        decision: &Decision,
        signoff: Option<&'a Signoff>,
        traceparent: &'a str,
    ) -> Result<Acted, ActionError> {
        let payment = self.payments[slot].clone();
        if let Some(signoff) = signoff {
            self.operator = Some(&signoff.operator);
            if !log_decision(txn, &payment, decision, signoff).await? {
                return Ok(Acted::AlreadyDone);
            }
        }
        self.read_for_decision(txn, slot, decision).await?;
        let known = self.known_of_payment(slot);
        let Some(step) = on_decision(&self.payments[slot], decision, &known)? else {
            return Ok(Acted::AlreadyDone);
        };
        self.take(Some(slot), step, Source::Operator, traceparent)?;
        if let (Some(signoff), Decision::Move(_)) = (signoff, decision) {
            (self.resolve_conflict(txn, &own_conflict_subject(&payment), signoff)).await?;
        }
        Ok(Acted::Done)
    }

    /// Gives a conflicting claim its [`Remedy`], and says which slot has the claim's money.
    pub async fn grant_conflict(
        &mut self,
        txn: &Transaction,
        claim: &Claim,
        signoff: Option<&'a Signoff>,
        traceparent: &'a str,
    ) -> Result<(Acted, usize), ActionError> {
        match remedy(claim, &self.known_of_claim(claim))? {
            // Another payment is the one that this claim has become.
            Remedy::SameMoney(slot, _) if self.payments[slot].id != claim.payment_id => {
                Ok((Acted::AlreadyDone, slot))
            }
            Remedy::SameMoney(slot, recipient) => {
                let decision = &Decision::Move(recipient);
                let moved = self.decide(txn, slot, decision, signoff, traceparent);
                Ok((moved.await?, slot))
            }
            Remedy::OtherMoney { outranks } => {
                if let Some(slot) = outranks {
                    (self.decide(txn, slot, &Decision::Withdraw, signoff, traceparent)).await?;
                }
                let granted = self.grant_as_its_own(txn, claim, signoff, traceparent);
                Ok((Acted::Done, granted.await?))
            }
        }
    }

    /// Gives the new payment's slot.
    async fn grant_as_its_own(
        &mut self,
        txn: &Transaction,
        claim: &Claim,
        signoff: Option<&'a Signoff>,
        traceparent: &'a str,
    ) -> Result<usize, ActionError> {
        let (step, outcome) = twin(claim, &self.known_of_claim(claim))?;
        if let Some(signoff) = signoff {
            self.operator = Some(&signoff.operator);
            let name = &step.payment.platform_order_id;
            let subject = format!("{} → {name}", claim.platform_order_id);
            let target = Target(&claim.game, &subject, Some(claim.payment_id));
            signoff.log(txn, Action::Grant, target).await?;
        }
        let slot = self.take(None, step, Source::Operator, traceparent)?;
        self.hear(
            slot,
            Claim {
                outcome,
                ..claim.clone()
            },
        );
        Ok(slot)
    }

    async fn resolve_conflict(
        &self,
        txn: &Transaction,
        subject: &str,
        signoff: &Signoff,
    ) -> crate::Result<()> {
        let operator = Some(&*signoff.operator);
        findings::resolve(txn, FindingKind::Conflict, subject, operator, self.now).await
    }
}

/// False if the audit log already has this decision.
async fn log_decision(
    txn: &Transaction,
    payment: &Payment,
    decision: &Decision,
    signoff: &Signoff,
) -> Result<bool, ActionError> {
    // A payment that a later claim has described anew can take the same decision again. Such a payment has a new time,
    // except a file's row, which keeps its own when the platform reports it after a rejection.
    let rejected_before = if payment.doubts.has(crate::Doubt::RejectedBefore) {
        "/again"
    } else {
        ""
    };
    let submission = format!(
        "{}/{}/{}{}",
        signoff.submission, payment.id, payment.created_at, rejected_before
    );
    let signoff = Signoff {
        submission,
        ..signoff.clone()
    };
    let subject = describe(decision, payment);
    let target = Target(&payment.game, &subject, Some(payment.id));
    signoff.log(txn, decision.action(), target).await
}

/// The subject of the decision's line in the audit log. It is part of what identifies a repeat, so two different
/// decisions must not have the same subject.
fn describe(decision: &Decision, payment: &Payment) -> String {
    let id = &payment.platform_order_id;
    let to = |to: &Recipient| {
        let player = to.player.as_deref().unwrap_or(or_empty(&payment.player));
        let server_id = to.server_id.as_ref().unwrap_or(&payment.server_id);
        let place = (to.order_id.as_ref())
            .map_or_else(|| format!("{player} @ {server_id}"), ToString::to_string);
        let role = to.role_id.as_ref().map(|role| format!(" / {role}"));
        let coupon = to.coupon.map(|coupon| format!(" + ¥{}", coupon.yuan()));
        format!(
            "{id}{} → {place}{}",
            coupon.unwrap_or_default(),
            role.unwrap_or_default()
        )
    };
    match decision {
        Decision::Grant(recipient) | Decision::Move(recipient) => to(recipient),
        Decision::Refund(Some(part)) | Decision::Chargeback(Some(part)) => {
            format!("{id} ¥{}", part.yuan())
        }
        _ => id.to_string(),
    }
}
