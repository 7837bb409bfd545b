//! Imports what a game's earlier system hands over: delivered payments, open orders and opening balances.
//!
//! No transaction could hold millions of rows without stopping the game's grants. So `passes` checks the whole file
//! first, and only then writes it, a page at a time. `kinds` says what the rows of each kind of file mean.

mod cells;
mod kinds;
mod passes;
mod report;

use std::io;

pub use kinds::{Balances, Kind, Orders, Origin, Payments};
pub use passes::{Import, Progress, Stage};
pub use report::Report;
use topup_ledger::ActionError;
pub use topup_statement_reader::RecordOptions;
use topup_statement_reader::RecordsError;

#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    #[error("the file can't be read: {0}")]
    Open(io::Error),
    #[error("the file can't be copied to TMPDIR, which must have room for it: {0}")]
    Copy(io::Error),
    #[error(transparent)]
    Read(#[from] RecordsError),
    #[error("reading the file met a bug in topup")]
    Reader,
    #[error(transparent)]
    Ledger(#[from] ActionError),
    #[error("the import stopped part way, and is safe to repeat: {0}")]
    CutShort(Box<ImportError>),
}
