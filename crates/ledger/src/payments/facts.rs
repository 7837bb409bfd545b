//! What follows from a payment's row.

use platform_core::AnyPlatform;

use crate::ids::PlatformOrderId;
use crate::{FindingKind, Flag, HoldReason, Payment, PaymentStatus, Source};

impl Payment {
    /// The id that the platform knows it by.
    pub fn reported_id(&self) -> &PlatformOrderId {
        self.reused_id.as_ref().unwrap_or(&self.platform_order_id)
    }

    /// All the money that went back to the player.
    pub fn refunded(&self) -> i64 {
        match self.status {
            PaymentStatus::Reversed if !self.is_void() => self.amount_fen,
            _ => self.refunded_fen.min(self.amount_fen),
        }
    }

    /// The money behind the latest grant.
    pub fn net_fen(&self) -> i64 {
        self.amount_fen - self.refunded_fen.min(self.amount_fen)
    }

    /// The coins of the latest grant. A refund takes its share, rounded in the player's favour.
    pub fn net_coins(&self) -> i64 {
        let refunded = i128::from(self.amount_fen - self.net_fen());
        let share = (i128::from(self.coins) * refunded).checked_div(self.amount_fen.into());
        self.coins - i64::try_from(share.unwrap_or(0)).unwrap_or(self.coins)
    }

    /// Narrower than `test`, which a real platform's sandbox sets too.
    pub fn is_of_test_platform(&self) -> bool {
        AnyPlatform::named(&self.platform).is_some_and(AnyPlatform::is_test)
    }

    pub fn was_granted(&self) -> bool {
        matches!(
            self.status,
            PaymentStatus::Fulfilled | PaymentStatus::Reversed
        )
    }

    /// Whether it was never granted, and a settlement file is its only witness.
    pub fn is_only_filed(&self) -> bool {
        self.source == Source::Statement
    }

    /// Whether an operator took back the file's row that made it, or its grant.
    pub fn is_withdrawn(&self) -> bool {
        self.is_void() || (self.is_only_filed() && self.status == PaymentStatus::Unpaid)
    }

    /// Whether its grant was withdrawn. It then keeps its entries and its events, and counts for nothing else.
    pub fn is_void(&self) -> bool {
        self.hold_reason == Some(HoldReason::Withdrawn)
    }

    /// Whether its grant stands whole, on a settlement file's word alone.
    pub fn is_granted_unconfirmed(&self) -> bool {
        self.status == PaymentStatus::Fulfilled && !self.is_confirmed() && self.refunded_fen == 0
    }

    /// Whether the platform itself has said that it was paid.
    pub fn is_confirmed(&self) -> bool {
        self.status != PaymentStatus::Unpaid && (self.payer.is_some() || self.cash_fen.is_some())
    }

    /// Whether it was rejected, and the player still waits for some of the money.
    pub fn is_refund_owed(&self) -> bool {
        self.status == PaymentStatus::Rejected && self.net_fen() > 0
    }

    /// Whether the product was withheld from a payment that reaches the price only with its coupon.
    pub fn needs_its_coupon(&self) -> bool {
        self.status == PaymentStatus::Fulfilled
            && self.product_id.is_none()
            && self.flag != Some(Flag::OnceUsed)
            && self.cash_fen.is_none_or(|cash| cash == self.amount_fen)
            && (1..=self.coupon_fen).contains(&(self.ordered_fen - self.amount_fen))
    }

    /// Whether asking the platform about it could still change anything.
    pub fn awaits_platform(&self) -> bool {
        match self.status {
            PaymentStatus::Unpaid => true,
            PaymentStatus::Held | PaymentStatus::Rejected => self.is_only_filed(),
            PaymentStatus::Fulfilled | PaymentStatus::Reversed => self.is_void(),
        }
    }

    /// The findings that stay open for as long as the payment is as it is.
    pub(crate) fn concerns(&self) -> impl Iterator<Item = FindingKind> {
        let flag = self
            .flag
            .filter(|_| self.status == PaymentStatus::Fulfilled && !self.test);
        let concerns = [
            (FindingKind::HeldPayment, self.status == PaymentStatus::Held),
            (FindingKind::RefundOwed, self.is_refund_owed() && !self.test),
            (
                FindingKind::SecondPayment,
                flag == Some(Flag::SecondPayment),
            ),
            (FindingKind::OnceUsed, flag == Some(Flag::OnceUsed)),
            (FindingKind::CouponShort, self.needs_its_coupon()),
        ];
        concerns
            .into_iter()
            .filter_map(|(kind, holds)| holds.then_some(kind))
    }
}
