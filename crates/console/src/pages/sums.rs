//! Adds up totals.

use topup_ledger::Totals;

/// The sum of the rows that `keep` admits.
pub fn sum(rows: &[Totals], keep: impl Fn(&Totals) -> bool) -> Totals {
    rows.iter()
        .filter(|row| keep(row))
        .fold(Totals::default(), |sum, row| Totals {
            payments: sum.payments.saturating_add(row.payments),
            amount_fen: sum.amount_fen.saturating_add(row.amount_fen),
            coins: sum.coins.saturating_add(row.coins),
            reversals: sum.reversals.saturating_add(row.reversals),
            reversed_fen: sum.reversed_fen.saturating_add(row.reversed_fen),
            ..sum
        })
}
