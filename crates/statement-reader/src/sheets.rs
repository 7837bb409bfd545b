//! Looks for a header in each sheet of a workbook and each file of an archive, and reads the one that has it.

use crate::cell::shorten;
use crate::header::{Candidates, Likelihood, SEARCHED_ROWS};
use crate::row::{Row, Sink};
use crate::table::Table;
use crate::{Preview, ReadError, Reading, Result, Statement, Unit, units, words};

const PREVIEW_ROWS: usize = 6;
const PREVIEW_COLUMNS: usize = 64;

pub(crate) struct Sheets<'a> {
    pub reading: &'a Reading,
    /// The archive's file that is being read.
    pub file: Option<String>,
    current: Option<Sheet<'a>>,
    /// The sheet that lists orders, or else the one that comes closest.
    best: Option<Sheet<'a>>,
    names: Vec<String>,
    with_orders: Vec<String>,
    without_orders: Vec<String>,
}

struct Sheet<'a> {
    name: Option<String>,
    /// The first rows, down to a few under the header.
    top: Preview,
    /// Of the likeliest header, and its place in `top`.
    likelihood: Likelihood,
    likeliest: usize,
    title_unit: Result<Option<Unit>>,
    among_refunds: bool,
    has_header: bool,
    /// Until a header is found, the error says what the likeliest row lacks.
    table: Result<Table<'a>>,
}

impl<'a> Sheets<'a> {
    pub fn new(reading: &'a Reading) -> Self {
        Self {
            reading,
            file: None,
            current: None,
            best: None,
            names: Vec::new(),
            with_orders: Vec::new(),
            without_orders: Vec::new(),
        }
    }

    /// Notes a file of an archive that is no table.
    pub fn leave(&mut self, file: String) {
        self.without_orders.push(file);
    }

    fn close(&mut self) {
        let Some(sheet) = self.current.take() else {
            return;
        };
        if sheet.lists_orders() {
            self.with_orders
                .push(sheet.name.clone().unwrap_or_default());
        } else if !sheet.has_header && !sheet.top.is_empty() {
            self.without_orders.extend(sheet.name.clone());
        }
        let rank = |sheet: &Sheet| (sheet.lists_orders(), sheet.has_header, sheet.likelihood);
        if self
            .best
            .as_ref()
            .is_none_or(|best| rank(&sheet) > rank(best))
        {
            self.best = Some(sheet);
        }
    }

    pub fn preview(&mut self) -> Preview {
        self.close();
        let rows = self
            .best
            .iter()
            .flat_map(|best| best.top.iter().skip(best.likeliest));
        rows.take(PREVIEW_ROWS).cloned().collect()
    }

    pub fn finish(mut self) -> Result<Statement> {
        self.close();
        if self.with_orders.len() > 1 {
            return Err(ReadError::SeveralSheets(self.with_orders));
        }
        let Some(sheet) = self.best else {
            return Err(match self.reading.layout.sheet.clone() {
                Some(wanted) if !self.names.is_empty() => ReadError::NoSuchSheet {
                    wanted,
                    sheets: self.names,
                },
                _ if self.without_orders.is_empty() => ReadError::Empty,
                _ => ReadError::NotATable,
            });
        };
        let mut table = sheet.table?;
        table.check_titles(&sheet.top);
        let mut statement = table.finish()?;
        statement.layout.sheet = sheet.name;
        statement.layout.sheets_left = self.without_orders;
        Ok(statement)
    }
}

impl Sink for Sheets<'_> {
    fn begin(&mut self, sheet: Option<&str>, hidden: bool) -> bool {
        self.close();
        let file = self.file.as_deref();
        let name = match (file, sheet) {
            (Some(file), Some(sheet)) => Some(format!("{file}/{sheet}")),
            _ => file.or(sheet).map(str::to_owned),
        };
        self.names.extend(name.clone());
        let is_wanted = match self.reading.layout.sheet.as_deref() {
            Some(wanted) if name.is_some() => {
                [name.as_deref(), sheet].contains(&Some(wanted))
                    || (file == Some(wanted) && !hidden)
            }
            _ => !hidden,
        };
        self.current = is_wanted.then(|| Sheet {
            name,
            top: Vec::new(),
            likelihood: Likelihood::default(),
            likeliest: 0,
            title_unit: Ok(None),
            among_refunds: sheet.and_then(words::lists_refunds).unwrap_or(false),
            has_header: false,
            table: Err(ReadError::Empty),
        });
        is_wanted
    }

    fn push(&mut self, row: &Row) -> Result<bool> {
        let Some(sheet) = &mut self.current else {
            return Ok(false);
        };
        if row.cells.is_empty() {
            return Ok(true);
        }
        let is_previewed = |sheet: &Sheet| sheet.top.len() >= sheet.likeliest + PREVIEW_ROWS;
        if !sheet.has_header || !is_previewed(sheet) {
            let width = row.cells.last().map_or(0, |cell| cell.column + 1);
            let cells = (0..width.min(PREVIEW_COLUMNS)).map(|column| shorten(row.text(column)));
            sheet.top.push((row.number, cells.collect()));
        }
        if !sheet.has_header {
            sheet.search(row, self.reading);
            return Ok(sheet.has_header || sheet.top.len() < SEARCHED_ROWS);
        }
        match &mut sheet.table {
            // Of a second sheet with orders, the name is all that is needed.
            Ok(_) if !self.with_orders.is_empty() => Ok(false),
            Ok(table) => table.push(row).map(|()| true),
            Err(_) => Ok(!is_previewed(sheet)),
        }
    }
}

impl<'a> Sheet<'a> {
    /// A sheet that is named for refunds counts even if its headings are not understood.
    fn lists_orders(&self) -> bool {
        (self.has_header || self.among_refunds) && self.top.len() > self.likeliest + 1
    }

    /// Takes `row` as the header, or else as a title.
    fn search(&mut self, row: &Row, reading: &'a Reading) {
        let candidates = Candidates::of(row, reading);
        let absence = candidates.absence();
        let is_likeliest = absence.is_none() || candidates.likelihood() > self.likelihood;
        if is_likeliest {
            (self.likelihood, self.likeliest) = (candidates.likelihood(), self.top.len() - 1);
        }
        let Some(absence) = absence else {
            let title_unit = std::mem::replace(&mut self.title_unit, Ok(None));
            self.has_header = true;
            self.table = candidates.header(title_unit, reading).and_then(|header| {
                match row.swallowed_rows(header.width) {
                    Some(bad) => Err(ReadError::BadRows {
                        first: vec![bad],
                        count: 1,
                    }),
                    None => Ok(Table::new(header, self.among_refunds, reading)),
                }
            });
            return;
        };
        if is_likeliest {
            self.table = Err(absence);
        }
        if let Some(stated) = units::stated_unit(row)
            .transpose()
            .filter(|_| self.title_unit.is_ok())
        {
            self.title_unit = stated.map(Some);
        }
        if let [title] = &*row.cells {
            self.among_refunds = words::lists_refunds(title.text).unwrap_or(self.among_refunds);
        }
    }
}
