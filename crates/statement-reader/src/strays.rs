//! Watches the columns whose heading is not known. One that holds nothing but statuses or currencies must not be passed over.
//!
//! A single other value clears a column, so a role named 退款 stops nothing.

use std::collections::{BTreeMap, BTreeSet};

use crate::row::Row;
use crate::words::{self, Hint};
use crate::{BadRow, Cause, units};

pub(crate) struct Strays {
    /// The columns that are read, or that are known to hold something else.
    cleared: BTreeSet<usize>,
    /// The first cell of each other column that speaks against a payment.
    doubts: BTreeMap<usize, BadRow>,
}

impl Strays {
    pub fn beside(known: impl Iterator<Item = usize>) -> Self {
        Self {
            cleared: known.collect(),
            doubts: BTreeMap::new(),
        }
    }

    pub fn watch(&mut self, row: &Row, is_paid: bool) {
        for cell in &row.cells {
            if self.cleared.contains(&cell.column) {
                continue;
            }
            let cause = match words::hint(cell.text) {
                Hint::Harmless => continue,
                Hint::Doubt => Cause::UnreadStatus,
                Hint::Other if units::is_foreign_currency(cell.text) => Cause::ForeignCurrency,
                Hint::Other if units::is_yuan(cell.text) => continue,
                Hint::Other => {
                    self.cleared.insert(cell.column);
                    self.doubts.remove(&cell.column);
                    continue;
                }
            };
            if is_paid {
                let bad = || row.bad(cell.text, cause);
                self.doubts.entry(cell.column).or_insert_with(bad);
            }
        }
    }

    pub fn take_doubts(&mut self) -> impl Iterator<Item = BadRow> + use<> {
        std::mem::take(&mut self.doubts).into_values()
    }
}
