//! Checks a file's totals against its rows. A total that fits no reading of them means that rows are missing.

use crate::{Back, Kind, Warning};

/// More totals than this in a row are not told apart.
const TOTALS_IN_A_GROUP: usize = 32;

/// What a total may be the sum of: the amounts as written, the paid ones, those with the refunded ones,
/// the refunds, and what is left after them.
#[derive(Clone, Copy, Default)]
struct Sums([i64; 5]);

impl Sums {
    fn since(self, earlier: Self) -> Self {
        Self(std::array::from_fn(|index| {
            self.0[index].saturating_sub(earlier.0[index])
        }))
    }

    fn has(self, total: i64) -> bool {
        self.0
            .iter()
            .any(|sum| sum.unsigned_abs() == total.unsigned_abs())
    }
}

/// Totals with no order between them. One must fit: the others may be of fees or of shares.
struct Group {
    above: Sums,
    /// Each one's row and amount.
    totals: Vec<(u64, i64)>,
}

#[derive(Default)]
pub(crate) struct Totals {
    sums: Sums,
    groups: Vec<Group>,
    is_in_group: bool,
    /// The last total of refunds, which must not pass just because the total beside it fits.
    of_refunds: Option<(u64, i64)>,
    /// All the money in the rows, whichever way it went.
    turnover: i64,
    /// The amount and the row of the largest total, share or fee.
    largest_part: (i64, u64),
}

impl Totals {
    /// The sum of the amounts as written, which is what a spreadsheet's SUM gives.
    pub fn written(&self) -> i64 {
        self.sums.0[0]
    }

    pub fn add_order(&mut self, kind: Kind, written: i64, back: Back) {
        let paid = if kind == Kind::Paid { written } else { 0 };
        let gross = if kind <= Kind::Refunded { written } else { 0 };
        let back = if let Back::Fen(fen) = back { fen } else { 0 };
        let parts = [written, paid, gross, back, gross.saturating_sub(back)];
        for (sum, part) in self.sums.0.iter_mut().zip(parts) {
            *sum = sum.saturating_add(part);
        }
        self.turnover = self.turnover.saturating_add(written.saturating_abs());
        self.is_in_group = false;
    }

    /// Notes a figure that comes from the rows in some way, and so can't be more than all of them.
    pub fn add_part(&mut self, row: u64, fen: i64) {
        self.largest_part = self.largest_part.max((fen, row));
    }

    /// Whether no order has come since the last total.
    pub fn is_in_group(&self) -> bool {
        self.is_in_group
    }

    pub fn add_total(&mut self, row: u64, fen: i64, is_of_refunds: bool) {
        if is_of_refunds && fen != 0 {
            self.of_refunds = Some((row, fen));
            return;
        }
        match self.groups.last_mut().filter(|_| self.is_in_group) {
            Some(group) if group.totals.len() == TOTALS_IN_A_GROUP => {}
            Some(group) => group.totals.push((row, fen)),
            None => self.groups.push(Group {
                above: self.sums,
                totals: vec![(row, fen)],
            }),
        }
        self.is_in_group = true;
    }

    pub fn misfit(&self) -> Option<Warning> {
        let (total_fen, row) = self.largest_part;
        let too_large = (total_fen > self.turnover).then_some(Warning::TotalDiffers {
            row,
            total_fen,
            rows_fen: self.written(),
        });
        self.wrong_sum().or(too_large)
    }

    /// The first total that is not for the section above it, the one below it, all above it or the whole file.
    fn wrong_sum(&self) -> Option<Warning> {
        let [.., rows_fen, _] = self.sums.0;
        if let Some((row, total_fen)) = self.of_refunds.filter(|(_, fen)| fen.abs() > rows_fen) {
            return Some(Warning::TotalDiffers {
                row,
                total_fen,
                rows_fen,
            });
        }
        self.groups.iter().enumerate().find_map(|(index, group)| {
            let before = (index.checked_sub(1)).map_or(Sums::default(), |i| self.groups[i].above);
            let after = self
                .groups
                .get(index + 1)
                .map_or(self.sums, |next| next.above);
            let spans = [
                group.above,
                group.above.since(before),
                after.since(group.above),
                self.sums,
            ];
            let fits = |(_, total): &(u64, i64)| spans.iter().any(|sums| sums.has(*total));
            // A total of nothing would fit any sum that happens to be empty.
            let mut telling = group
                .totals
                .iter()
                .filter(|(_, total)| *total != 0)
                .peekable();
            let &&(row, total_fen) = telling.peek()?;
            let is_above_all = group.above.0 == Sums::default().0;
            (!telling.any(fits)).then_some(Warning::TotalDiffers {
                row,
                total_fen,
                rows_fen: if is_above_all { self.sums } else { group.above }.0[0],
            })
        })
    }
}
