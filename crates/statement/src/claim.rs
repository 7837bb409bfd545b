//! What all of a file's rows for one order say together.

use topup_statement_reader::{Back, Kind, Line};

pub(crate) struct Claim<'a> {
    /// The row that says the order was paid, and that some of the money stayed.
    pub paid: Option<&'a Line>,
    pub refund: Option<Refunded<'a>>,
}

pub(crate) struct Refunded<'a> {
    /// The first row that tells of a refund.
    pub line: &'a Line,
    /// The sum of the refunds that have a figure.
    pub fen: i64,
    /// Some refund has no figure, so more than `fen` went back.
    pub is_more: bool,
}

impl<'a> Claim<'a> {
    /// `rows` are in order of kind, then row.
    pub fn of(rows: &'a [Line]) -> Self {
        let paid = rows.first().filter(|line| match (line.kind, line.back) {
            (Kind::Paid, _) | (Kind::Refunded, Back::Unstated) => true,
            (Kind::Refunded, Back::Fen(fen)) => fen < line.fen,
            _ => false,
        });
        let back = |line: &Line| match line.kind {
            Kind::Zero if paid.is_some() => Back::Unstated,
            _ => line.back,
        };
        let sum = |kind| {
            let lines = rows.iter().filter(|line| line.kind == kind);
            lines.fold(0, |sum: i64, line| match line.back {
                Back::Fen(fen) => sum.saturating_add(fen),
                _ => sum,
            })
        };
        // A payment's own row may sum up the refunds that other rows list one by one.
        let listed = sum(Kind::Refund);
        let fen = sum(Kind::Paid).max(sum(Kind::Refunded)).max(listed);
        let is_more = rows.iter().any(|line| {
            let is_summed_up = line.kind <= Kind::Refunded || listed < fen;
            back(line) == Back::Unstated && !(fen > 0 && is_summed_up)
        });
        let line = rows.iter().find(|line| back(line) != Back::Nothing);
        Self {
            paid,
            refund: line.map(|line| Refunded { line, fen, is_more }),
        }
    }
}
