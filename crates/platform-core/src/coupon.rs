//! How a coupon changes what counts as paid. The rule is the same on every platform.

use crate::{Credentials, Fen, Refusal};

/// How a platform's coupon relates to the amount that it reports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    /// The amount is cash, and the coupon does not count.
    Ignored,
    /// The amount is cash, and the coupon counts on top of it.
    Added,
    /// The amount already includes the coupon.
    Included,
}

impl Counting {
    /// For a platform whose amount is cash, where the channel decides.
    pub fn on_top(credentials: &Credentials) -> Self {
        match credentials.add_coupon {
            true => Self::Added,
            false => Self::Ignored,
        }
    }
}

/// The money of one payment. `amount`, which counts as paid, is `cash` or `cash + coupon`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sums {
    pub amount: Fen,
    pub cash: Fen,
    pub coupon: Fen,
}

impl Sums {
    /// `coupon` is the outcome of reading the coupon's field. An unreadable coupon is taken as
    /// none, unless it would have been added to the amount.
    pub fn new(
        reported: Fen,
        coupon: Result<Fen, Refusal>,
        counting: Counting,
    ) -> Result<Self, Refusal> {
        let coupon = match coupon {
            Err(refusal @ Refusal::BadAmount { .. }) if counting == Counting::Added => {
                return Err(refusal);
            }
            coupon => coupon.unwrap_or_default(),
        };
        let mut sums = Self {
            amount: reported,
            cash: reported,
            coupon,
        };
        match counting {
            Counting::Ignored => {}
            Counting::Added => {
                sums.amount = reported
                    .checked_add(coupon)
                    .ok_or(Refusal::AmountTooLarge)?
            }
            Counting::Included => {
                // A coupon may be worth more than the price, but pays only the price.
                sums.coupon = coupon.min(reported);
                sums.cash = Fen::new(reported.get() - sums.coupon.get()).unwrap_or_default();
            }
        }
        Ok(sums)
    }

    /// Refuses a payment with neither cash nor coupon. A payment made wholly by coupon is real, even if the coupon does
    /// not count as paid.
    pub fn above_zero(self, field: &'static str) -> Result<Self, Refusal> {
        match (self.cash, self.coupon) {
            (Fen::ZERO, Fen::ZERO) => Err(Refusal::zero(field)),
            _ => Ok(self),
        }
    }
}
