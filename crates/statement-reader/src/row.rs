//! A row as every form of file gives it. Only filled cells are kept, so a wide, empty sheet costs nothing.

use crate::cell::{is_among, is_digits, is_grouped, unguard};
use crate::id::SPREADSHEET_DIGITS;
use crate::{BadRow, Cause, Result};

/// The texts of cells that hold something, but nothing that can be read.
pub(crate) const NO_RESULT: &str = "#FORMULA";
pub(crate) const ICON: &str = "#ICON";
const ERRORS: &str = "#N/A #REF! #VALUE! #DIV/0! #NAME? #NUM! #NULL!";

/// Takes the rows of a file.
pub(crate) trait Sink {
    /// Starts a sheet, and says whether its rows are wanted. A text file is one sheet with no name.
    fn begin(&mut self, name: Option<&str>, hidden: bool) -> bool;

    /// Takes a row, and says whether more of this sheet is wanted.
    fn push(&mut self, row: &Row) -> Result<bool>;
}

pub(crate) struct Row<'a> {
    /// As a spreadsheet numbers it.
    pub number: u64,
    /// From left to right, and none empty.
    pub cells: Vec<Cell<'a>>,
    /// How many cells were written, in a form where one too many moves the rest.
    pub width: Option<usize>,
    pub separator: Option<char>,
    pub ending: Ending,
}

/// How a row of text ends. Only a file's last row can be other than closed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Closed,
    NoLineEnd,
    InQuote,
}

/// A row that outlives the reading of the next.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct KeptRow {
    pub number: u64,
    pub cells: Vec<(usize, String)>,
    pub width: Option<usize>,
}

impl KeptRow {
    pub fn row(&self) -> Row<'_> {
        let cells = self.cells.iter();
        Row {
            width: self.width,
            ..Row::new(
                self.number,
                cells.map(|(column, text)| (*column, &**text, Stored::Text)),
            )
        }
    }
}

/// Whether a cell has an icon, a spreadsheet's error, or a formula with no result.
pub(crate) fn is_unreadable(text: &str) -> bool {
    text.starts_with('#')
        && ([NO_RESULT, ICON].contains(&text) || is_among(ERRORS, text) || text.starts_with("###"))
}

pub(crate) struct Cell<'a> {
    pub column: usize,
    pub text: &'a str,
    pub stored: Stored,
}

/// How a workbook keeps a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stored {
    Text,
    Number,
    /// A number whose format shows another currency than yuan.
    Foreign,
    /// Text or a number that is struck through.
    Struck,
    /// A date, a truth value or an error.
    Other,
}

impl<'a> Row<'a> {
    pub fn new(number: u64, cells: impl IntoIterator<Item = (usize, &'a str, Stored)>) -> Self {
        let cell = |(column, text, stored)| Cell {
            column,
            text: unguard(text),
            stored,
        };
        let filled = cells.into_iter().map(cell);
        let mut cells = Vec::from_iter(filled.filter(|cell| !cell.text.is_empty()));
        cells.sort_by_key(|cell| cell.column);
        Self {
            number,
            cells,
            width: None,
            separator: None,
            ending: Ending::Closed,
        }
    }

    /// With at most `cells` cells, each of at most `bytes` bytes.
    pub fn keep(&self, cells: usize, bytes: usize) -> KeptRow {
        let keep = |cell: &Cell| {
            let end = cell.text.floor_char_boundary(bytes);
            (cell.column, cell.text[..end].to_owned())
        };
        KeptRow {
            number: self.number,
            cells: self.cells.iter().take(cells).map(keep).collect(),
            width: self.width,
        }
    }

    pub fn cell(&self, column: usize) -> Option<&Cell<'a>> {
        let found = self.cells.binary_search_by_key(&column, |cell| cell.column);
        found.ok().map(|index| &self.cells[index])
    }

    pub fn text(&self, column: usize) -> &'a str {
        self.cell(column).map_or("", |cell| cell.text)
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().map(|cell| cell.text)
    }

    pub fn bad(&self, value: &str, cause: Cause) -> BadRow {
        BadRow::new(self.number, value, cause)
    }

    /// What keeping the id in `column` as anything but text has done to it.
    pub fn id_damage(&self, column: usize) -> Option<BadRow> {
        let cell = self.cell(column)?;
        let cause = match cell.stored {
            Stored::Text | Stored::Struck => return None,
            Stored::Number if !is_digits(cell.text) => Cause::IdReformatted,
            Stored::Number if cell.text.len() > SPREADSHEET_DIGITS => Cause::IdRounded,
            Stored::Number => return None,
            Stored::Foreign | Stored::Other => Cause::IdReformatted,
        };
        Some(self.bad(cell.text, cause))
    }

    /// A remark may have several lines, but none that looks like a whole row of `width` cells.
    pub fn swallowed_rows(&self, width: usize) -> Option<BadRow> {
        let separator = self.separator?;
        let is_row = |line: &str| {
            let cells = || line.split(separator);
            // The last line has lost its trailing tabs to trimming.
            let is_wide = cells().count() >= if separator == '\t' { 2 } else { width };
            is_wide && cells().any(|cell| cell.ends_with(|c: char| c.is_ascii_digit() || c == '"'))
        };
        let swallows = |text: &&str| text.contains('\n') && text.lines().skip(1).any(is_row);
        let text = self.texts().find(swallows)?;
        Some(self.bad(text, Cause::UnclosedQuote))
    }

    /// Cells past the header's `width`. An unquoted `1,234.50` would otherwise be read as one yuan.
    pub fn overflow(&self, width: usize, amount_column: usize) -> Option<BadRow> {
        self.width.filter(|written| *written > width)?;
        let amount = (self.text(amount_column)).trim_start_matches(|c: char| !c.is_ascii_digit());
        let next = self.text(amount_column + 1);
        let thousands = next.split_once('.').map_or(next, |(whole, _)| whole);
        let is_split = is_digits(amount) && is_grouped(&format!("{amount},{thousands}"), ',');
        let value = if is_split {
            next
        } else {
            self.cells.iter().find(|cell| cell.column >= width)?.text
        };
        Some(self.bad(value, Cause::TooManyCells))
    }
}
