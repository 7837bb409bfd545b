use std::{fmt, io};

use serde::Serialize;
use topup_ledger::LedgerError;

/// Why there is no report. Nothing is compared unless the whole file can be read.
#[derive(Debug, thiserror::Error)]
pub enum StatementError {
    #[error("the file can't be read: {0}")]
    Io(io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("the file is not CSV, TSV or XLSX")]
    NotATable,
    #[error(
        "the file is an old .xls workbook or has a password: save it as XLSX or CSV, with none"
    )]
    OldOrLockedWorkbook,
    #[error("the file is not a readable XLSX workbook: {0}")]
    BrokenWorkbook(String),
    #[error("the workbook is too large once unpacked: save it as CSV")]
    WorkbookTooLarge,
    #[error("{0:?} is not the name of an encoding: try utf-8, gb18030, utf-16le or big5")]
    UnknownEncoding(String),
    #[error("the workbook has no sheet {wanted:?}, only {sheets:?}")]
    NoSuchSheet { wanted: String, sheets: Vec<String> },
    #[error("the sheets {0:?} all list orders: choose one with --sheet")]
    SeveralSheets(Vec<String>),
    #[error(
        "no header row has an {column} column; the likeliest is row {row}, with {headings:?}: name the column with {}",
        column.flag()
    )]
    NoColumn {
        column: Column,
        row: u64,
        headings: Vec<String>,
    },
    #[error("row {row}: the {column} could be in any of {headings:?}: choose one with {}", column.flag())]
    SeveralColumns {
        column: Column,
        row: u64,
        headings: Vec<String>,
    },
    #[error("row {row}: {text:?} names a unit other than yuan or fen")]
    ForeignUnit { row: u64, text: String },
    /// `first` holds the first few of `count` rows.
    #[error("{}", describe(first, *count))]
    BadRows { first: Vec<BadRow>, count: u64 },
    #[error("--from is after --to")]
    BackwardPeriod,
    #[error(transparent)]
    Ledger(#[from] LedgerError),
}

impl From<io::Error> for StatementError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Id,
    Amount,
}

impl Column {
    fn flag(self) -> &'static str {
        match self {
            Self::Id => "--id-column",
            Self::Amount => "--amount-column",
        }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Id => "order id",
            Self::Amount => "amount",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct BadRow {
    /// As a spreadsheet numbers it.
    pub row: u64,
    /// The start of the cell at fault.
    pub value: String,
    pub cause: Cause,
}

impl BadRow {
    pub(crate) fn new(row: u64, value: &str, cause: Cause) -> Self {
        let value = value.chars().take(60).collect();
        Self { row, value, cause }
    }
}

/// Reads on from the cell's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    #[error(
        "is an order id that a spreadsheet turned into scientific notation, which loses digits: export the file again, with ids as text"
    )]
    IdInScientificNotation,
    #[error(
        "is an order id that a spreadsheet kept as a number, which loses the digits after the 15th: export the file again, with ids as text"
    )]
    IdRounded,
    #[error(
        "is an order id that a spreadsheet formatted as a number, a date or an error: export the file again, with ids as text"
    )]
    IdReformatted,
    #[error(
        "is not an order id: it is too long, or has control characters or bytes of another encoding (see --encoding)"
    )]
    NotAnId,
    #[error("is an amount with no order id")]
    NoId,
    #[error("is an order id with no amount")]
    NoAmount,
    #[error("is not an amount such as 6, 19.90 or ¥1,234.50")]
    NotAnAmount,
    #[error("has a comma that does not separate thousands: write decimals with a point")]
    DecimalComma,
    #[error("has a fraction of a fen")]
    FractionOfFen,
    #[error("is written in yuan, but the column is read as fen (see --unit)")]
    YuanInFenColumn,
    #[error("is too large an amount")]
    AmountTooLarge,
    #[error(
        "makes more cells than the header has: a value with the separator in it, such as 1,234.50, needs quotes"
    )]
    TooManyCells,
    #[error("opens a quote that takes in the rows after it")]
    UnclosedQuote,
}

fn describe(first: &[BadRow], count: u64) -> String {
    let mut lines: Vec<_> = first
        .iter()
        .map(|bad| format!("row {}: {:?} {}", bad.row, bad.value, bad.cause))
        .collect();
    match count - first.len() as u64 {
        0 => {}
        more => lines.push(format!("and {more} more")),
    }
    lines.join("\n")
}
