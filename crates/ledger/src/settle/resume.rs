//! Settles the payments that waited on a paused channel, oldest first, one page in each transaction.
//!
//! Each payment's claim is applied again, so it can match an order that was imported during the pause. A payment that
//! an import or an operator has decided meanwhile is left alone.

use std::collections::HashMap;

use sea_orm::{ActiveEnum, ColumnTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect};
use topup_telemetry::{metrics, trace};

use super::books::Books;
use super::load::Subject;
use super::post::post;
use crate::claims::Claim;
use crate::machine::{on_failed_release, on_release};
use crate::rows::Rows;
use crate::tables::payments::Column;
use crate::timed::Transaction;
use crate::{Outcome, Pauses, Payment, Position, Result, Source, games, pauses};

const PAGE: u64 = 500;
/// A forecast takes the game's lock for each page, so it stops after this many.
const FORECAST_PAGES: usize = 10;

/// What resuming would make of the oldest payments that wait.
pub type Forecast = Vec<Payment>;

impl Pauses<'_> {
    /// Settles the waiting payments of a resumed channel, and stops if the channel is paused again. It is safe to
    /// repeat, to interrupt and to run twice at once.
    pub async fn finish_resuming(self, channel: &str) -> Result<()> {
        let (mut size, mut is_hopeless) = (PAGE, false);
        loop {
            let attempt = || self.resume_page(channel, size, is_hopeless);
            (size, is_hopeless) = match self.ledger.in_turn(self.game, attempt).await {
                Ok(true) => return Ok(()),
                Ok(false) => (Ord::min(size * 2, PAGE), false),
                // Halve the page until the failing payment is alone. `is_hopeless` then holds it for an operator.
                Err(error) if error.is_caused_by_data() && !is_hopeless => {
                    tracing::warn!(game = self.game, channel, %error, "payments that waited can't be granted");
                    (size.div_ceil(2), size == 1)
                }
                Err(error) => return Err(error),
            };
        }
    }

    /// True if there is no more to do.
    async fn resume_page(self, channel: &str, size: u64, is_hopeless: bool) -> Result<bool> {
        let traceparent = &trace::traceparent(&tracing::Span::current());
        let txn = self.ledger.begin().await?;
        let game = games::lock(&txn, self.game).await?;
        let resumed = (game.pauses.iter()).find(|p| p.channel == channel && p.resumed_at.is_some());
        let Some(pause) = resumed else {
            return Ok(true);
        };
        let page = self
            .page(&txn, &game.merges.names_of(channel), None, size)
            .await?;
        let is_last = (page.len() as u64) < size;
        if is_last {
            pauses::end(&txn, pause).await?;
        }
        let (mut books, outcomes) = release(
            &txn,
            channel,
            &page,
            pause.resumed_at,
            is_hopeless,
            traceparent,
        )
        .await?;
        post(self.ledger, txn, &mut books).await?;
        for outcome in outcomes {
            metrics::SETTLED
                .with_label_values(&[&outcome.to_value()])
                .inc();
        }
        Ok(is_last)
    }

    /// Computes what resuming would do to the waiting payments, without writing anything.
    pub async fn forecast(self, channel: &str) -> Result<Forecast> {
        let (names, mut forecast) = (self.names_of(channel).await?, Forecast::new());
        for _ in 0..FORECAST_PAGES {
            let attempt = || async {
                let txn = self.ledger.begin().await?;
                games::lock(&txn, self.game).await?;
                let page = self
                    .page(&txn, &names, forecast.last().map(Position::of), PAGE)
                    .await?;
                let (books, _) = release(&txn, channel, &page, None, false, "").await?;
                let after = |payment| Some(books.payments[books.slot_of(payment)?].clone());
                Ok::<_, crate::LedgerError>(Vec::from_iter(page.iter().filter_map(after)))
            };
            let page = self.ledger.in_turn(self.game, attempt).await?;
            let is_last = (page.len() as u64) < PAGE;
            forecast.extend(page);
            if is_last {
                break;
            }
        }
        Ok(forecast)
    }

    async fn page(
        self,
        txn: &Transaction,
        names: &[String],
        after: Option<Position>,
        size: u64,
    ) -> Result<Vec<Payment>> {
        let (time, id) = after.map_or((i64::MIN, 0), |after| (after.created_at, after.id));
        let page = pauses::waiting(self.game, names)
            .filter(Column::CreatedAt.gte(time))
            .filter(ColumnTrait::gt(&Column::CreatedAt, time).or(ColumnTrait::gt(&Column::Id, id)))
            .order_by_asc(Column::CreatedAt)
            .order_by_asc(Column::Id)
            .limit(size);
        Ok(page.all(txn).await?)
    }
}

/// Applies the claims of `page` again, as if `channel` were not paused. With `is_hopeless`, holds each payment for an
/// operator instead.
///
/// The operator who resumed has not seen the claims that came after `resumed_at`, so those count towards the hourly
/// limit.
async fn release<'a>(
    txn: &Transaction,
    channel: &str,
    page: &[Payment],
    resumed_at: Option<i64>,
    is_hopeless: bool,
    traceparent: &'a str,
) -> Result<(Books<'a>, Vec<Outcome>)> {
    let mut claims: Vec<Claim> = Rows::of(page)
        .int("payment_id", |payment| payment.id)
        .text("outcome", |_| Outcome::Waiting.to_value())
        .find(txn, "claims")
        .await?;
    claims.sort_by_key(|claim| claim.received_at);
    let subjects = Vec::from_iter(page.iter().map(Subject::stored));
    let mut books = Books::open(txn, &subjects).await?;
    books.read_for_claims(txn, &claims, &[]).await?;
    for game in books.games.values_mut() {
        (game.pauses).retain(|p| p.resumed_at.is_none() && !p.covers(channel, &game.merges));
    }
    let latest = HashMap::<_, _>::from_iter(claims.iter().map(|claim| (claim.payment_id, claim)));
    let mut outcomes = Vec::with_capacity(page.len());
    for payment in page {
        let slot = books.slot_of(payment);
        let claim = latest.get(&payment.id).filter(|_| !is_hopeless);
        let (step, outcome) = match claim {
            Some(claim) => on_release(payment, claim, &books.known_of_claim(claim)),
            None => (on_failed_release(payment), Outcome::Held),
        };
        let source = claim.map_or(Source::Operator, |claim| claim.source);
        books.take(slot, step, source, traceparent)?;
        let is_unseen = |claim: &&&Claim| resumed_at.is_some_and(|at| claim.received_at > at);
        if let (Outcome::Granted, Some(claim)) = (outcome, claim.filter(is_unseen)) {
            books.count_grant(claim);
        }
        outcomes.push(outcome);
        if books.has_paused_a_channel() {
            break;
        }
    }
    Ok((books, outcomes))
}
