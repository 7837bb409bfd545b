//! A row that stops the comparison, and why.

use serde::Serialize;

use crate::cell::shorten;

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
        let value = shorten(value);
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
    #[error("opens a quote that is not closed in its row")]
    UnclosedQuote,
    #[error("opens a tag or a comment that takes in the rows after it")]
    UnclosedTag,
    #[error("is in a row that may be an order, but whose cells are not under their headings")]
    Misplaced,
    #[error("looks like an order, but stands above the header")]
    AboveHeader,
    #[error("starts a table with other columns: save each table as a file of its own")]
    OtherHeader,
    #[error("says that the orders under it were not paid, but they have no statuses")]
    UnreadStatus,
    #[error("is not yuan, the only currency that the ledger has (see --ignore-column)")]
    ForeignCurrency,
    #[error(
        "is formatted as another currency than yuan. If the format is a mistake, give --unit yuan"
    )]
    ForeignFormat,
    #[error(
        "is an icon, an error or a formula with no result: open the file in a spreadsheet, and save its values"
    )]
    Unreadable,
    #[error("is struck through, though nothing says that its order is unpaid or refunded")]
    Struck,
    #[error("is where the file ends, in the middle of a row or a summary")]
    CutShort,
    #[error("opens a list whose end mark never comes")]
    ListNotEnded,
    #[error("says that the export failed or left rows out")]
    ExportFailed,
    #[error(
        "follows the last order and is not understood, so the export may have stopped early. If it is only a note, give its first words with --ignore-note"
    )]
    NotUnderstood,
    #[error("is not the unit that the amounts are read in (see --unit)")]
    OtherUnit,
}

impl Cause {
    /// Whether rows may be missing, which leaving this one out would hide.
    pub fn is_cut(self) -> bool {
        use Cause::*;
        matches!(
            self,
            UnclosedQuote | CutShort | ListNotEnded | ExportFailed | NotUnderstood
        )
    }
}

pub(crate) fn describe(first: &[BadRow], count: u64) -> String {
    let mut lines: Vec<_> = first
        .iter()
        .map(|bad| format!("row {}: {:?} {}", bad.row, bad.value, bad.cause))
        .collect();
    match count - first.len() as u64 {
        0 => {}
        more => lines.push(format!("and {more} more")),
    }
    lines.push(match first.iter().any(|bad| bad.cause.is_cut()) {
        true => "The file may be cut short: export or download it again.".into(),
        false => "Correct the file, or leave out a row that is no payment with --skip-row.".into(),
    });
    lines.join("\n")
}
