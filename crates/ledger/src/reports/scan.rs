//! Walks payments, newest first, by merging ranges that each follow one index.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;
use std::num::ParseIntError;
use std::str::FromStr;

use sea_orm::{ColumnTrait, Condition, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select};

use crate::tables::payments::{Column, Entity};
use crate::{Payment, Result, ScopedLedger};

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

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.created_at, self.id)
    }
}

impl FromStr for Position {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (created_at, id) = text.split_once('_').unwrap_or_default();
        Ok(Self {
            created_at: created_at.parse()?,
            id: id.parse()?,
        })
    }
}

/// Some of the payments that a filter matches, as a query that one index serves.
pub(super) type Range = Select<Entity>;

struct Cursor {
    range: Range,
    before: Option<Position>,
    buffer: VecDeque<Payment>,
    exhausted: bool,
    is_sparse: bool,
}

impl Cursor {
    fn new(range: Range, before: Option<Position>, is_sparse: bool) -> Self {
        Self {
            range,
            before,
            buffer: VecDeque::new(),
            exhausted: false,
            is_sparse,
        }
    }

    /// With `since`, it reads nothing older, and may stay empty though the range has more.
    async fn refill(
        &mut self,
        ledger: &ScopedLedger,
        batch: usize,
        since: Option<i64>,
    ) -> Result<()> {
        if self.exhausted || !self.buffer.is_empty() {
            return Ok(());
        }
        let mut range = self.range.clone();
        if let Some(Position { created_at, id }) = self.before {
            let is_older = Condition::any()
                .add(Column::CreatedAt.lt(created_at))
                .add(Column::Id.lt(id));
            range = range
                .filter(Column::CreatedAt.lte(created_at))
                .filter(is_older);
        }
        let newest = range
            .apply_if(since, |range, time| {
                range.filter(Column::CreatedAt.gte(time))
            })
            .order_by_desc(Column::CreatedAt)
            .order_by_desc(Column::Id)
            .limit(batch as u64);
        self.buffer = newest.all(ledger.reader()).await?.into();
        self.exhausted = self.buffer.len() < batch && since.is_none();
        self.before = self.buffer.back().map(Position::of).or(self.before);
        Ok(())
    }
}

/// Holds one batch a range and no transaction, so an export of any size costs the same memory and blocks nothing.
pub struct PaymentScan {
    ledger: ScopedLedger,
    cursors: Vec<Cursor>,
    last: Option<Position>,
}

impl PaymentScan {
    /// The index of a `sparse` range may have many entries for each payment that is in the range.
    pub(super) fn new(
        ledger: &ScopedLedger,
        dense: Vec<Range>,
        sparse: Vec<Range>,
        before: Option<Position>,
    ) -> Self {
        let dense = dense
            .into_iter()
            .map(|range| Cursor::new(range, before, false));
        let sparse = sparse
            .into_iter()
            .map(|range| Cursor::new(range, before, true));
        Self {
            ledger: ledger.clone(),
            cursors: dense.chain(sparse).collect(),
            last: None,
        }
    }

    /// The next `count` payments, or fewer at the end.
    pub async fn take(&mut self, count: usize) -> Result<Vec<Payment>> {
        let (mut payments, is_first) = (Vec::new(), self.last.is_none());
        if is_first {
            self.read_first_page(count).await?;
        }
        while payments.len() < count {
            for cursor in self.cursors.iter_mut().filter(|_| !is_first) {
                cursor.refill(&self.ledger, count, None).await?;
            }
            let newest = self
                .cursors
                .iter_mut()
                .max_by_key(|cursor| cursor.buffer.front().map(Position::of));
            let Some(payment) = newest.and_then(|cursor| cursor.buffer.pop_front()) else {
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

    /// Reads every payment that may be among the first `count`.
    ///
    /// Once the ranges so far fill the page, a sparse one is read only as far back as the page goes. Otherwise one
    /// game's few reversals would be looked for among every game's, back to the start of the ledger.
    async fn read_first_page(&mut self, count: usize) -> Result<()> {
        let mut seen = BTreeSet::<Position>::new();
        for cursor in &mut self.cursors {
            let last_of_page = seen.iter().nth_back(count.saturating_sub(1));
            let since = last_of_page
                .filter(|_| cursor.is_sparse)
                .map(|position| position.created_at);
            cursor.refill(&self.ledger, count, since).await?;
            seen.extend(cursor.buffer.iter().map(Position::of));
        }
        Ok(())
    }
}
