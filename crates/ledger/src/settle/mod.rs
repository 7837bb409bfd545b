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
use topup_messages::PaymentNotice;
use tracing::Instrument;

use self::checked::Checked;
use self::report::Report;
use crate::parked::Unsettled;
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
    /// Settles `notices` in order, and gives the outcome of each. One that can't be settled is parked alone.
    ///
    /// An error means that the database failed. Some notices may have been settled; repeating the call is safe.
    pub async fn settle(&self, notices: &[PaymentNotice]) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::with_capacity(notices.len());
        let mut pending = vec![notices];
        while let Some(batch) = pending.pop() {
            match (self.settle_together(batch).await?, batch) {
                (Ok(settled), _) => outcomes.extend(settled),
                (Err(reason), [notice]) => {
                    self.park(Unsettled::Notice(notice), &reason).await?;
                    outcomes.push(Outcome::Parked);
                }
                // Halving finds the notice at fault in a few transactions.
                (Err(_), _) => {
                    let (first, second) = batch.split_at(batch.len() / 2);
                    pending.extend([second, first]);
                }
            }
        }
        Ok(outcomes)
    }

    /// Settles all of `notices` or none. The inner error says what is wrong with one of them.
    pub(crate) async fn settle_together(
        &self,
        notices: &[PaymentNotice],
    ) -> Result<Result<Vec<Outcome>, String>> {
        let checked: Vec<Checked> = match notices.iter().map(Checked::new).collect() {
            Ok(checked) => checked,
            Err(fault) => return Ok(Err(fault)),
        };
        if checked.is_empty() {
            return Ok(Ok(Vec::new()));
        }
        let report = Report::begin(notices);
        let batch_span = report.batch_span();
        match self
            .transact(&checked, &report)
            .instrument(batch_span)
            .await
        {
            Ok(outcomes) => {
                report.committed(&outcomes);
                Ok(Ok(outcomes))
            }
            Err(error) => {
                report.failed(&error);
                if error.is_caused_by_data() {
                    Ok(Err(error.to_string()))
                } else {
                    Err(error)
                }
            }
        }
    }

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
