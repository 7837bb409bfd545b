//! A payment's rules, as one pure state machine: no database, no clock.
//! `tests::table` shows them all, with a row for each state and a column for each input.
//!
//! `identity` says which payment a claim is about. `on_claim`, `on_decision` and `on_import` give its next state and the
//! effects to write, and are made of the few transitions in this file. `price` says what a payment buys, `concerns`
//! what a person must see, and `on_conflict` what that person can do about a claim that lost. No step is written
//! unless it passes `invariants`.

mod concerns;
mod identity;
mod invariants;
mod on_claim;
mod on_conflict;
mod on_decision;
mod on_import;
mod price;
mod recipient;
mod standing;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

pub(crate) use concerns::{Dispute, concerns, own_conflict_subject, remark_on};
pub(crate) use identity::Family;
pub(crate) use on_claim::{on_claim, on_failed_release, on_release};
pub(crate) use on_conflict::{Remedy, remedy, twin};
pub(crate) use on_decision::on_decision;
pub use on_decision::{Decision, allowed};
pub(crate) use on_import::on_import;
pub use recipient::Recipient;
pub(crate) use recipient::Stay;
pub use standing::Standing;

use crate::ids::OrderId;
use crate::wallets::Merges;
use crate::{Money, Order, OrderStatus, Pause, Payment, State};

/// What the state machine needs from the ledger to decide an input. Every field but `family` covers one game only.
pub(crate) struct Known<'a> {
    pub now: i64,
    pub family: Family<'a>,
    /// The orders that the input or the payment names.
    pub orders: &'a HashMap<OrderId, Order>,
    pub merges: &'a Merges,
    pub pauses: &'a [Pause],
    /// When an order query about this payment was last answered -1.
    pub denied_at: Option<i64>,
    /// The payment's grants so far, oldest first. They are loaded only when an operator moves the payment.
    pub stays: &'a [Stay],
}

impl<'a> Known<'a> {
    fn order(&self, id: Option<&OrderId>) -> Option<&'a Order> {
        self.orders.get(id?)
    }

    /// The game's other delivered payments that are loaded. They include all that paid this payment's order or used
    /// that order's `once` key.
    fn grants_beside(&self, payment: &Payment) -> impl Iterator<Item = &'a Payment> {
        self.family.payments.iter().filter(move |other| {
            other.is_delivered() && other.game == payment.game && !other.is(payment)
        })
    }
}

/// Something to write besides the payment's row. An effect that holds a payment holds it as it was at that point of the
/// step.
#[derive(Debug)]
pub(crate) enum Effect {
    /// Put its coins in its wallet, and tell the game.
    Grant(Payment),
    /// Take one grant back and make another. A grant is never edited.
    Correct {
        from: Payment,
        to: Box<Payment>,
    },
    /// Take its coins back, and tell the game.
    Reverse(Payment),
    MarkOrder(OrderId, OrderStatus),
}

/// The result of one input: the payment in its next state, and the effects to write with it.
#[derive(Debug)]
pub(crate) struct Step {
    pub payment: Payment,
    pub effects: Vec<Effect>,
}

impl Step {
    fn from(payment: Payment) -> Self {
        let effects = Vec::new();
        Self { payment, effects }
    }

    fn enter(&mut self, state: State, known: &Known) {
        self.payment.state = state;
        self.payment.updated_at = known.now;
    }

    /// Grants to the payment's wallet, as the payment of `order` if there is one.
    fn grant(&mut self, order: Option<&Order>, counts_as_full: bool, known: &Known) {
        // A partial refund may have arrived before the payment. Grant in full and then apply the refund, so that the
        // result is the same whichever arrived first.
        let refunded = std::mem::take(&mut self.payment.refunded_fen);
        known.merges.apply(&mut self.payment);
        self.price(order, counts_as_full, known);
        self.enter(State::Fulfilled, known);
        self.effects.push(Effect::Grant(self.payment.clone()));
        if refunded > Money::ZERO {
            self.refund_up_to(refunded, known);
        }
    }

    /// Takes the grant back, makes a `change`, and grants again.
    fn correct(&mut self, known: &Known, change: impl FnOnce(&mut Self)) {
        known.merges.apply(&mut self.payment);
        let from = self.payment.clone();
        change(self);
        self.payment.revision = known.family.next_revision(&from);
        self.enter(State::Fulfilled, known);
        let to = Box::new(self.payment.clone());
        self.effects.push(Effect::Correct { from, to });
    }

    /// Takes the grant back for good, and ends in `state`.
    fn take_back(&mut self, state: State, known: &Known) {
        self.enter(state, known);
        let mut reversed = self.payment.clone();
        known.merges.apply(&mut reversed);
        self.effects.push(Effect::Reverse(reversed));
    }

    /// Records that `total` has been refunded so far. Returns false if that changes nothing.
    fn refund_up_to(&mut self, total: Money, known: &Known) -> bool {
        let total = total.min(self.payment.amount_fen);
        let is_all = total == self.payment.amount_fen;
        // The `is_all` arms come first: a payment made only by coupon has the amount 0, so its full refund would
        // otherwise look like no change.
        match self.payment.state {
            State::Fulfilled if is_all => self.take_back(State::Reversed, known),
            State::Held if is_all => {
                self.payment.refunded_fen = total;
                self.enter(State::Rejected, known);
            }
            State::Imported if is_all => {
                self.payment.refunded_fen = total;
                self.enter(State::ImportRefunded, known);
            }
            _ if total <= self.payment.refunded() => return false,
            State::Fulfilled => self.correct(known, |step| step.payment.refunded_fen = total),
            state => {
                self.payment.refunded_fen = total;
                self.enter(state, known);
            }
        }
        true
    }
}
