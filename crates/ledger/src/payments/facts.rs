//! Values and conditions that are computed from a payment's row.

use platform_core::AnyPlatform;
use sea_orm::ActiveEnum;

use crate::accounts::{Place, own_account};
use crate::ids::{AccountId, PlatformOrderId};
use crate::{Coins, Doubt, Flag, Money, Payment, PaymentStatus, State, Witness};

impl Payment {
    pub(crate) fn place(&self) -> Place<'_> {
        (&self.game, &self.channel)
    }

    pub fn account(&self) -> AccountId {
        (self.account.clone()).unwrap_or_else(|| own_account(self.place()))
    }

    /// The id that the platform knows it by.
    pub fn reported_id(&self) -> &PlatformOrderId {
        self.reused_id.as_ref().unwrap_or(&self.platform_order_id)
    }

    pub fn status(&self) -> PaymentStatus {
        self.state.status()
    }

    /// The one hold reason that the API shows to games. Existing games know a fixed set of reasons, so newer doubts are
    /// reported as the nearest older one. Only an opt-in feature may add a reason.
    pub fn hold_reason(&self) -> Option<String> {
        let mut doubts = self.doubts.iter();
        match (self.state, doubts.find(|it| *it != Doubt::UnknownStatus)) {
            (State::Unpaid, _) => None,
            (State::GrantWithdrawn, _) => Some("withdrawn".to_owned()),
            _ if self.is_voided() => Some("withdrawn".to_owned()),
            (_, Some(Doubt::VoidedBefore)) => Some(Doubt::RejectedBefore.to_value()),
            (_, Some(Doubt::ReleaseFailed)) => Some(Doubt::Paused.to_value()),
            (_, Some(Doubt::MaybeTest)) => Some(Doubt::TestPayment.to_value()),
            (
                _,
                Some(Doubt::AboveLimit | Doubt::CouponOnly | Doubt::Unexpected | Doubt::WrongUnit),
            ) => Some(Doubt::AmountDiffers.to_value()),
            (_, gravest) => gravest.map(ActiveEnum::into_value),
        }
    }

    /// The `reference` that games are told. Where the platform echoed none, it is the order that an operator chose.
    pub fn shown_reference(&self) -> &str {
        (self.reference.as_deref().or(self.order_id.as_deref())).unwrap_or_default()
    }

    /// All the money that went back to the player.
    pub fn refunded(&self) -> Money {
        match self.state {
            State::Reversed => self.amount_fen,
            // A withdrawn grant's refunds no longer count. It keeps `refunded_fen` only so that its entries add up.
            State::GrantWithdrawn => Money::ZERO,
            _ => self.refunded_fen.min(self.amount_fen),
        }
    }

    /// The money behind the latest grant.
    pub fn net_fen(&self) -> Money {
        self.amount_fen - self.refunded_fen.min(self.amount_fen)
    }

    /// How much of an order's price the latest grant pays. A payment made only by coupon is granted only by an
    /// operator, and is then worth its coupon.
    pub(crate) fn worth(&self) -> Money {
        match self.amount_fen {
            Money::ZERO => self.coupon_fen,
            _ => self.net_fen(),
        }
    }

    /// The coins of the latest grant. A refund takes its share, rounded in the player's favour.
    pub fn net_coins(&self) -> Coins {
        let refunded = i128::from((self.amount_fen - self.net_fen()).fen());
        let share =
            (i128::from(self.coins.count()) * refunded).checked_div(self.amount_fen.fen().into());
        self.coins - i64::try_from(share.unwrap_or(0)).map_or(self.coins, Coins)
    }

    /// Whether the payment was made on topup's own `test` platform. The `test` field is also set by a real platform's
    /// sandbox.
    pub fn is_of_test_platform(&self) -> bool {
        AnyPlatform::named(&self.platform).is_some_and(AnyPlatform::is_test)
    }

    pub fn was_granted(&self) -> bool {
        matches!(
            self.state,
            State::Fulfilled | State::Reversed | State::GrantWithdrawn
        )
    }

    pub fn is_imported(&self) -> bool {
        matches!(self.state, State::Imported | State::ImportRefunded)
    }

    /// Whether the player has received the payment, from topup or from an earlier system.
    pub fn is_delivered(&self) -> bool {
        self.status() == PaymentStatus::Fulfilled
    }

    /// Whether it waits for its channel to be resumed.
    pub fn is_waiting(&self) -> bool {
        self.state == State::Held && self.doubts.has(Doubt::Paused)
    }

    pub fn is_withdrawn(&self) -> bool {
        matches!(self.state, State::RowWithdrawn | State::GrantWithdrawn)
    }

    /// Whether it was withdrawn although a callback or a poll had reported it.
    pub fn is_voided(&self) -> bool {
        self.is_withdrawn() && self.is_confirmed()
    }

    /// Whether the payment was reported as paid, and has not been withdrawn since.
    pub(crate) fn has_money(&self) -> bool {
        self.state != State::Unpaid && !self.is_withdrawn()
    }

    /// Whether the platform itself has said that it was paid.
    pub fn is_confirmed(&self) -> bool {
        self.witness == Witness::Platform && self.state != State::Unpaid
    }

    /// Whether it is on record as unpaid only because its recipe does not know its status.
    pub fn may_be_paid(&self) -> bool {
        self.state == State::Unpaid
            && self.doubts.has(Doubt::UnknownStatus)
            && self.refunded_fen == Money::ZERO
    }

    /// Whether it was rejected, and the player still waits for some of the money.
    pub fn is_refund_owed(&self) -> bool {
        self.state == State::Rejected && self.net_fen() > Money::ZERO
    }

    /// Whether the order's product was withheld because the payment reaches the price only if its coupon is counted.
    pub fn needs_its_coupon(&self) -> bool {
        self.state == State::Fulfilled
            && self.product_id.is_none()
            && self.flag != Some(Flag::OnceUsed)
            && self.cash_fen.is_none_or(|cash| cash == self.amount_fen)
            && (Money(1)..=self.coupon_fen).contains(&(self.ordered_fen - self.amount_fen))
    }

    /// Whether asking the platform about it could still change anything.
    pub fn awaits_platform(&self) -> bool {
        !self.has_money() || (self.witness == Witness::File && !self.was_granted())
    }
}
