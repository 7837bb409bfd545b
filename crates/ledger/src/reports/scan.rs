//! Walks payments, newest first, by merging ranges that each follow one index.

use std::collections::VecDeque;

use super::Conditions;
use crate::{Ledger, Payment, Result, sql};

/// A place in the order of payments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub created_at: i64,
    pub id: i64,
}

impl Position {
    pub fn of(payment: &Payment) -> Self {
        Self {
            created_at: payment.created_at,
            id: payment.id,
        }
    }
}

/// Some of the payments that a filter matches.
pub(super) struct Range {
    /// The table, or a `WITH` query over it: whatever stands before `WHERE`.
    select: String,
    conditions: Conditions,
    before: Option<Position>,
    buffer: VecDeque<Payment>,
    exhausted: bool,
}

impl Range {
    pub fn new(select: String, conditions: Conditions, before: Option<Position>) -> Self {
        Self {
            select,
            conditions,
            before,
            buffer: VecDeque::new(),
            exhausted: false,
        }
    }

    async fn refill(&mut self, ledger: &Ledger, batch: usize) -> Result<()> {
        if self.exhausted || !self.buffer.is_empty() {
            return Ok(());
        }
        let mut conditions = self.conditions.clone();
        if let Some(before) = self.before {
            let (time, id) = (
                conditions.bind(before.created_at),
                conditions.bind(before.id),
            );
            conditions = conditions.and(&format!(
                "created_at <= {time} AND (created_at < {time} OR id < {id})"
            ));
        }
        let query = format!(
            "{} WHERE {} ORDER BY created_at DESC, id DESC LIMIT {batch}",
            self.select,
            conditions.sql()
        );
        self.buffer = sql::models(&ledger.reader, &query, conditions.values)
            .await?
            .into();
        self.exhausted = self.buffer.len() < batch;
        self.before = self.buffer.back().map(Position::of);
        Ok(())
    }
}

/// Holds one batch a range and no transaction, so an export of any size costs the same memory and blocks nothing.
pub struct PaymentScan {
    pub(super) ledger: Ledger,
    pub(super) ranges: Vec<Range>,
    pub(super) last: Option<Position>,
}

impl PaymentScan {
    /// The next `count` payments, or fewer at the end.
    pub async fn take(&mut self, count: usize) -> Result<Vec<Payment>> {
        let mut payments = Vec::new();
        while payments.len() < count {
            for range in &mut self.ranges {
                range.refill(&self.ledger, count).await?;
            }
            let newest = self
                .ranges
                .iter_mut()
                .max_by_key(|range| range.buffer.front().map(Position::of));
            let Some(payment) = newest.and_then(|range| range.buffer.pop_front()) else {
                break;
            };
            // Ranges may overlap, as when one text is both a player's and a role's id.
            let position = Some(Position::of(&payment));
            if std::mem::replace(&mut self.last, position) != position {
                payments.push(payment);
            }
        }
        Ok(payments)
    }
}
