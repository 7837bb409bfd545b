use sea_orm::EnumIter;
use serde::Serialize;

/// An invariant. Its text says how a row breaks it, and reads on from the row's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, Serialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    #[error("has a status that does not exist")]
    PaymentStatus,
    #[error(
        "must have one grant of its coins to its wallet if it was fulfilled, and otherwise none"
    )]
    PaymentGrant,
    #[error("must have one reversal of its coins if it was reversed, and otherwise none")]
    PaymentReversal,
    #[error("lacks an event")]
    PaymentEvent,
    #[error("names an order that does not exist")]
    PaymentOrder,
    #[error("has no entry that takes its coins from its wallet")]
    SpendEntry,
    #[error("is not two entries, a wallet's and the game's, that sum to zero")]
    TransferBalance,
    #[error("belongs to no payment or spend")]
    TransferSource,
    #[error("is to a wallet that does not exist")]
    TransferWallet,
    #[error("does not follow from the position and balance of its wallet's entry before it")]
    WalletChain,
    #[error("has a balance that is not the sum of its entries")]
    WalletBalance,
    #[error("miscounts its entries or its grants")]
    WalletCounts,
    #[error("comes after a gap in the sequence")]
    SequenceGap,
    #[error("is not the sequence of the last event")]
    SequenceCounter,
    #[error("belongs to no payment that was fulfilled or reversed as it says")]
    EventPayment,
    #[error("differs from its payment or its entry")]
    EventBody,
    #[error(
        "must have a taking back and a new grant for each correction, which leave its coins in its wallet"
    )]
    PaymentCorrections,
    #[error("has no entry that puts its coins in its wallet")]
    CreditEntry,
    #[error("are not the sums of that day's payments and refunds")]
    DailyTotals,
}
