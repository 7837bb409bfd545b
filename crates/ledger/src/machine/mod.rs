//! A payment's rules, as one pure state machine: no database, no clock. A payment and an input give the payment's
//! next state and the effects to write.
//!
//! ```text
//!             paid, and safe              refund of the rest, withdraw
//! (none) ──────────────────────────> Fulfilled ────────────────────> Reversed
//! Unpaid ──┐                          ^  │  ^
//!   ^      │ paid, but in doubt       │  └──┘ move, part of a refund
//!   │      v                    grant │
//!   └──── Held ───────────────────────┘
//! withdraw │ reject, refund
//!          v
//!       Rejected
//! ```
//!
//! `on_notice` takes what a platform or a file says, and `on_decision` what an operator does. Both are made of the
//! few transitions in this file. `price` says what a payment buys.

mod notice;
mod on_decision;
mod on_notice;
mod price;

pub(crate) use notice::Checked;
pub(crate) use on_decision::on_decision;
pub use on_decision::{Decision, Recipient};
pub(crate) use on_notice::{on_notice, recipient_meant_by, stands_for};
use sea_orm::{DeriveActiveEnum, EnumIter};
use serde::Serialize;

use crate::ids::OrderId;
use crate::wallets::Merges;
use crate::{HoldReason, Order, OrderStatus, Payment, PaymentStatus};

/// What came of a notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Granted,
    /// It told nothing new.
    Duplicate,
    Unpaid,
    Held,
    /// It disagreed with the payment on record, whose grant stays as it was.
    Conflict,
    /// It can't be settled as it is, and is kept with the reason.
    Parked,
    /// The platform gave money back.
    Refunded,
}

/// What else the ledger knows that bears on an input.
pub(crate) struct Known<'a> {
    pub now: i64,
    /// The order that the input names, or else the payment's own.
    pub order: Option<&'a Order>,
    /// The game's other grants that used a `once` key or paid the payment's order.
    pub others: Vec<&'a Payment>,
    pub merges: &'a Merges,
    /// When an order query about this payment was last answered -1.
    pub denied_at: Option<i64>,
    /// The notice's signature was seen before, over other fields.
    pub signature_reused: bool,
    /// A channel that may be this one under another name has a payment just like the notice's.
    pub has_lookalike: bool,
    /// Another game on the same platform account has granted the same payment.
    pub has_double: bool,
}

/// Something to write besides the payment. Each holds the payment as it was at that moment.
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

/// A payment on its way to its next state.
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

    fn enter(&mut self, status: PaymentStatus, known: &Known) {
        self.payment.status = status;
        self.payment.updated_at = known.now;
    }

    fn hold(&mut self, reason: HoldReason, known: &Known) {
        self.enter(PaymentStatus::Held, known);
        self.payment.hold_reason = Some(reason);
    }

    /// Grants to the payment's wallet, as the payment of `order` if there is one.
    fn grant(&mut self, order: Option<&Order>, counts_as_full: bool, known: &Known) {
        // A part that was refunded beforehand comes off afterwards, so that the order of the two makes no difference.
        let refunded = std::mem::take(&mut self.payment.refunded_fen);
        self.payment = known.merges.apply(self.payment.clone());
        self.price(order, counts_as_full, known);
        self.enter(PaymentStatus::Fulfilled, known);
        self.effects.push(Effect::Grant(self.payment.clone()));
        self.refund_up_to(refunded, known);
    }

    /// Takes the grant back, makes a `change`, and grants again.
    fn correct(&mut self, known: &Known, change: impl FnOnce(&mut Self)) {
        self.payment = known.merges.apply(self.payment.clone());
        let from = self.payment.clone();
        change(self);
        self.payment.revision += 1;
        self.enter(PaymentStatus::Fulfilled, known);
        let to = Box::new(self.payment.clone());
        self.effects.push(Effect::Correct { from, to });
    }

    fn reverse(&mut self, known: &Known) {
        self.enter(PaymentStatus::Reversed, known);
        let reversed = known.merges.apply(self.payment.clone());
        self.effects.push(Effect::Reverse(reversed));
    }

    /// Records that `total_fen` has gone back to the player so far. False if that is no news.
    fn refund_up_to(&mut self, total_fen: i64, known: &Known) -> bool {
        let total_fen = total_fen.min(self.payment.amount_fen);
        if total_fen <= self.payment.refunded() {
            return false;
        }
        let is_all = total_fen == self.payment.amount_fen;
        match self.payment.status {
            PaymentStatus::Fulfilled if is_all => self.reverse(known),
            PaymentStatus::Fulfilled => {
                self.correct(known, |step| step.payment.refunded_fen = total_fen);
            }
            status => {
                self.payment.refunded_fen = total_fen;
                let status = if is_all {
                    PaymentStatus::Rejected
                } else {
                    status
                };
                self.enter(status, known);
            }
        }
        true
    }
}
