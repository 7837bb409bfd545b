//! What happens when an operator grants a conflicting claim.

use super::on_claim::{accept, describe, own_order};
use super::{Decision, Known, Recipient, Step, on_decision};
use crate::claims::Claim;
use crate::{Action, ActionError, Doubt, NO_SERVER, Outcome, Says, State, Witness, allowed};

/// An operator who grants a conflict has not ruled on these doubts, so a claim with any of them is held for a second
/// decision.
const UNANSWERED: &[Doubt] = &[
    Doubt::SignatureReused,
    Doubt::Denied,
    Doubt::TestPayment,
    Doubt::MaybeTest,
    Doubt::Unexpected,
    Doubt::WrongUnit,
    Doubt::CouponOnly,
];

#[derive(Debug)]
pub(crate) enum Remedy {
    /// The claim describes the same money as the payment in this slot. Nothing more is granted: at most, the grant
    /// moves to the recipient that the claim names.
    SameMoney(usize, Recipient),
    /// The claim becomes a payment of its own, a [`twin`]. If `outranks` is set, the grant in that slot is withdrawn
    /// first.
    OtherMoney { outranks: Option<usize> },
}

pub(crate) fn remedy(claim: &Claim, known: &Known) -> Result<Remedy, ActionError> {
    if claim.says != Says::Paid {
        return Err(ActionError::NothingToGrant);
    }
    let from_platform = claim.witness() == Witness::Platform;
    let own = |slot: &usize| known.family.payments[*slot].game == claim.game;
    let Some(slot) = known.family.subject_of(claim).filter(own) else {
        return Ok(Remedy::OtherMoney { outranks: None });
    };
    let rival = &known.family.payments[slot];
    let is_undone_guess = from_platform && rival.state == State::Reversed && !rival.is_confirmed();
    if claim.is_about(rival) && rival.has_money() && !is_undone_guess {
        return Ok(Remedy::SameMoney(slot, recipient_meant_by(claim, known)));
    }
    // A grant made from a settlement file's row may be wrong, for example if its amount was read in the wrong unit. The
    // platform's own claim replaces it.
    let outranks_file = from_platform && !claim.test && !claim.signature_reused;
    let is_files_grant = rival.was_granted() && allowed(rival, Action::Withdraw, false).is_ok();
    let outranks = (outranks_file && is_files_grant).then_some(slot);
    Ok(Remedy::OtherMoney { outranks })
}

/// Makes a conflicting claim a payment of its own, and grants it. It is held instead if it names no player or has one
/// of the `UNANSWERED` doubts.
pub(crate) fn twin(claim: &Claim, known: &Known) -> Result<(Step, Outcome), ActionError> {
    let (step, outcome) = accept(None, claim, known);
    if outcome != Outcome::Held
        || step.payment.player.is_none()
        || step.payment.doubts.has_any(UNANSWERED)
    {
        return Ok((step, outcome));
    }
    let granted = on_decision(&step.payment, &Decision::Grant(Recipient::default()), known)?;
    Ok((granted.unwrap_or(step), Outcome::Granted))
}

fn recipient_meant_by(claim: &Claim, known: &Known) -> Recipient {
    let told = describe(claim, known);
    match own_order(claim, known) {
        Some(_) => Recipient {
            order_id: told.order_id,
            is_claimed: true,
            ..Recipient::default()
        },
        None => Recipient {
            player: told.player,
            server_id: Some(told.server_id).filter(|id| *id != NO_SERVER),
            role_id: told.role_id,
            is_claimed: true,
            ..Recipient::default()
        },
    }
}
