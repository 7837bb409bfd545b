//! One sheet: its titles, its one or two rows of headings, and the table under them.

use crate::cell::{shorten, word};
use crate::forms::{Likelihood, SEARCHED_ROWS};
use crate::header::Candidates;
use crate::headings::{self, Topic};
use crate::row::{KeptRow, Row};
use crate::table::{Origin, Table, is_total_label};
use crate::{Preview, ReadError, Reading, Result, Unit, amount, footers, id, units, words};

const PREVIEW_ROWS: usize = 6;
const PREVIEW_COLUMNS: usize = 64;
const MAX_HEADINGS: usize = 512;
const MAX_TITLE_BYTES: usize = 1024;

pub(crate) struct Sheet<'a> {
    reading: &'a Reading,
    pub origin: Origin,
    /// The first rows, down to a few under the header.
    top: Preview,
    /// The rows above the header, or the first rows if there is none.
    pub titles: Vec<KeptRow>,
    /// Of the likeliest header, and its place in `top`.
    pub likelihood: Likelihood,
    likeliest: usize,
    title_unit: Result<Option<Unit>>,
    /// The header, and any second row of it. The table opens once the row after the first has been seen.
    pub headings: Vec<KeptRow>,
    is_open: bool,
    has_rows: bool,
    /// Until a header is found, the error says what the likeliest row lacks.
    pub table: Result<Table<'a>>,
}

impl<'a> Sheet<'a> {
    pub fn new(origin: Origin, reading: &'a Reading) -> Self {
        Self {
            reading,
            origin,
            top: Vec::new(),
            titles: Vec::new(),
            likelihood: Likelihood::default(),
            likeliest: 0,
            title_unit: Ok(None),
            headings: Vec::new(),
            is_open: false,
            has_rows: false,
            table: Err(ReadError::Empty),
        }
    }

    pub fn has_header(&self) -> bool {
        !self.headings.is_empty()
    }

    pub fn preview(&self) -> Preview {
        self.top
            .iter()
            .skip(self.likeliest)
            .take(PREVIEW_ROWS)
            .cloned()
            .collect()
    }

    /// Takes a filled row, and says whether more are wanted. With no header of its own, it may go on from the sheet `before`.
    pub fn push(&mut self, row: &Row, before: Option<&Self>) -> Result<bool> {
        let is_previewed = self.top.len() >= self.likeliest + PREVIEW_ROWS;
        if !self.has_header() || !is_previewed {
            let width = row.cells.last().map_or(0, |cell| cell.column + 1);
            let cells = (0..width.min(PREVIEW_COLUMNS)).map(|column| shorten(row.text(column)));
            self.top.push((row.number, cells.collect()));
        }
        let goes_on =
            |before: &&Self| (before.table.as_ref()).is_ok_and(|table| table.could_be_order(row));
        if !self.has_header() {
            let Some(before) = before.filter(goes_on) else {
                self.search(row);
                return Ok(self.has_header() || self.top.len() < SEARCHED_ROWS);
            };
            self.headings.clone_from(&before.headings);
            self.title_unit = Ok(before.table.as_ref().ok().map(Table::unit));
            self.open();
        } else if !self.is_open {
            let is_heading = is_second_heading(row, &self.headings[0]);
            self.headings
                .extend(is_heading.then(|| row.keep(MAX_HEADINGS, MAX_TITLE_BYTES)));
            self.open();
            if is_heading {
                return Ok(true);
            }
        }
        self.has_rows = true;
        match &mut self.table {
            Ok(table) => table.push(row).map(|()| true),
            Err(_) => Ok(!is_previewed),
        }
    }

    pub fn close(&mut self) {
        if self.has_header() && !self.is_open {
            self.open();
        }
        if let Ok(table) = &mut self.table {
            table.check_titles(&self.titles);
        }
    }

    /// Even if its headings are not understood, a sheet counts that is named for refunds, or calls an id's row paid.
    pub fn lists_orders(&self) -> bool {
        let is_order = |cells: &[String]| {
            cells.iter().any(|cell| words::is_outcome(cell))
                && cells.iter().any(|cell| id::is_plausible(cell))
        };
        self.has_rows
            || (!self.has_header()
                && ((self.origin.among_refunds && self.top.len() > self.likeliest + 1)
                    || self.rows_with_amounts().any(is_order)))
    }

    /// Whether its name says that its orders are tests, or unpaid where no status says otherwise.
    pub fn is_disowned(&self, is_among_several: bool) -> bool {
        let disowns = |table: &Table, name: &str| {
            let subject = word(name);
            // A file's only sheet may be called "test" for any reason.
            let is_test = words::names_test(&subject) && (is_among_several || !subject.is_ascii());
            ((is_test && footers::disowns_rows(name))
                || (!table.has_statuses() && words::names_unpaid(name)))
                && !footers::is_text_ignored(name, &self.reading.layout)
        };
        (self.table.as_ref())
            .is_ok_and(|table| self.origin.titles.iter().any(|name| disowns(table, name)))
    }

