//! An operator's decisions go through the same books as a notice does, under the same locks.

use std::slice;

use sea_orm::EntityTrait;
use topup_messages::{Message, PaymentNotice};
use topup_telemetry::trace;

use super::books::Books;
use super::concerns::own_conflict_subject;
use super::load::Subject;
use super::post::post;
use crate::actions::Target;
use crate::ids::or_empty;
use crate::machine::{Checked, Step, on_decision, recipient_meant_by};
use crate::tables::{self, conflicts};
use crate::{
    Acted, Action, ActionError, Decision, Finding, FindingKind, Ledger, Payment, Recipient,
    Signoff, Source, findings, payments,
};

impl Ledger {
    pub async fn decide(
        &self,
        payment_id: i64,
        decision: &Decision,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        signoff.check()?;
        let seen = self
            .payment_by_id(payment_id)
            .await?
            .ok_or(ActionError::NotFound)?;
        self.in_turn(&seen.game, || self.try_decision(&seen, decision, signoff))
            .await
    }

    async fn try_decision(
        &self,
        seen: &Payment,
        decision: &Decision,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        let traceparent = trace::traceparent(&tracing::Span::current());
        let txn = self.begin().await?;
        let subject = Subject {
            place: (&seen.game, &seen.channel),
            marks: &[],
            id: seen.reported_id(),
        };
        let mut books = Books::open(&txn, &[subject]).await?;
        books.operator = Some(&signoff.operator);
        let slot = books.slot_of(seen).ok_or(ActionError::NotFound)?;
        let payment = books.payments[slot].payment.clone();
        let (action, subject) = describe(decision, &payment);
        if !log(&txn, signoff, action, &subject, &payment).await? {
            return Ok(Acted::AlreadyDone);
        }

        let recipient = decision.recipient();
        let chosen = recipient.and_then(|recipient| recipient.order_id.as_ref());
        let own = payment.order_id.as_ref().or(payment.reference.as_ref());
        let newcomer = recipient
            .and_then(|recipient| recipient.player.as_deref())
            .or(payment.player.as_deref());
        let keys = [chosen, own]
            .into_iter()
            .flatten()
            .map(|id| (&*payment.game, id));
        books.read_orders(&txn, keys.collect(), newcomer).await?;
        if let Some(order_id) = &payment.order_id {
            books.extend(payments::of_order(&txn, &payment.game, order_id).await?);
        }

        let known = books.known(&payment.game, chosen.or(own), Some(slot));
        let Some(step) = on_decision(&payment, decision, &known)? else {
            return Ok(Acted::AlreadyDone);
        };
        if matches!(decision, Decision::Move(_)) {
            let subject = own_conflict_subject(&payment);
            findings::resolve(
                &txn,
                FindingKind::Conflict,
                &subject,
                books.operator,
                books.now,
            )
            .await?;
        }
        books.take(Some(slot), step, Source::Operator, &traceparent);
        post(txn, &mut books).await?;
        Ok(Acted::Done)
    }

    /// Gives a player what a finding says was withheld, and says which payment that concerned.
    ///
    /// A conflicting notice becomes a payment of its own. One that is about the same money moves the grant.
    pub async fn grant_finding(
        &self,
        id: i64,
        signoff: &Signoff,
    ) -> Result<(Acted, i64), ActionError> {
        signoff.check()?;
        let finding = tables::findings::Entity::find_by_id(id)
            .one(&self.reader)
            .await?;
        let finding = finding.ok_or(ActionError::NotFound)?;
        let payment_id = finding.payment_id.ok_or(ActionError::NothingToGrant)?;
        let decision = match finding.kind {
            FindingKind::HeldPayment => Decision::Grant(Recipient::default()),
            FindingKind::CouponShort => Decision::CountCoupon,
            FindingKind::Conflict => {
                let message = self
                    .conflicting_notice(&finding)
                    .await?
                    .ok_or(ActionError::NoticeNotKept)?;
                let notice = Checked::new(&message).map_err(ActionError::StillUnsettled)?;
                let attempt = || self.try_conflict(&finding, &notice, signoff);
                match self.in_turn(&message.game, attempt).await? {
                    Conflict::OtherMoney(acted, twin_id) => return Ok((acted, twin_id)),
                    Conflict::OtherWallet(recipient) => Decision::Move(recipient),
                }
            }
            _ => return Err(ActionError::NothingToGrant),
        };
        Ok((
            self.decide(payment_id, &decision, signoff).await?,
            payment_id,
        ))
    }

