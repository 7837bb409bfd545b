//! What a settlement file says.

use std::fmt;
use std::num::NonZeroU32;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::Unit;

#[derive(Debug)]
pub struct Statement {
    pub layout: Layout,
    /// In order of id, then kind, then sheet and row.
    pub lines: Vec<Line>,
    /// Rows that were not paid, and were never given an id.
    pub unpaid_without_id: u64,
    pub statuses: Vec<StatusCount>,
    pub warnings: Vec<Warning>,
    /// The figures that show that no row is missing. Empty if nothing does.
    pub proofs: Vec<Proof>,
    /// The first day of the earliest month that a title names.
    pub month: Option<Date>,
}

impl Statement {
    /// Adds a further sheet's orders.
    pub(crate) fn append(&mut self, mut other: Self) {
        self.lines.append(&mut other.lines);
        self.unpaid_without_id += other.unpaid_without_id;
        self.warnings.append(&mut other.warnings);
        self.month = self.month.into_iter().chain(other.month).min();
        for status in other.statuses {
            let is_same =
                |it: &&mut StatusCount| (&it.column, &it.value) == (&status.column, &status.value);
            if let Some(known) = self.statuses.iter_mut().find(is_same) {
                known.rows += status.rows;
                known.paid_rows += status.paid_rows;
            } else {
                let beside = self
                    .statuses
                    .iter()
                    .rposition(|it| it.column == status.column);
                self.statuses
                    .insert(beside.map_or(self.statuses.len(), |at| at + 1), status);
            }
        }
        for (all, more) in [
            (
                &mut self.layout.weighed_columns,
                other.layout.weighed_columns,
            ),
            (&mut self.layout.columns_left, other.layout.columns_left),
        ] {
            let new = Vec::from_iter(more.into_iter().filter(|column| !all.contains(column)));
            all.extend(new);
        }
    }
}

/// A row, numbered as a spreadsheet does.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Spot {
    /// Only where there is more than one sheet to tell apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    pub row: u64,
}

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.sheet {
            Some(sheet) => write!(f, "row {} of {sheet:?}", self.row),
            None => write!(f, "row {}", self.row),
        }
    }
}

/// All that an order's row says.
#[derive(Debug)]
pub struct WholeRow {
    pub sheet: u16,
    pub row: u64,
    pub id: String,
    pub player: Option<String>,
    pub server: Option<String>,
    /// For each filled cell: a line break, its heading and its text.
    pub text: String,
}

/// A row that names an order.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line {
    pub id: Box<str>,
    pub kind: Kind,
    /// Its place in [`Layout::sheets`].
    pub sheet: u16,
    pub row: u64,
    /// Never negative.
    pub fen: i64,
    pub back: Back,
    /// The row's time in seconds since the Unix epoch, which fits where an `i64` would make every line larger.
    pub second: Option<NonZeroU32>,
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
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout {
    /// The first of `sheets`, which the columns below are of.
    pub sheet: Option<String>,
    /// The sheets, or the files of an archive, that were read.
    pub sheets: Vec<String>,
    /// The others, which are hidden, were not chosen or list no orders.
    pub sheets_left: Vec<String>,
    pub header_row: u64,
    pub id_column: String,
    pub amount_column: String,
    /// The first column of statuses.
    pub status_column: Option<String>,
    /// Every column that was read for a status, a type, a refund or a currency.
    pub weighed_columns: Vec<String>,
    pub time_column: Option<String>,
    pub player_column: Option<String>,
    /// The columns that were not read.
    pub columns_left: Vec<String>,
    #[serde(with = "as_text")]
    pub unit: Unit,
}

impl Layout {
    pub fn spot(&self, line: &Line) -> Spot {
        let sheet = self.sheets.get(usize::from(line.sheet));
        Spot {
            sheet: sheet.filter(|_| self.sheets.len() > 1).cloned(),
            row: line.row,
        }
    }
}

mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::Unit;

    pub fn serialize<S: Serializer>(unit: &Unit, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(unit)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Unit, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(Error::custom)
    }
}

/// One value of a status or transaction-type column.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatusCount {
    pub column: String,
    pub value: String,
    /// What the value says by itself. A row's other columns count too.
    pub meaning: Meaning,
    pub rows: u64,
    /// How many of those rows were taken as paid.
    pub paid_rows: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Meaning {
    Paid,
    Unpaid,
    Refunded,
    Unknown,
}

/// A figure that fits all the rows. With no row, it is from the platform's bill.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Proof {
    Count {
        #[serde(flatten)]
        at: Option<Spot>,
        count: i64,
    },
    Total {
        #[serde(flatten)]
        at: Option<Spot>,
        total_fen: i64,
    },
}

/// How JSON has the first of several rows.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Spot")]
struct FirstRow {
    sheet: Option<String>,
    #[serde(rename = "first_row")]
    row: u64,
}

/// Something about the file itself. A figure with no row is from the platform's bill.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Warning {
    TotalDiffers {
        #[serde(flatten)]
        at: Option<Spot>,
        total_fen: i64,
        rows_fen: i64,
    },
    CountDiffers {
        #[serde(flatten)]
        at: Option<Spot>,
        count: i64,
        rows: i64,
    },
    PagesMissing {
        #[serde(flatten)]
        at: Spot,
        pages: i64,
        found: i64,
    },
    /// The file says that it lists at most so many rows, and it has that many.
    LimitReached {
        #[serde(flatten)]
        at: Spot,
        limit: i64,
    },
    /// The file numbers its rows, and lacks the `number` before this row's.
    NumberMissing {
        #[serde(flatten)]
        at: Spot,
        number: u32,
    },
    /// A rounded figure, or one about an unknown part of the rows. The rows are enough for it.
    FigureUnchecked {
        #[serde(flatten)]
        at: Spot,
    },
    /// A figure that fits only if it takes in unpaid or refunded orders, and does not say that it does.
    FigureAmbiguous {
        #[serde(flatten)]
        at: Spot,
    },
    /// Rows whose day has not come. They are taken to have no time.
    TimesInFuture {
        #[serde(flatten, with = "FirstRow")]
        first: Spot,
        count: u64,
    },
    /// The file names a time zone that is not known, or more than one. Its rows are taken to have no times.
    ZoneUnknown {
        #[serde(flatten)]
        at: Spot,
    },
    /// Rows under the header that have neither an order nor a figure.
    RowsIgnored {
        #[serde(flatten, with = "FirstRow")]
        first: Spot,
        count: u64,
    },
    /// Rows that were left out on request, and the sum of their amounts.
    RowsSkipped {
        #[serde(flatten, with = "FirstRow")]
        first: Spot,
        count: u64,
        amount_fen: i64,
    },
}

impl Warning {
    /// Whether rows may have been cut or filtered out, so that the file can't be said to agree.
    pub fn is_difference(&self) -> bool {
        !matches!(
            self,
            Self::FigureUnchecked { .. }
                | Self::FigureAmbiguous { .. }
                | Self::TimesInFuture { .. }
                | Self::ZoneUnknown { .. }
                | Self::RowsIgnored { .. }
                | Self::RowsSkipped { .. }
        )
    }
}
