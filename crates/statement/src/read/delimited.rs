//! CSV and TSV. The encoding and the separator are those under which a header appears.

use std::io::{self, Read, Seek};

use csv::{Reader, ReaderBuilder, StringRecord};

use super::cell::{is_digits, is_grouped, unguard};
use super::header::{self, Header, Row, SEARCHED_ROWS};
use super::table::Table;
use super::{Result, Statement, encoding};
use crate::{BadRow, Cause, Options, StatementError};

const SEPARATORS: [u8; 4] = *b",\t;|";
const SEARCHED_BYTES: u64 = 256 * 1024;

pub(super) fn read(mut file: impl Read + Seek, options: &Options) -> Result<Statement> {
    let mut readings = Vec::new();
    for encoding in encoding::candidates(&mut file, options)? {
        for separator in SEPARATORS {
            let start = encoding::decode(&mut file, encoding)?.take(SEARCHED_BYTES);
            readings.push((encoding, separator, Records::new(start, separator).top()));
        }
    }
    // Reversed, so that the first of equals wins.
    let likeliest = readings
        .iter()
        .rev()
        .max_by_key(|(.., top)| header::likelihood(top, options));
    let (encoding, separator, top) = likeliest.ok_or(StatementError::Empty)?;
    let mut table = match header::find(top, options) {
        Ok(header) => Table::new(header),
        Err(_)
            if top
                .iter()
                .flat_map(|(_, cells)| cells)
                .any(|cell| cell.contains('\0')) =>
        {
            return Err(StatementError::NotATable);
        }
        Err(error) => return Err(error),
    };

    let mut records = Records::new(encoding::decode(&mut file, encoding)?, *separator);
    while let Some(row) = records.advance()? {
        let cells: Vec<_> = records.record.iter().collect();
        let swallower = cells
            .iter()
            .find(|cell| swallows_rows(cell, *separator, table.header.width));
        match swallower.filter(|_| row > table.header.layout.header_row) {
            Some(cell) => table.refuse(BadRow::new(row, cell, Cause::UnclosedQuote)),
            None => table.push(row, &cells, overflow(row, &cells, &table.header)),
        }
    }
    table.finish()
}

struct Records<R> {
    reader: Reader<R>,
    record: StringRecord,
    row: u64,
    breaks_in_cells: u64,
}

impl<R: Read> Records<R> {
    fn new(text: R, separator: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        builder
            .has_headers(false)
            .flexible(true)
            .delimiter(separator);
        Self {
            reader: builder.from_reader(text),
            record: StringRecord::new(),
            row: 0,
            breaks_in_cells: 0,
        }
    }

    /// Reads a record, and gives its row as a spreadsheet would number it.
    fn advance(&mut self) -> io::Result<Option<u64>> {
        if !self.reader.read_record(&mut self.record)? {
            return Ok(None);
        }
        let text = self.record.as_slice();
        if text.contains('\n') {
            self.breaks_in_cells += text.matches('\n').count() as u64;
        }
        // A quote that is still open at the end of the file leaves its record without a line end to count.
        let counted = self.reader.position().line() - 1 - self.breaks_in_cells;
        self.row = counted.max(self.row + 1);
        Ok(Some(self.row))
    }

    fn top(mut self) -> Vec<Row> {
        let mut rows = Vec::new();
        while rows.len() < SEARCHED_ROWS {
            match self.advance() {
                Ok(Some(_)) if unguard(self.record.as_slice()).is_empty() => {}
                Ok(Some(row)) => rows.push((row, self.record.iter().map(String::from).collect())),
                // The search may end inside a character. A real fault comes up again in the full reading.
                Ok(None) | Err(_) => break,
            }
        }
        rows
    }
}

/// A remark may have several lines, but none that looks like a whole row.
fn swallows_rows(cell: &str, separator: u8, width: usize) -> bool {
    let is_row = |line: &str| {
        let cells = || line.split(char::from(separator));
        cells().count() >= width
            && cells().any(|cell| cell.ends_with(|c: char| c.is_ascii_digit() || c == '"'))
    };
    cell.contains('\n') && cell.lines().skip(1).any(is_row)
}

/// An unquoted `1,234.50` would otherwise be read as one yuan.
fn overflow(row: u64, cells: &[&str], header: &Header) -> Option<BadRow> {
    let extra = cells
        .get(header.width..)
        .filter(|extra| !extra.is_empty())?;
    let amount = cells[header.amount].trim_start_matches(|c: char| !c.is_ascii_digit());
    let next = cells[header.amount + 1];
    let thousands = next.split_once('.').map_or(next, |(whole, _)| whole);
    let split = is_digits(amount) && is_grouped(&format!("{amount},{thousands}"), ',');
    let value = if split {
        next
    } else {
        extra.iter().find(|cell| !unguard(cell).is_empty())?
    };
    Some(BadRow::new(row, value, Cause::TooManyCells))
}
