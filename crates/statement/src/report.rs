use serde::Serialize;
use topup_ledger::PaymentStatus;

use crate::{Day, Unit};

/// How a settlement file and the ledger differ. "Here" is the ledger, and "there" is the file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Report {
    pub game: String,
    pub channel: String,
    pub from: Option<Day>,
    pub to: Option<Day>,
    pub layout: Layout,
    /// Rows that name an order.
    pub rows: u64,
    /// Orders that both sides have, with the same amount.
    pub matched: u64,
    pub matched_fen: i64,
    /// Matched orders that still wait for an operator.
    pub matched_held: u64,
    /// Orders that neither side counts as paid: failed, free, or refunded on both.
    pub not_paid: u64,
    pub missing_here: Vec<MissingHere>,
    pub missing_there: Vec<MissingThere>,
    /// Missing there too, but past the million that are listed.
    pub missing_there_unlisted: u64,
    pub amount_differs: Vec<AmountDiffers>,
    pub duplicates: Vec<Duplicate>,
    pub refunds: Vec<Refund>,
    pub warnings: Vec<Warning>,
}

impl Report {
    pub fn is_clean(&self) -> bool {
        self.missing_here.is_empty()
            && self.missing_there.is_empty()
            && self.amount_differs.is_empty()
            && self.duplicates.is_empty()
            && self.refunds.is_empty()
    }
}

/// How the file was read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Layout {
    /// For a workbook.
    pub sheet: Option<String>,
    pub header_row: u64,
    pub id_column: String,
    pub amount_column: String,
    pub status_column: Option<String>,
    pub unit: Unit,
}

/// The file lists it as paid, and the ledger does not.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct MissingHere {
    pub row: u64,
    pub platform_order_id: String,
    pub amount_fen: i64,
    /// The file also gives it another amount, or a refund. [`crate::apply`] leaves it out.
    pub disputed: bool,
}

/// Paid within the period, and not in the file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct MissingThere {
    pub platform_order_id: String,
    pub amount_fen: i64,
    pub status: PaymentStatus,
    /// Milliseconds since the Unix epoch.
    pub paid_at_ms: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct AmountDiffers {
    pub row: u64,
    pub platform_order_id: String,
    /// Zero if the file says that the order was not paid.
    pub file_fen: i64,
    pub ledger_fen: i64,
}

/// A further row for an order. Only the first row is compared with the ledger.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Duplicate {
    pub row: u64,
    pub platform_order_id: String,
    pub amount_fen: i64,
    pub first_row: u64,
}

/// The file shows a refund of a payment that still stands in the ledger.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Refund {
    pub row: u64,
    pub platform_order_id: String,
    pub amount_fen: i64,
}

/// Something about the file that does not make it differ from the ledger.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Warning {
    /// Rows may have been cut or filtered out.
    TotalDiffers {
        row: u64,
        total_fen: i64,
        rows_fen: i64,
    },
    /// Rows under the header that are neither orders nor totals.
    RowsIgnored { first_row: u64, count: u64 },
}
