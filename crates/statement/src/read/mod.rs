//! From a file's bytes to its orders. `delimited` and `workbook` yield rows of text, `header` finds the columns,
//! and `table` tells orders from totals and notes.

mod amount;
mod cell;
mod delimited;
mod encoding;
mod header;
mod id;
mod table;
#[cfg(test)]
mod tests;
mod workbook;

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek};

pub(crate) use id::refuse_rounded_ids;

use crate::{Input, Layout, Options, StatementError, Warning};

type Result<T, E = StatementError> = std::result::Result<T, E>;

#[derive(Debug)]
pub(crate) struct Statement {
    pub layout: Layout,
    /// In order of id, then kind, then row.
    pub lines: Vec<Line>,
    pub warnings: Vec<Warning>,
}

/// A row that names an order.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Line {
    pub id: Box<str>,
    pub kind: Kind,
    pub row: u64,
    /// Never negative.
    pub fen: i64,
    /// Set once the ledger is found to have this order.
    pub met: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Paid,
    Refund,
    NotPaid,
}

pub(crate) fn read(input: Input, options: &Options) -> Result<Statement> {
    let mut statement = match input {
        Input::Bytes(bytes) => read_from(Cursor::new(bytes), options),
        Input::Path(path) => {
            let mut file = File::open(path)?;
            if file.metadata()?.is_file() {
                read_from(BufReader::new(file), options)
            } else {
                // A pipe can be read only once.
                let mut bytes = Vec::new();
                file.read_to_end(&mut bytes)?;
                read_from(Cursor::new(bytes), options)
            }
        }
    }?;
    statement.lines.sort_unstable();
    Ok(statement)
}

fn read_from(mut file: impl BufRead + Seek, options: &Options) -> Result<Statement> {
    match file.fill_buf()? {
        [b'P', b'K', 3, 4, ..] => workbook::read(file, options),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(StatementError::OldOrLockedWorkbook),
        [b'%', b'P', b'D', b'F', ..] | [0x1f, 0x8b, ..] => Err(StatementError::NotATable),
        _ => delimited::read(file, options),
    }
}
