//! From a settlement file's bytes to its orders. What is not understood is an error, never a guess.
//!
//! `forms` unpacks a file into rows, and `sheets` picks the sheets that list orders. `header` finds a sheet's columns, `table`
//! tells orders from totals and notes, and `signs` says what became of each order. `figures` checks what the file says
//! of itself, and `left_out` asks about what was not read.

mod amount;
mod bad_row;
mod cell;
mod error;
mod figures;
mod footers;
mod forms;
mod header;
mod headings;
mod id;
mod left_out;
mod marks;
mod records;
mod row;
mod sheet;
mod sheets;
mod signs;
mod statement;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod units;
mod words;

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

pub use bad_row::{BadRow, Cause};
pub use cell::narrow;
pub use error::{Column, Preview, ReadError, Unread};
pub use forms::Format;
pub use id::refuse_rounded_ids;
pub use left_out::{DoubtfulColumn, Worry};
pub use records::{Columns, Place, Record, RecordOptions, Records, RecordsError, read_records};
pub use statement::{
    Back, Kind, Layout, Line, Meaning, Proof, Spot, Statement, StatusCount, Warning, WholeRow,
};
pub use topup_config::{StatementLayout, Unit};

use crate::forms::Consumer;
use crate::sheets::Sheets;

type Result<T, E = ReadError> = std::result::Result<T, E>;

/// A settlement file. Its form is told from its content, never from its name.
#[derive(Clone)]
pub enum Input {
    Path(PathBuf),
    Bytes(Arc<Vec<u8>>),
}

impl Input {
    /// The same file, in a form that can be read more than once. A pipe is read into memory.
    pub fn lasting(self) -> Result<Self> {
        match &self {
            Self::Path(path) if !path.metadata()?.is_file() => {
                let bytes = forms::hold(File::open(path)?, forms::MAX_UNPACKED_BYTES)?;
                Ok(Self::Bytes(bytes.into()))
            }
            _ => Ok(self),
        }
    }

    fn pour(self, consumer: &mut dyn Consumer) -> Result<()> {
        match self.lasting()? {
            Self::Bytes(bytes) => forms::read(Cursor::new(&**bytes), consumer),
            Self::Path(path) => forms::read(BufReader::new(File::open(path)?), consumer),
        }
    }
}

/// What is known about a file before it is read.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub layout: StatementLayout,
    /// Whether the column to look for has our order ids, and not the platform's.
    pub key_is_our_order_id: bool,
    /// Whether the layout's unit is the channel's usual one, which a heading that names another must not yield to.
    pub unit_is_configured: bool,
    /// Rows that a person has found to be no payments.
    pub skip_rows: Vec<Spot>,
    pub bill: Bill,
    /// Lowers the number of orders that a file may have.
    pub max_orders: Option<usize>,
    /// Lowers how much of a workbook or an inner archive may be held in memory.
    pub max_held_bytes: Option<u64>,
    /// The rows that [`whole_rows`] gives, each by its line's sheet and row.
    pub keep_rows: BTreeSet<(u16, u64)>,
}

/// The platform's own figures for a file, from its bill.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bill {
    pub total_fen: Option<i64>,
    pub count: Option<i64>,
}

/// Reads the whole file, or else says what stopped it.
pub fn read(input: Input, reading: &Reading) -> Result<Statement, Box<Unread>> {
    let mut sheets = Sheets::new(reading);
    let poured = input.pour(&mut sheets);
    sheets.finish(poured)
}

/// Reads a file again, as far as the last of [`Reading::keep_rows`].
pub fn whole_rows(input: Input, reading: &Reading) -> Result<Vec<WholeRow>> {
    let mut sheets = Sheets::new(reading);
    input.pour(&mut sheets)?;
    Ok(sheets.into_whole_rows())
}

/// An amount of yuan as a person types it, such as `¥1,234.50`, in fen.
pub fn parse_yuan(text: &str) -> Result<i64, Cause> {
    amount::parse(text.trim(), Unit::Yuan)
}

impl FromStr for Spot {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (sheet, row) = text.rsplit_once(':').unwrap_or(("", text));
        Ok(Self {
            sheet: (!sheet.is_empty()).then(|| sheet.to_owned()),
            row: row
                .trim()
                .parse()
                .or(Err("a row is written as 12, or as SHEET:12"))?,
        })
    }
}
