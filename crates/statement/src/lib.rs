//! Reads a platform's settlement file and compares it with the ledger.
//!
//! [`compare`] changes nothing. [`apply`] files what it found missing as held payments.

mod apply;
mod compare;
mod error;
mod options;
mod read;
mod report;
mod text_report;

pub use apply::{Applied, apply};
pub use compare::compare;
pub use error::{BadRow, Cause, Column, StatementError};
pub use options::{Day, Input, Options, Unit};
pub use report::{
    AmountDiffers, Duplicate, Layout, MissingHere, MissingThere, Refund, Report, Warning,
};
