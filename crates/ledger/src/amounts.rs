//! Separate types for money and coins, so that one can't be mistaken for the other.

use std::ops::{Add, Neg, Sub};

use platform_core::Fen;
use sea_orm::DeriveValueType;

/// Defines amounts with saturating arithmetic. `Claim::read` keeps a claim's numbers far below the point of saturation.
macro_rules! amounts {
    ($($(#[$doc:meta])* $name:ident.$number:ident;)+) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, DeriveValueType)]
        pub struct $name(pub i64);

        impl $name {
            pub const ZERO: Self = Self(0);

            pub fn $number(self) -> i64 {
                self.0
            }
        }

        impl Add for $name {
            type Output = Self;

            fn add(self, other: Self) -> Self {
                Self(self.0.saturating_add(other.0))
            }
        }

        impl Sub for $name {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self(self.0.saturating_sub(other.0))
            }
        }

        impl Neg for $name {
            type Output = Self;

            fn neg(self) -> Self {
                Self::ZERO - self
            }
        }
    )+};
}

amounts! {
    /// Whole fen. Unlike a [`Fen`], it can be stored in a column, and can be negative.
    Money.fen;
    /// A game's currency.
    Coins.count;
}

impl Money {
    /// Gives zero if the amount is negative or above `Fen::MAX`.
    pub fn to_fen(self) -> Fen {
        Fen::new(self.0).unwrap_or(Fen::ZERO)
    }
}

impl From<Fen> for Money {
    fn from(amount: Fen) -> Self {
        Self(amount.get())
    }
}

/// For the sums in reports, which the database gives as plain fen.
impl From<i64> for Money {
    fn from(fen: i64) -> Self {
        Self(fen)
    }
}

impl From<Coins> for i64 {
    fn from(coins: Coins) -> Self {
        coins.0
    }
}
