//! What a settlement file says.

use serde::{Serialize, Serializer};

use crate::Unit;

#[derive(Debug)]
pub struct Statement {
    pub layout: Layout,
    /// In order of id, then kind, then row.
    pub lines: Vec<Line>,
    /// Rows that were not paid, and were never given an id.
    pub unpaid_without_id: u64,
    pub statuses: Vec<StatusCount>,
    pub warnings: Vec<Warning>,
}

/// A row that names an order.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line {
    pub id: Box<str>,
    pub kind: Kind,
    pub row: u64,
    /// Never negative.
    pub fen: i64,
    pub back: Back,
    /// For the caller to set, once the ledger is found to have this order.
    pub met: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Paid,
    /// Its status says refunded. It is the payment's own row, unless another row is that.
    Refunded,
    /// A refund in a row of its own.
    Refund,
    /// Nothing was paid, and nothing says why. Beside a paid row, that is how some files show a refund.
    Zero,
    NotPaid,
}

/// How much of a payment a row says went back to the payer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Back {
    Nothing,
    Fen(i64),
    /// Some, as in 部分退款 with no figure.
    Unstated,
}

/// How the file was read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Layout {
    /// For a workbook or an archive.
    pub sheet: Option<String>,
    /// Other sheets or files, which are hidden or list no orders.
    pub sheets_left: Vec<String>,
    pub header_row: u64,
    pub id_column: String,
    pub amount_column: String,
    /// The first column of statuses.
    pub status_column: Option<String>,
    /// Every column that was read for a status, a type, a refund or a currency.
    pub weighed_columns: Vec<String>,
    #[serde(serialize_with = "as_text")]
    pub unit: Unit,
}

fn as_text<S: Serializer>(unit: &Unit, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(unit)
}

/// One value of a status or transaction-type column.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct StatusCount {
    pub column: String,
    pub value: String,
    /// What the value says by itself. A row's other columns count too.
    pub meaning: Meaning,
    pub rows: u64,
    /// How many of those rows were taken as paid.
    pub paid_rows: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Meaning {
    Paid,
    Unpaid,
    Refunded,
    Unknown,
}

/// Something about the file itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Warning {
    /// Rows may have been cut or filtered out, so the file can't be said to agree.
    TotalDiffers {
        row: u64,
        total_fen: i64,
        rows_fen: i64,
    },
    /// Rows under the header that have neither an order nor an amount.
    RowsIgnored { first_row: u64, count: u64 },
    /// Rows that were left out on request.
    RowsSkipped { first_row: u64, count: u64 },
}
