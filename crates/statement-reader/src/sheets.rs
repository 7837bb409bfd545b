//! Looks for a header in each sheet of a workbook and each file of an archive, and reads the one that has it.

use std::path::Path;

use crate::cell::shorten;
use crate::header::{Candidates, Likelihood, SEARCHED_ROWS};
use crate::row::{Row, Sink};
use crate::table::Table;
use crate::{Preview, ReadError, Reading, Result, Statement, Unit, amount, id, units, words};

const PREVIEW_ROWS: usize = 6;
const PREVIEW_COLUMNS: usize = 64;
const POSSIBLE_IDS: usize = 20;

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
    hidden: Vec<String>,
    /// Of each sheet with no header: cells beside an amount, which make it a list of orders if they are like the ids read.
    possible_ids: Vec<(String, String)>,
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
            hidden: Vec::new(),
            possible_ids: Vec::new(),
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
            let name = sheet.name.clone().unwrap_or_default();
            let cells = sheet.rows_with_amounts().flatten();
            let ids = cells.filter(|cell| id::is_plausible(cell));
            let named = ids.take(POSSIBLE_IDS).map(|id| (name.clone(), id.clone()));
            self.possible_ids.extend(named);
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
        let known = statement.lines.first().map_or("", |line| &line.id);
        let mut alike = self.possible_ids.into_iter();
        if let Some((other, _)) = alike.find(|(_, id)| id::resembles(id, known)) {
            let both = sheet.name.into_iter().chain([other]);
            return Err(ReadError::SeveralSheets(both.collect()));
        }
        statement.layout.sheet = sheet.name;
        statement.layout.sheets_left = [self.without_orders, self.hidden].concat();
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
        if hidden && !is_wanted {
            self.hidden.extend(name.clone());
        }
        let stem = file.and_then(|file| Path::new(file).file_stem()?.to_str());
        self.current = is_wanted.then(|| Sheet {
            name,
            top: Vec::new(),
            likelihood: Likelihood::default(),
            likeliest: 0,
            title_unit: Ok(None),
            among_refunds: (sheet.into_iter().chain(stem)).find_map(words::lists_refunds)
                == Some(true),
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
    /// Even if its headings are not understood, a sheet counts that is named for refunds, or calls an id's row paid.
    fn lists_orders(&self) -> bool {
        let is_order = |cells: &[String]| {
            cells.iter().any(|cell| words::is_outcome(cell))
                && cells.iter().any(|cell| id::is_plausible(cell))
        };
        ((self.has_header || self.among_refunds) && self.top.len() > self.likeliest + 1)
            || (!self.has_header && self.rows_with_amounts().any(is_order))
    }

    /// Those with a number in another cell than their longest, which would be the id.
    fn rows_with_amounts(&self) -> impl Iterator<Item = &[String]> {
        let rows = self.top.iter().map(|(_, cells)| &**cells);
        rows.filter(|cells| {
            let longest = cells.iter().map(String::len).max();
            (cells.iter()).any(|cell| amount::is_numeric(cell) && Some(cell.len()) < longest)
        })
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
                    Some(bad) => Err(bad.into()),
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
