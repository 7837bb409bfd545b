//! Settling: the one path by which a payment changes. Callbacks, polls, statements and operators all take it.
//!
//! A batch is one transaction, with the same statements whatever its size:
//!
//! 1. `load` locks the games and their platform accounts, then reads the payments, signatures and orders concerned.
//!    The lock makes batches of one game take turns, which also keeps its event sequence free of gaps.
//! 2. `books` runs the state machine on each claim, in memory.
//! 3. `post` writes payments, wallets, entries, events, counters, totals, claims, signatures, orders and findings.
//!
//! Unique keys on the payment, its grant and its event stand behind the lock: a second grant can't commit.

mod batches;
mod books;
mod denial;
mod foresee;
mod hourly;
mod import;
mod load;
mod operator;
mod post;
mod refund_parts;
mod report;
mod resume;
mod totals;
mod transfer;
mod voiding;

pub use denial::Denial;
pub use foresee::Transfer;
pub(crate) use hourly::forget_grants;
pub use resume::Forecast;
pub use voiding::Voided;

use topup_messages::PaymentNotice;

use self::books::Books;
use self::report::Report;
use crate::claims::Claim;
use crate::{Outcome, Result, Settling};

impl Settling<'_> {
    async fn transact(
        self,
        mut claims: Vec<Claim>,
        notices: &[PaymentNotice],
        report: &Report<'_>,
    ) -> Result<Vec<Outcome>> {
        let txn = self.begin().await?;
        let mut books = Books::for_claims(&txn, &claims, notices).await?;
        crate::retention::require_pruned_orders(&txn, &mut claims, &books.orders).await?;
        books.payments.reserve(claims.len());
        books.claims.reserve(claims.len());
        books.movements.reserve(claims.len());
        let mut outcomes = Vec::with_capacity(claims.len());
        for (index, (mut claim, notice)) in claims.into_iter().zip(notices).enumerate() {
            claim.signature_reused = notice
                .signature
                .is_some_and(|digest| books.remember_signature(digest));
            report.link_checkout(index, || {
                books
                    .orders
                    .get(&claim.game)?
                    .get(claim.reference.as_ref()?)
            });
            outcomes.push(books.apply(claim, notice.refund.as_ref(), report.traceparent(index))?);
        }
        post::post(&self, txn, &mut books).await?;
        Ok(outcomes)
    }
}
