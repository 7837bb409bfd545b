//! Voids many payments. Each is one decision, with its own line in the audit log.

use topup_telemetry::trace;

use super::books::Books;
use super::load::Subject;
use super::operator::Desk;
use super::post::post;
use crate::{Acted, Action, ActionError, Actions, Decision, Money, Payment, Signoff, allowed};

/// Small, because the game's callbacks wait while a batch is voided.
const BATCH: usize = 100;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Voided {
    pub payments: i64,
    pub amount: Money,
}

impl Actions<'_> {
    /// Voids the payments `ids`, which must be distinct. It skips any that changed after `seen_at`, when the operator
    /// was shown them.
    ///
    /// If it stops halfway, another call finishes the work.
    pub async fn void_all(
        self,
        ids: &[i64],
        seen_at: i64,
        signoff: &Signoff,
    ) -> Result<Voided, ActionError> {
        signoff.check()?;
        let mut payments = self.search().payments_by_id(ids).await?;
        if payments.len() < ids.len() {
            return Err(ActionError::NotFound);
        }
        payments.sort_by(|one, other| one.game.cmp(&other.game));
        let mut voided = Voided::default();
        let games = payments.chunk_by(|one, other| one.game == other.game);
        for batch in games.flat_map(|of_game| of_game.chunks(BATCH)) {
            let attempt = || self.void_batch(batch, seen_at, signoff);
            for amount in self.whole.in_turn(&batch[0].game, attempt).await? {
                voided.payments += 1;
                voided.amount = voided.amount + amount;
            }
        }
        Ok(voided)
    }

    /// Gives the amount of each payment that it voided.
    async fn void_batch(
        self,
        batch: &[Payment],
        seen_at: i64,
        signoff: &Signoff,
    ) -> Result<Vec<Money>, ActionError> {
        let txn = self.whole.begin().await?;
        let subjects = Vec::from_iter(batch.iter().map(Subject::stored));
        let mut desk = Desk {
            books: Books::open(&txn, &subjects).await?,
            txn,
            signoff,
            traceparent: &trace::traceparent(&tracing::Span::current()),
        };
        let mut amounts = Vec::new();
        for stored in batch {
            let slot = desk.books.slot_of(stored).ok_or(ActionError::NotFound)?;
            let payment = &desk.books.payments[slot];
            let amount = payment.amount_fen;
            // A real payment may have taken the place of the record that the operator saw.
            let is_as_seen = payment.updated_at <= seen_at && payment.game == stored.game;
            if is_as_seen
                && allowed(payment, Action::Void, false).is_ok()
                && desk.decide(slot, &Decision::Void).await? == Acted::Done
            {
                amounts.push(amount);
            }
        }
        post(&self.whole, desk.txn, &mut desk.books).await?;
        Ok(amounts)
    }
}