    /// Those with a number in another cell than their longest, which would be the id.
    pub fn rows_with_amounts(&self) -> impl Iterator<Item = &[String]> {
        let rows = self.top.iter().map(|(_, cells)| &**cells);
        rows.filter(|cells| {
            let longest = cells.iter().map(String::len).max();
            (cells.iter()).any(|cell| amount::is_numeric(cell) && Some(cell.len()) < longest)
        })
    }

    /// Takes `row` as the header, or else as a title.
    fn search(&mut self, row: &Row) {
        let candidates = Candidates::of(row, self.reading);
        let absence = candidates.absence();
        let is_likeliest = absence.is_none() || candidates.likelihood() > self.likelihood;
        if is_likeliest {
            (self.likelihood, self.likeliest) = (candidates.likelihood(), self.top.len() - 1);
        }
        let Some(absence) = absence else {
            self.headings.push(row.keep(MAX_HEADINGS, MAX_TITLE_BYTES));
            if let Some(bad) = row.swallowed_rows(row.width.unwrap_or(usize::MAX)) {
                (self.table, self.is_open) = (Err(bad.into()), true);
            }
            return;
        };
        if is_likeliest {
            self.table = Err(absence);
        }
        self.titles.push(row.keep(PREVIEW_COLUMNS, MAX_TITLE_BYTES));
        if let Some(stated) = units::stated_unit(row)
            .transpose()
            .filter(|_| self.title_unit.is_ok())
        {
            self.title_unit = stated.map(Some);
        }
        if let [title] = &*row.cells {
            let among_refunds = &mut self.origin.among_refunds;
            *among_refunds = words::lists_refunds(title.text).unwrap_or(*among_refunds);
        }
    }

    /// Whether the `lower` headings only say the `upper` ones again in other words.
    fn is_translation(&self, upper: &KeptRow, lower: &KeptRow) -> bool {
        let columns = |row: &KeptRow| Vec::from_iter(row.cells.iter().map(|(column, _)| *column));
        columns(upper) == columns(lower)
            && Candidates::of(&lower.row(), self.reading)
                .absence()
                .is_none()
    }

    fn open(&mut self) {
        let joined = match (&*self.headings, self.titles.last()) {
            ([upper, lower], _) if self.is_translation(upper, lower) => {
                let is_english = upper.row().texts().all(str::is_ascii);
                if is_english { lower } else { upper }.clone()
            }
            ([upper, lower], _) => join(upper, lower, |_| true),
            // A row of groups above the header matters only where it changes what a column means.
            ([lower], Some(upper)) if is_row_of_groups(&upper.row()) => {
                let is_telling = |group: &str| {
                    headings::role(group).is_some_and(|role| role.is_of_refund())
                        || headings::topic(group) == Topic::Against
                };
                join(upper, lower, is_telling)
            }
            ([only, ..], _) => only.clone(),
            ([], _) => return,
        };
        let row = Row {
            number: self.headings[0].number,
            ..joined.row()
        };
        let candidates = Candidates::of(&row, self.reading);
        let title_unit = std::mem::replace(&mut self.title_unit, Ok(None));
        let header = match candidates.absence() {
            Some(absence) => Err(absence),
            None => candidates.header(title_unit, self.reading),
        };
        self.is_open = true;
        self.table = header.map(|header| {
            let mut table = Table::new(
                header,
                self.headings.clone(),
                self.origin.clone(),
                self.reading,
            );
            table.take_titles(&self.titles);
            table
        });
    }
}

fn is_row_of_groups(row: &Row) -> bool {
    row.cells.len() > 1
        && !row
            .texts()
            .any(|text| text.contains([':', '：']) || text.contains(|c: char| c.is_ascii_digit()))
}

/// An order has an amount, a total has its label, and a note starts at the left.
fn is_second_heading(row: &Row, header: &KeptRow) -> bool {
    let is_heading = |text: &str| {
        !amount::is_numeric(text)
            && !id::is_plausible(text)
            && !text.starts_with('#')
            && !words::is_outcome(text)
    };
    row.cells.iter().any(|cell| cell.column > 0)
        && row.texts().all(is_heading)
        && !is_total_label(row.cells[0].text)
        && !row.texts().eq(header.row().texts())
}

/// Each lower heading, after the upper one that reaches over it if that is `wanted`.
fn join(upper: &KeptRow, lower: &KeptRow, wanted: impl Fn(&str) -> bool) -> KeptRow {
    let below = lower.row();
    let alone =
        (upper.cells.iter()).filter(|(column, text)| below.cell(*column).is_none() && wanted(text));
    let joined = lower.cells.iter().map(|(column, text)| {
        let group = upper.cells.iter().rfind(|(start, _)| start <= column);
        match group
            .filter(|(start, group)| below.cell(*start).is_some() && wanted(group) && group != text)
        {
            Some((_, group)) => (*column, format!("{group} {text}")),
            None => (*column, text.clone()),
        }
    });
    KeptRow {
        number: upper.number,
        cells: alone.cloned().chain(joined).collect(),
        width: upper.width.max(lower.width),
    }
}
