//! What an operator's decision does to a payment.

use platform_core::Fen;

use super::{Effect, Known, Recipient, Step};
use crate::{Action, ActionError, Money, OrderStatus, Payment, Source, State};

#[derive(Clone, Debug)]
pub enum Decision {
    /// Grants a held payment.
    Grant(Recipient),
    /// Takes a grant from its wallet and gives it to another, or to an order.
    Move(Recipient),
    /// Delivers the product of an order that money and a coupon paid together.
    CountCoupon,
    /// Closes a held payment. The player is then owed a refund.
    Reject,
    /// Cancels a payment that only a settlement file reported, or that another game granted too. Any coins are taken
    /// back, and no refund is recorded.
    Withdraw,
    /// Like `Withdraw`, but for any payment that had no money behind it, even one that a callback reported. Its
    /// recorded refunds stop counting too.
    Void,
    /// Records that the platform refunded this much more. `None` means all that was left.
    Refund(Option<Fen>),
    /// Like `Refund`, for money that the player's bank took back.
    Chargeback(Option<Fen>),
}

impl Decision {
    pub fn action(&self) -> Action {
        match self {
            Self::Grant(_) => Action::Grant,
            Self::Move(_) => Action::Move,
            Self::CountCoupon => Action::CountCoupon,
            Self::Reject => Action::Reject,
            Self::Withdraw => Action::Withdraw,
            Self::Void => Action::Void,
            Self::Refund(_) => Action::Refund,
            Self::Chargeback(_) => Action::Chargeback,
        }
    }

    pub fn recipient(&self) -> Option<&Recipient> {
        match self {
            Self::Grant(recipient) | Self::Move(recipient) => Some(recipient),
            _ => None,
        }
    }

    /// Whether the payment is already in the state that this decision asks for.
    fn is_done(&self, payment: &Payment, known: &Known) -> bool {
        match (self, payment.state) {
            (Self::Grant(recipient), State::Fulfilled) => recipient.has(payment, known),
            (Self::CountCoupon, State::Fulfilled) => !payment.needs_its_coupon(),
            (Self::Reject, State::Rejected) => true,
            (Self::Withdraw | Self::Void, _) => payment.is_withdrawn(),
            (
                Self::Refund(None) | Self::Chargeback(None),
                State::Reversed | State::Rejected | State::ImportRefunded,
            ) => !payment.is_refund_owed(),
            _ => false,
        }
    }
}

/// Whether an operator can take `action` on a payment, and if not, why. The console offers just what this allows.
///
/// `has_double` says that another game on the payment's account has granted it too.
pub fn allowed(payment: &Payment, action: Action, has_double: bool) -> Result<(), ActionError> {
    use State::{Fulfilled, Held, ImportRefunded, Imported, Rejected, Reversed};
    match (action, payment.state) {
        (Action::Grant, Held) if payment.is_waiting() => Err(ActionError::ChannelPaused),
        (Action::Grant | Action::Reject, Held) | (Action::Move, Fulfilled) => Ok(()),
        (Action::Grant, _) if payment.may_be_paid() => Ok(()),
        (Action::Grant, Fulfilled) => Err(ActionError::GrantedElsewhere),
        (Action::CountCoupon, _) if payment.needs_its_coupon() => Ok(()),
        (Action::Withdraw, Held | Rejected) if !payment.is_confirmed() => Ok(()),
        (Action::Withdraw, Fulfilled) if !payment.is_confirmed() || has_double => {
            match payment.refunded_fen {
                Money::ZERO => Ok(()),
                _ => Err(ActionError::PartlyRefunded),
            }
        }
        (Action::Withdraw, Held | Rejected | Fulfilled) => Err(ActionError::NotOnlyFiled),
        (Action::Void, Held | Rejected | Fulfilled | Reversed) => Ok(()),
        (Action::Refund | Action::Chargeback, Held | Fulfilled | Imported) => Ok(()),
        (Action::Refund | Action::Chargeback, Rejected | Reversed | ImportRefunded) => {
            match payment.is_refund_owed() {
                true => Ok(()),
                false => Err(ActionError::RefundTooLarge { left: Money::ZERO }),
            }
        }
        _ if payment.is_imported() => Err(ActionError::Imported),
        _ => Err(ActionError::WrongStatus(payment.status())),
    }
}

/// The step that carries out `decision`. `None` if the payment is already in the state that it asks for.
pub(crate) fn on_decision(
    payment: &Payment,
    decision: &Decision,
    known: &Known,
) -> Result<Option<Step>, ActionError> {
    if decision.is_done(payment, known) {
        return Ok(None);
    }
    allowed(payment, decision.action(), known.family.has_double(payment))?;
    let mut step = Step::from(payment.clone());
    match decision {
        Decision::Grant(recipient) => {
            let (order, is_full) = recipient.address(&mut step.payment, known)?;
            step.payment.source = Source::Operator;
            step.grant(order, is_full, known);
        }
        Decision::Move(recipient) => {
            let mut moved = payment.clone();
            let (order, is_full) = recipient.address(&mut moved, known)?;
            let keeps_order = order.map(|order| &order.order_id) == payment.order_id.as_ref();
            if keeps_order
                && recipient.has(payment, known)
                && known.merges.wallet_of(&moved) == known.merges.wallet_of(payment)
            {
                return Ok(None);
            }
            if !keeps_order {
                step.recount_order(OrderStatus::Unpaid, known);
            }
            step.correct(known, |step| {
                step.payment = moved;
                known.merges.apply(&mut step.payment);
                step.price(order, is_full, known);
            });
        }
        Decision::CountCoupon => {
            let order = known.order(payment.order_id.as_ref());
            step.correct(known, |step| step.price(order, true, known));
        }
        Decision::Reject => step.enter(State::Rejected, known),
        Decision::Withdraw | Decision::Void => step.withdraw(known),
        Decision::Refund(part) | Decision::Chargeback(part) => {
            let left = payment.net_fen();
            let part = part.map_or(left, Money::from);
            if part > left {
                return Err(ActionError::RefundTooLarge { left });
            }
            if !step.refund_up_to(payment.refunded() + part, known) {
                return Ok(None);
            }
        }
    }
    Ok(Some(step))
}

impl Step {
    /// Makes the payment count for nothing, and takes back any coins that it still has in a wallet.
    fn withdraw(&mut self, known: &Known) {
        if !self.payment.was_granted() {
            self.payment.refunded_fen = Money::ZERO;
            return self.enter(State::RowWithdrawn, known);
        }
        self.recount_order(OrderStatus::Unpaid, known);
        match self.payment.state {
            State::Fulfilled => self.take_back(State::GrantWithdrawn, known),
            _ => self.enter(State::GrantWithdrawn, known),
        }
    }

    /// Recomputes the order's status from its other grants, as if this payment had not paid it. The status is `alone`
    /// if the order has no other grant.
    pub(super) fn recount_order(&mut self, alone: OrderStatus, known: &Known) {
        let Some(order_id) = self.payment.order_id.clone() else {
            return;
        };
        let others = (known.grants_beside(&self.payment))
            .filter(|other| other.order_id.as_ref() == Some(&order_id));
        let best = others
            .map(|other| other.product_id.is_some() || other.worth() >= other.ordered_fen)
            .max();
        let status = match best {
            Some(true) => OrderStatus::Paid,
            Some(false) => OrderStatus::Underpaid,
            None => alone,
        };
        self.effects.push(Effect::MarkOrder(order_id, status));
    }
}