    /// `None` for a conflict that version 0.1.0 raised, until the same notice is settled again.
    async fn conflicting_notice(&self, finding: &Finding) -> crate::Result<Option<PaymentNotice>> {
        let kept = conflicts::Entity::find_by_id(&finding.subject)
            .one(&self.reader)
            .await?;
        Ok(kept.and_then(|kept| PaymentNotice::decode(&*kept.notice).ok()))
    }

    async fn try_conflict(
        &self,
        finding: &Finding,
        notice: &Checked<'_>,
        signoff: &Signoff,
    ) -> Result<Conflict, ActionError> {
        if !notice.is_paid() {
            return Err(ActionError::NothingToGrant);
        }
        let traceparent = trace::traceparent(&tracing::Span::current());
        let txn = self.begin().await?;
        let mut books = Books::for_notices(&txn, slice::from_ref(notice)).await?;
        books.operator = Some(&signoff.operator);
        let signature_reused = books.remember_signature(notice);
        let rival = &books.payments[books.find(notice).ok_or(ActionError::NotFound)?].payment;
        let mut known = books.known_of_notice(notice, None);
        known.signature_reused = signature_reused;
        if notice.is_about(rival) {
            return Ok(match Some(rival.id) == finding.payment_id {
                true => Conflict::OtherWallet(recipient_meant_by(notice, &known)),
                false => Conflict::OtherMoney(Acted::AlreadyDone, rival.id),
            });
        }

        let step = Step::twin(notice, &known)?;
        let subject = format!(
            "{} → {}",
            notice.platform_order_id, step.payment.platform_order_id
        );
        log(&txn, signoff, Action::Grant, &subject, rival).await?;
        findings::resolve(
            &txn,
            finding.kind,
            &finding.subject,
            books.operator,
            books.now,
        )
        .await?;
        let slot = books.take_twin(notice, step, &traceparent);
        post(txn, &mut books).await?;
        Ok(Conflict::OtherMoney(
            Acted::Done,
            books.payments[slot].payment.id,
        ))
    }
}

enum Conflict {
    /// With the id of the payment that the notice has become.
    OtherMoney(Acted, i64),
    OtherWallet(Recipient),
}

/// The audit log's line. Two decisions with one reason are repeats only if their lines are the same.
fn describe(decision: &Decision, payment: &Payment) -> (Action, String) {
    let id = &payment.platform_order_id;
    let to = |Recipient {
                  player,
                  server_id,
                  order_id,
              }: &Recipient| match order_id {
        Some(order_id) => format!("{id} → {order_id}"),
        None => {
            let player = player.as_deref().unwrap_or(or_empty(&payment.player));
            format!(
                "{id} → {player} @ {}",
                server_id.as_ref().unwrap_or(&payment.server_id)
            )
        }
    };
    let of = |part: &Option<platform_core::Fen>| match part {
        Some(part) => format!("{id} ¥{}", part.yuan()),
        None => id.to_string(),
    };
    match decision {
        Decision::Grant(recipient) => (Action::Grant, to(recipient)),
        Decision::Move(recipient) => (Action::Move, to(recipient)),
        Decision::CountCoupon => (Action::CountCoupon, id.to_string()),
        Decision::Reject => (Action::Reject, id.to_string()),
        Decision::Withdraw => (Action::Withdraw, id.to_string()),
        Decision::Refund(part) => (Action::Refund, of(part)),
        Decision::Chargeback(part) => (Action::Chargeback, of(part)),
    }
}

/// False if this submission has been carried out before.
async fn log(
    txn: &crate::timed::Transaction,
    signoff: &Signoff,
    action: Action,
    subject: &str,
    payment: &Payment,
) -> Result<bool, ActionError> {
    // A payment that a later notice has described anew can take the same decision again.
    let submission = format!(
        "{}/{}/{}",
        signoff.submission, payment.id, payment.created_at
    );
    let target = Target {
        subject,
        game: &payment.game,
        payment_id: Some(payment.id),
    };
    Signoff {
        submission,
        ..signoff.clone()
    }
    .log(txn, action, target)
    .await
}
