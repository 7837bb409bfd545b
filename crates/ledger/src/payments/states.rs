//! The names for where a payment stands.

use sea_orm::{DeriveActiveEnum, EnumIter};
use serde::Serialize;

/// Makes enums that are stored, and shown, by their names in snake case.
macro_rules! named {
    ($($(#[$doc:meta])* enum $name:ident $variants:tt)+) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
        #[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
        #[serde(rename_all = "snake_case")]
        pub enum $name $variants
    )+};
}

named! {
    /// A new state also needs `State::can_become`, and a row in the machine's table tests.
    enum State {
        /// The platform said that it was not paid, or its refund came first.
        Unpaid,
        Held,
        Fulfilled,
        /// Never granted, and closed: by an operator, or by a refund.
        Rejected,
        /// Granted, then refunded in full.
        Reversed,
        /// Never granted, and withdrawn or voided by an operator. A later claim can replace the record.
        RowWithdrawn,
        /// Granted with no money behind it, and taken back. It keeps its entries and events, but is left out of
        /// revenue.
        GrantWithdrawn,
        /// The game's earlier system delivered it. Here it has no entry, event or revenue.
        Imported,
        /// Imported, then refunded in full.
        ImportRefunded,
    }

    /// A [`State`] as games and operators see it. Games depend on this list, so it never grows.
    enum PaymentStatus { Unpaid, Fulfilled, Held, Rejected, Reversed }

    /// Who reported the payment: a settlement file, or the platform itself in a callback or a poll.
    enum Witness { File, Platform }

    /// A reason to hold a payment instead of granting it. The variants are listed most serious first.
    enum Doubt {
        /// The channel is paused. Resuming the channel clears this doubt.
        Paused,
        /// The same payment is on record on a channel that may be this one under another name.
        Lookalike,
        OnlyInStatement,
        /// The same signature was seen before with different fields. Someone may have moved characters from one signed
        /// field to the next.
        SignatureReused,
        /// An order query was answered -1 after the claim had arrived, so the player may have been refunded.
        Denied,
        /// An operator had rejected a settlement file's row for this payment.
        RejectedBefore,
        /// An operator had voided a payment with this id, payer and amount.
        VoidedBefore,
        /// It is above the channel's `hold_above_yuan`.
        AboveLimit,
        TestPayment,
        /// A field suggests a test payment, but does not have the value that the recipe gives for one.
        MaybeTest,
        /// Its currency, its price or another field is not what its recipe requires.
        Unexpected,
        /// It is a hundred times its order's price, or a hundredth, as if its recipe named the wrong unit.
        WrongUnit,
        /// The recipe does not list this status. The payment stays unpaid, but an operator may grant it.
        UnknownStatus,
        NoOrder,
        PayerDiffers,
        AmountDiffers,
        /// A coupon paid all of it, and the channel does not count coupons.
        CouponOnly,
        /// Writing the grant failed when the channel resumed.
        ReleaseFailed,
    }

    enum Flag {
        /// Another payment had already paid the same order in full.
        SecondPayment,
        /// The wallet had used the order's `once` key, so the money became plain coins.
        OnceUsed,
    }

    /// Where a claim or a grant came from. A grant's source is never `Statement`, since only an operator grants a
    /// settlement file's row.
    enum Source { Callback, Reconciler, Statement, Operator, Import }

    /// What a claim says of its payment.
    enum Says { Paid, Unpaid, Refunded }

    /// What came of a claim.
    enum Outcome {
        Granted,
        /// The claim said nothing new.
        Duplicate,
        Unpaid,
        Held,
        /// Its channel was paused.
        Waiting,
        /// It disagreed with the payment on record, and waits for a person.
        Conflict,
        /// It can't be settled as it is, and is kept with the reason.
        Parked,
        /// The platform gave money back.
        Refunded,
    }
}

impl State {
    pub fn status(self) -> PaymentStatus {
        match self {
            Self::Unpaid | Self::RowWithdrawn => PaymentStatus::Unpaid,
            Self::Held => PaymentStatus::Held,
            Self::Fulfilled | Self::Imported => PaymentStatus::Fulfilled,
            Self::Rejected => PaymentStatus::Rejected,
            Self::Reversed | Self::GrantWithdrawn | Self::ImportRefunded => PaymentStatus::Reversed,
        }
    }
}
