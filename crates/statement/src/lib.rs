//! Compares a platform's settlement file with the ledger.
//!
//! [`compare`] changes nothing, [`record`] stores what it found, and a [`Filing`] holds the missing payments for review
//! or records the missing refunds.

mod apply;
mod apply_refunds;
mod claim;
mod compare;
mod comparison;
mod doubts;
mod options;
mod record;
mod refunds;
mod report;
#[cfg(test)]
mod tests;
mod text_report;

pub use apply::{Applied, FileRow, Filing, FilingError};
pub use apply_refunds::Recorded;
pub use compare::{StatementError, compare};
pub use doubts::Doubt;
pub use options::{Bounds, Day, Options};
pub use record::{Compared, Particulars, STORED_DIFFERENCES, Summary, record};
pub use report::{
    AmountDiffers, Duplicate, Held, MissingHere, MissingThere, Refund, RefundMissingThere, Report,
    ReversedHere,
};
pub use topup_statement_reader::{
    BadRow, Bill, Cause, Column, DoubtfulColumn, Input, Layout, Meaning, Preview, Proof, ReadError,
    Spot, StatusCount, Unit, Unread, Warning, Worry, narrow, parse_yuan,
};
