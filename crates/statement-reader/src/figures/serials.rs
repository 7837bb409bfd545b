//! A column that numbers the rows, such as 序号, shows a missing row as a gap.

use std::collections::HashMap;

use super::Listed;
use crate::{Spot, Warning};

/// Numbers that all are higher may be a database's, which start anywhere and have gaps of their own.
const HIGHEST_START: u32 = 100;

/// The numbers of one sheet, as runs that count up by one.
#[derive(Default)]
pub(crate) struct Serials(Vec<Run>);

struct Run {
    first: u32,
    last: u32,
    /// Of the first.
    row: u32,
}

impl Serials {
    /// A row that is no order, such as a subtotal, may have the next number, or something else in that cell.
    pub fn watch(&mut self, row: u64, cell: &str, is_order: bool) {
        let cell = crate::cell::narrow(cell);
        let Ok(number) = cell.trim_end_matches(".0").parse::<u32>() else {
            return;
        };
        match self.0.last_mut() {
            // A refund may share the number of the payment above it.
            Some(run) if matches!(number.checked_sub(run.last), Some(0 | 1)) => run.last = number,
            _ if is_order => self.0.push(Run {
                first: number,
                last: number,
                row: row.try_into().unwrap_or(u32::MAX),
            }),
            _ => {}
        }
    }
}

/// The rows may be in any order, and each page or sheet may start again. So each run must start the count, or go on from another's end.
pub(super) fn gap(sheets: &[Listed]) -> Option<Warning> {
    let mut runs = Vec::new();
    for listed in sheets {
        runs.extend(listed.figures.serials.0.iter().map(|run| (run, listed)));
    }
    runs.sort_unstable_by_key(|(run, _)| (run.first, run.row));
    let lowest = runs.first()?.0.first;
    let span = runs.iter().map(|(run, _)| run.last).max()? - lowest;
    let rows = runs
        .iter()
        .map(|(run, _)| u64::from(run.last - run.first) + 1);
    let start = match lowest {
        ..=HIGHEST_START => 1,
        _ if u64::from(span) < 2 * rows.sum::<u64>() => lowest,
        _ => return None,
    };
    let mut ends = HashMap::<u32, u32>::new();
    for (run, listed) in runs {
        if run.first > start {
            let number = run.first - 1;
            match ends.remove(&number) {
                Some(1) => {}
                Some(count) => _ = ends.insert(number, count - 1),
                None => {
                    let (sheet, row) = (listed.sheet.clone(), run.row.into());
                    let at = Spot { sheet, row };
                    return Some(Warning::NumberMissing { at, number });
                }
            }
        }
        *ends.entry(run.last).or_default() += 1;
    }
    None
}
