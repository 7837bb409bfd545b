//! Settling: the one path by which a payment changes. Callbacks, polls, statements and operators all take it.
//!
//! A batch is one transaction, with the same statements whatever its size:
//!
//! 1. `load` locks the games' rows, in name order, then reads the payments, signatures and orders concerned.
//!    The lock makes batches of one game take turns, which also keeps its event sequence free of gaps.
//! 2. `books` decides, in memory.
//! 3. `post` writes payments, wallets, entries, events, counters, totals, notices, signatures, orders and findings.
//!
//! Unique keys on the payment, its grant and its event stand behind the lock: a second grant can't commit.

mod batches;
mod books;
mod checked;
mod decide;
mod load;
mod operator;
mod post;
mod report;
mod totals;
mod transfer;

pub use operator::Recipient;
use sea_orm::{DeriveActiveEnum, EnumIter};
use serde::Serialize;

use self::checked::Checked;
use self::report::Report;
use crate::{Ledger, Result};

/// What came of a notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Granted,
    /// It told nothing new.
    Duplicate,
    Unpaid,
    Held,
    /// It disagreed with the payment on record, which stays as it was.
    Conflict,
    /// It can't be settled as it is, and is kept with the reason.
    Parked,
}

impl Ledger {
    async fn transact(&self, notices: &[Checked<'_>], report: &Report<'_>) -> Result<Vec<Outcome>> {
        let txn = self.begin().await?;
        let mut books = load::for_notices(&txn, notices).await?;
        let apply = |(index, notice)| books.apply(notice, report.traceparent(index));
        let outcomes = notices.iter().copied().enumerate().map(apply).collect();
        post::post(&txn, books).await?;
        txn.commit().await?;
        Ok(outcomes)
    }
}
