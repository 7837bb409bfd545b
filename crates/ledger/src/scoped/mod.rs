//! The ledger as one operator may use it. The console has no other way to the database.
//!
//! `reports` build their queries on [`ScopedLedger::find`]. `reads` and `actions` pass on to the whole ledger's
//! methods, once the game or the row that they name is known to be the operator's.

mod actions;
mod handle;
mod reads;

pub use handle::ScopedLedger;
