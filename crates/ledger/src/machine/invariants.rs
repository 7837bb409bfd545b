//! Checks that every step must pass before it is written. A step that fails one is a bug in the state machine.

use super::{Effect, Step};
use crate::{Coins, LedgerError, Money, Payment, State};

impl State {
    fn can_become(self, next: Self) -> bool {
        use State::*;
        self == next
            || matches!(
                (self, next),
                (Unpaid | RowWithdrawn | Held, Held | Fulfilled | Rejected)
                    | (Held | Rejected, RowWithdrawn)
                    | (Rejected, Held)
                    | (Fulfilled, Reversed)
                    | (Fulfilled | Reversed, GrantWithdrawn)
                    | (
                        Unpaid | RowWithdrawn | Held | Rejected,
                        Imported | ImportRefunded
                    )
                    | (Imported, ImportRefunded)
            )
    }
}

/// The coins that a payment has in a wallet.
fn in_wallet(payment: &Payment) -> Coins {
    match payment.state {
        State::Fulfilled => payment.net_coins(),
        _ => Coins::ZERO,
    }
}

impl Step {
    pub fn check(&self, before: Option<&Payment>) -> Result<(), LedgerError> {
        let after = &self.payment;
        if before == Some(after) && self.effects.is_empty() {
            return Ok(());
        }
        let (mut grants, mut coins) = (0, before.map_or(Coins::ZERO, in_wallet));
        for effect in &self.effects {
            grants += usize::from(matches!(effect, Effect::Grant(_)));
            coins = match effect {
                Effect::Grant(granted) => coins + granted.net_coins(),
                Effect::Correct { from, to } => coins - from.net_coins() + to.net_coins(),
                Effect::Reverse(reversed) => coins - reversed.net_coins(),
                Effect::MarkOrder(..) => coins,
            };
        }
        let granted = before.filter(|before| before.was_granted());
        let keeps_events =
            |old: &Payment| (old.place(), &old.event_key) == (after.place(), &after.event_key);
        let rules = [
            (
                before
                    .map_or(State::Unpaid, |old| old.state)
                    .can_become(after.state),
                "a change of state is one that is drawn",
            ),
            (
                before.is_none_or(|old| old.is(after)),
                "a key never changes",
            ),
            (
                granted.is_none_or(keeps_events),
                "a grant keeps its game, its channel and its events' ids",
            ),
            (
                grants == usize::from(granted.is_none() && after.was_granted()),
                "a payment is granted once",
            ),
            (
                coins == in_wallet(after) && coins >= Coins::ZERO,
                "transfers add up to the payment's coins",
            ),
            (
                !after.was_granted() || after.player.is_some(),
                "a grant has a player",
            ),
            (
                after.product_id.is_none() || after.order_id.is_some() || after.is_imported(),
                "a product comes from an order",
            ),
            (
                after.state != State::Held || !after.doubts.is_empty(),
                "a held payment has a doubt",
            ),
            (
                !after.has_money()
                    || (Money::ZERO..=after.amount_fen).contains(&after.refunded_fen),
                "no more goes back than was paid",
            ),
        ];
        match rules.into_iter().find(|(holds, _)| !holds) {
            Some((_, rule)) => Err(LedgerError::Bug(rule)),
            None => Ok(()),
        }
    }
}
