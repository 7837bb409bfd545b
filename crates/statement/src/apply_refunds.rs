//! Records many of the refunds that a comparison found, each as its payment's own page would.

use platform_core::Fen;
use topup_ledger::{
    Acted, ActionError, Decision, Difference, DifferenceKind, Resolution, Selection, Signoff,
};

use crate::{Filing, FilingError, Particulars};

/// Differences are marked this many at a time, so that a request which is cut off loses little.
const BATCH: usize = 100;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Recorded {
    pub recorded: u64,
    /// Recorded in some other way since the comparison.
    pub already_known: u64,
    /// The file gives no amount or more than is left, or the payment has changed since the comparison.
    pub skipped: u64,
}

impl Filing<'_> {
    /// For the stored differences with these `numbers`, or else for all that are open. Safe to repeat.
    pub async fn refunds(&self, numbers: Option<Vec<i64>>) -> Result<Recorded, FilingError> {
        self.refuse_if_doubted()?;
        let chosen = numbers.as_ref().map(Vec::len);
        let open = self.open(DifferenceKind::Refund, numbers).await?;
        let mut counts = Recorded::default();
        for batch in open.chunks(BATCH) {
            let mut done = Vec::new();
            for difference in batch {
                match self.refund(difference).await? {
                    Some(Acted::Done) => counts.recorded += 1,
                    Some(Acted::AlreadyDone) => counts.already_known += 1,
                    None => continue,
                }
                done.push(difference.number);
            }
            let selection = Selection {
                numbers: Some(done),
                ..Selection::default()
            };
            let comparisons = self.ledger.comparisons();
            (comparisons.resolve(self.comparison, &selection, Resolution::Filed, self.signoff))
                .await?;
        }
        counts.skipped =
            chosen.unwrap_or(open.len()) as u64 - counts.recorded - counts.already_known;
        Ok(counts)
    }

    /// `None` if a person must look at the payment.
    async fn refund(&self, difference: &Difference) -> Result<Option<Acted>, ActionError> {
        let particulars = Particulars::of(difference)?;
        let lacking = (difference.file_fen.zip(difference.ledger_fen))
            .and_then(|(file, ledger)| Fen::new(file - ledger));
        let (Some(id), Some(refunded_then), Some(lacking)) =
            (particulars.payment_id, particulars.refunded_fen, lacking)
        else {
            return Ok(None);
        };
        let Some(payment) = self.ledger.search().payment_by_id(id).await? else {
            return Ok(None);
        };
        match payment.refunded().fen() - refunded_then {
            0 => {}
            since => return Ok((since >= lacking.get()).then_some(Acted::AlreadyDone)),
        }
        // Next month's file may have a refund of the same size, and be given the same reason.
        let signoff = Signoff {
            submission: format!("{}/{}", self.signoff.submission, self.comparison.id),
            ..self.signoff.clone()
        };
        let (refund, seen_at) = (Decision::Refund(Some(lacking)), Some(payment.updated_at));
        match (self.ledger.actions())
            .decide_as_seen(id, seen_at, &refund, &signoff)
            .await
        {
            Err(error @ (ActionError::Ledger(_) | ActionError::NoReason)) => Err(error),
            acted => Ok(acted.ok()),
        }
    }
}
