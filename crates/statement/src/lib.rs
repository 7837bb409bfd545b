//! Compares a platform's settlement file with the ledger.
//!
//! [`compare`] changes nothing. [`apply`] files what it found missing as held payments.

mod apply;
mod claim;
mod compare;
mod comparison;
mod doubts;
mod options;
mod report;
#[cfg(test)]
mod tests;
mod text_report;

pub use apply::{Applied, apply};
pub use compare::{StatementError, compare};
pub use doubts::Doubt;
pub use options::{Day, Options};
pub use report::{
    AmountDiffers, Duplicate, MissingHere, MissingThere, Refund, Report, ReversedHere,
};
pub use topup_statement_reader::{
    BadRow, Cause, Column, Input, Layout, Meaning, Preview, ReadError, StatusCount, Unit, Unread,
    Warning,
};
