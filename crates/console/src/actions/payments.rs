//! Decisions and corrections on one payment.

use axum::body::Body;
use axum::response::Redirect;

use topup_callback::{Received, Verified, verify};
use topup_ledger::{Action, ActionError, Decision, Outcome, PaymentStatus, PaymentStory};

use super::{Done, Finished, Submitted};
use crate::input::Named;
use crate::problem::{Problem, Result};
use crate::ui::links;
use crate::visit::Visit;

pub async fn reject(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    decide(&visit, id, body, Action::Reject).await
}

pub async fn withdraw(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    decide(&visit, id, body, Action::Withdraw).await
}

pub async fn void(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    decide(&visit, id, body, Action::Void).await
}

pub async fn refund(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    decide(&visit, id, body, Action::Refund).await
}

pub async fn chargeback(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    decide(&visit, id, body, Action::Chargeback).await
}

async fn decide(visit: &Visit, id: i64, body: Body, action: Action) -> Result<Redirect> {
    let submitted = Submitted::read(visit, body).await?;
    let (acted, done, home) = carry_out(visit, id, &submitted, action).await?;
    Ok(submitted.finish(acted, done, &home))
}

pub(super) async fn carry_out(
    visit: &Visit,
    id: i64,
    submitted: &Submitted,
    action: Action,
) -> Result<Finished> {
    let Submitted { form, signoff } = submitted;
    let payment = visit.ledger.search().payment_by_id(id).await?;
    let payment = payment.ok_or(Problem::NotFound)?;
    let decision = form.decision(visit, action, &payment)?;
    let acted = visit
        .ledger
        .actions()
        .decide_as_seen(id, form.parsed("seen")?, &decision, signoff)
        .await?;
    let done = match decision {
        Decision::Grant(_) | Decision::CountCoupon => Done::Granted,
        Decision::Move(_) => Done::Moved,
        Decision::Reject => Done::Rejected,
        Decision::Withdraw => Done::Withdrawn,
        Decision::Void => Done::Voided,
        _ if !payment.was_granted() => Done::Refunded,
        Decision::Refund(_) | Decision::Chargeback(_) => Done::Reversed,
    };
    Ok((acted, done, links::payment(id)))
}

pub(super) async fn grant_finding(
    visit: &Visit,
    id: i64,
    submitted: &Submitted,
) -> Result<Finished> {
    let finding = visit.ledger.review().finding(id).await?;
    // Check for a stale form only while the finding is open. A closed one may have been closed by this same form's
    // first submission, which changed the payment.
    if let Some(seen_at) = submitted.form.parsed::<i64>("seen")?
        && let Some(id) = finding
            .filter(|f| f.resolved_at.is_none())
            .and_then(|f| f.payment_id)
        && let Some(payment) = visit.ledger.search().payment_by_id(id).await?
        && payment.updated_at != seen_at
    {
        return Err(ActionError::Stale.into());
    }
    let grant = || visit.ledger.actions().grant_finding(id, &submitted.signoff);
    let (acted, payment_id) = match grant().await {
        Err(ActionError::NoticeNotKept) => {
            hear_conflicts_again(visit, id).await?;
            grant().await?
        }
        result => result?,
    };
    let payment = visit.ledger.search().payment_by_id(payment_id).await?;
    let done = match payment.is_some_and(|payment| payment.status() == PaymentStatus::Held) {
        true => Done::Held,
        false => Done::Granted,
    };
    Ok((acted, done, links::payment(payment_id)))
}

/// Version 0.1.0 kept only the raw text of a conflicting callback, which is not enough to grant it. Verifying and
/// settling that text again stores the full claim.
async fn hear_conflicts_again(visit: &Visit, finding_id: i64) -> Result<()> {
    let finding = visit.ledger.review().finding(finding_id).await?;
    let payment_id = finding
        .and_then(|finding| finding.payment_id)
        .ok_or(Problem::NotFound)?;
    let story = visit.ledger.search().payment_story(payment_id).await?;
    let PaymentStory {
        payment, claims, ..
    } = story.ok_or(Problem::NotFound)?;
    let Some((game, channel)) = visit.config.channel(&payment.game, &payment.channel) else {
        return Ok(());
    };
    // Skip the address check, which the callback passed when it first arrived.
    let mut channel = topup_config::Channel::clone(channel);
    channel.allow_from.clear();
    for claim in claims
        .iter()
        .filter(|claim| claim.outcome == Outcome::Conflict && claim.channel.is_none())
    {
        let request = Received::of_parameters("/", &claim.raw, [0; 4].into(), claim.received_at);
        if let Ok(Verified::Payment { mut stamped, .. }) = verify(game, &channel, &request) {
            // The new claim's id is derived from the old one's, so it is stored beside it, and only once however often
            // this runs.
            (stamped.id, stamped.address) = (!claim.id, String::new());
            visit.ledger.actions().settle(&[stamped]).await?;
        }
    }
    Ok(())
}
