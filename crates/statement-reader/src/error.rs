use std::{fmt, io};

use zip::result::ZipError;

use crate::bad_row::describe;
use crate::{BadRow, DoubtfulColumn, Format, Meaning, StatusCount};

/// A file that was not read, with enough of it to ask a person about.
#[derive(Debug, thiserror::Error)]
#[error("{}{error}", sheet.as_ref().map(|sheet| format!("in {sheet:?}, ")).unwrap_or_default())]
pub struct Unread {
    pub error: ReadError,
    /// The one at fault, if several were read.
    pub sheet: Option<String>,
    pub preview: Preview,
}

impl Unread {
    pub fn new(error: ReadError, sheet: Option<String>, preview: Preview) -> Box<Self> {
        Box::new(Self {
            error,
            sheet,
            preview,
        })
    }
}

const FORMATS: &str =
    "CSV, TSV, XLSX, XLS, HTML and Excel 2003 XML are read, also from a zip or gzip";

/// The likeliest header and the first rows under it, each with its number. Long cells are cut short.
pub type Preview = Vec<(u64, Vec<String>)>;

/// Why a file was not read. It is read whole or not at all.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("the file can't be read: {0}")]
    Io(io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("the file holds no table: {FORMATS}")]
    NotATable,
    #[error("the file is in the {0} format, which topup does not read: {FORMATS}")]
    Unsupported(Format),
    #[error(
        "{file:?} is in the {format} format, which topup does not read: save it as XLSX or CSV, or choose the other files with --sheet"
    )]
    UnsupportedPart { file: String, format: Format },
    #[error(
        "the file is cut short: it ends at row {row}, and its table or workbook is never closed"
    )]
    Unclosed { row: u64 },
    #[error("the file has a password: unpack or save it with none")]
    Locked,
    #[error("the file is damaged or cut short: {0}")]
    Broken(String),
    #[error("the file is too large once unpacked: export it as plain CSV, or a shorter period")]
    TooLarge,
    #[error("the file has more than {0} orders: export a shorter period")]
    TooManyOrders(usize),
    #[error("row {row} is too large: it may have a quote or a tag that is never closed")]
    RowTooLarge { row: u64 },
    #[error("{0:?} is not the name of an encoding: try utf-8, gb18030, utf-16le or big5")]
    UnknownEncoding(String),
    #[error("the file has no sheet {wanted:?}, only {sheets:?}")]
    NoSuchSheet { wanted: String, sheets: Vec<String> },
    #[error(
        "the sheets or files {0:?} all list orders: choose with --sheet, which may be repeated, or compare them all as one with --sheet '*'"
    )]
    SeveralSheets(Vec<String>),
    #[error(
        "the name of {sheet:?} says that its orders are unpaid or tests: choose among the others, {others:?}, with --sheet. If they are real payments, give the name with --ignore-note"
    )]
    DisownedSheet { sheet: String, others: Vec<String> },
    #[error(
        "no header row has {} {column} column; the likeliest is row {row}, with {headings:?}: name the column with {}",
        if matches!(column, Column::Id | Column::Amount) { "an" } else { "the" },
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
    #[error("row {row}: {text:?} names a unit other than yuan or fen (see --unit)")]
    ForeignUnit { row: u64, text: String },
    /// `first` holds the first few of `count` rows.
    #[error("{}", describe(first, *count))]
    BadRows { first: Vec<BadRow>, count: u64 },
    #[error(
        "{}Name the values that mean paid or refunded, as in --paid HEADING=VALUE or --refunded HEADING=VALUE. \
         If the column does not bear on the payments, give --ignore-column HEADING.",
        String::from_iter(.0.iter().map(|doubt| format!("{doubt}\n")))
    )]
    DoubtfulColumns(Vec<DoubtfulColumn>),
    /// `row` is the first of `count` rows, and `values` are its statuses.
    #[error(
        "row {row}: {values:?} does not say whether the order was paid. Rows in doubt: {count}. The file has:\n{}\
         Name each value that means paid with --paid, and any code for a refund with --refunded. The others then mean unpaid.",
        list(found)
    )]
    UnclearStatus {
        row: u64,
        values: String,
        count: u64,
        found: Vec<StatusCount>,
    },
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<ZipError> for ReadError {
    fn from(error: ZipError) -> Self {
        match error {
            ZipError::CompressionMethodNotSupported(_) => Self::Unsupported(Format::OTHER_ZIP),
            error => Self::broken(error),
        }
    }
}

impl From<BadRow> for ReadError {
    fn from(bad: BadRow) -> Self {
        let first = vec![bad];
        Self::BadRows { first, count: 1 }
    }
}

impl ReadError {
    pub(crate) fn broken(error: impl fmt::Display) -> Self {
        Self::Broken(error.to_string())
    }
}

fn list(found: &[StatusCount]) -> String {
    let line = |status: &StatusCount| {
        let meaning = match status.meaning {
            Meaning::Paid => "paid",
            Meaning::Unpaid => "unpaid",
            Meaning::Refunded => "refunded",
            Meaning::Unknown => "not known",
        };
        let (column, rows) = (status.column.escape_debug(), status.rows);
        let noun = if rows == 1 { "row" } else { "rows" };
        format!(
            "  {column}: {:?} in {rows} {noun} ({meaning})\n",
            status.value
        )
    };
    found.iter().map(line).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Id,
    Amount,
    Status,
    Time,
    Player,
}

impl Column {
    fn flag(self) -> &'static str {
        match self {
            Self::Id => "--id-column",
            Self::Amount => "--amount-column",
            Self::Status => "--status-column",
            Self::Time => "--time-column",
            Self::Player => "--player-column",
        }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Id => "order id",
            Self::Amount => "amount",
            Self::Status => "status",
            Self::Time => "time",
            Self::Player => "player",
        })
    }
}
