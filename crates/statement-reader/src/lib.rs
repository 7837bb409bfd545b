//! From a settlement file's bytes to its orders. What is not understood is an error, never a guess.
//!
//! `forms` unpacks a file into rows, and `sheets` picks the one sheet that lists orders. `header` finds its
//! columns, `table` tells orders from totals and notes, and `signs` says what became of each order.

mod amount;
mod bad_row;
mod cell;
mod error;
mod forms;
mod header;
mod headings;
mod id;
mod marks;
mod row;
mod sheets;
mod signs;
mod statement;
mod strays;
mod table;
#[cfg(test)]
mod tests;
mod units;
mod words;

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::PathBuf;
use std::sync::Arc;

pub use bad_row::{BadRow, Cause};
pub use error::{Column, Preview, ReadError, Unread};
pub use id::refuse_rounded_ids;
pub use statement::{Back, Kind, Layout, Line, Meaning, Statement, StatusCount, Warning};
pub use topup_config::{StatementLayout, Unit};

use crate::sheets::Sheets;

type Result<T, E = ReadError> = std::result::Result<T, E>;

/// A settlement file. Its form is told from its content, never from its name.
pub enum Input {
    Path(PathBuf),
    Bytes(Arc<[u8]>),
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
    pub skip_rows: Vec<u64>,
}

/// Reads the whole file, or else says what stopped it.
pub fn read(input: Input, reading: &Reading) -> Result<Statement, Box<Unread>> {
    let mut sheets = Sheets::new(reading);
    let poured = pour(input, &mut sheets);
    let preview = sheets.preview();
    let statement = poured.and_then(|()| sheets.finish());
    statement.map_err(|error| Box::new(Unread { error, preview }))
}

fn pour(input: Input, sheets: &mut Sheets) -> Result<()> {
    match input {
        Input::Bytes(bytes) => forms::read(Cursor::new(bytes), sheets),
        Input::Path(path) => {
            let file = File::open(path)?;
            if file.metadata()?.is_file() {
                return forms::read(BufReader::new(file), sheets);
            }
            // A pipe can be read only once.
            let bytes = forms::hold(file, forms::MAX_UNPACKED_BYTES)?;
            forms::read(Cursor::new(bytes), sheets)
        }
    }
}
