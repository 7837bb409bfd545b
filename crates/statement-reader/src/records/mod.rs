//! Reads a table whose headings are fixed, a row at a time, for `topup import`. Nothing is guessed, and no row is kept.

mod extras;
mod record;

use std::collections::BTreeSet;

use self::extras::Extra;
pub use self::record::Record;
use crate::cell::shorten;
use crate::forms::{Consumer, Likelihood};
use crate::id::Rounding;
use crate::row::{Row, Sink};
use crate::table::is_total_label;
use crate::{Input, ReadError};

/// The headings that a table may have.
pub struct Columns {
    /// It must have one of each group.
    pub needed: &'static [&'static [&'static str]],
    pub optional: &'static [&'static str],
}

#[derive(Clone, Debug, Default)]
pub struct RecordOptions {
    /// Empty for all of them.
    pub sheets: Vec<String>,
    pub encoding: Option<String>,
    pub ignore_columns: Vec<String>,
}

/// Where a row is. [`Records::name_of`] says it in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    sheet: u32,
    row: u32,
}

/// What is known of a file once it has been read.
#[derive(Debug, Default)]
pub struct Records {
    /// Those that were read. A text file is one sheet with no name.
    sheets: Vec<String>,
    /// The headings that are none of the table's.
    pub left_out: BTreeSet<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum RecordsError {
    #[error(transparent)]
    File(#[from] ReadError),
    #[error("{0}")]
    Table(String),
}

/// Takes a row, or what is wrong with its shape, and says whether more are wanted.
type Take<'a> = &'a mut dyn FnMut(Place, Result<&Record, String>) -> bool;

struct Header {
    known: Vec<(&'static str, usize)>,
    extras: Vec<Extra>,
    width: usize,
    /// Of the rows so far, in fen, to check a row of totals by.
    sum: i64,
}

struct Reader<'a> {
    columns: &'a Columns,
    options: &'a RecordOptions,
    take: Take<'a>,
    records: Records,
    file: Option<String>,
    /// The names by which each sheet could have been asked for.
    names: Vec<String>,
    header: Option<Header>,
    /// The first row of a sheet that has had no header yet.
    stray: Option<String>,
    roundings: Vec<(&'static str, Rounding)>,
    has_table: bool,
    fault: Option<String>,
}

pub fn read_records(
    input: Input,
    columns: &Columns,
    options: &RecordOptions,
    take: Take,
) -> Result<Records, RecordsError> {
    let ids = columns.all().filter(|name| name.ends_with("_id"));
    let mut reader = Reader {
        columns,
        options,
        take,
        records: Records::default(),
        file: None,
        names: Vec::new(),
        header: None,
        stray: None,
        roundings: ids.map(|name| (name, Rounding::default())).collect(),
        has_table: false,
        fault: None,
    };
    input.pour(&mut reader)?;
    reader.finish()
}

impl Columns {
    fn all(&self) -> impl Iterator<Item = &'static str> {
        (self.needed.iter().copied().flatten())
            .chain(self.optional)
            .copied()
    }

    fn named(&self, text: &str) -> Option<&'static str> {
        self.all().find(|name| name.eq_ignore_ascii_case(text))
    }

    fn list(&self) -> String {
        Vec::from_iter(self.needed.iter().map(|group| group.join(" or "))).join(", ")
    }
}

impl Records {
    pub fn name_of(&self, place: Place) -> String {
        match self.sheets.get(place.sheet as usize) {
            Some(sheet) if self.sheets.len() > 1 => format!("row {} of {sheet:?}", place.row),
            _ => format!("row {}", place.row),
        }
    }
}

impl Reader<'_> {
    fn place(&self, row: &Row) -> Place {
        Place {
            sheet: (self.records.sheets.len() as u32).saturating_sub(1),
            row: row.number.try_into().unwrap_or(u32::MAX),
        }
    }

    fn read_header(&mut self, row: &Row) -> Result<Header, String> {
        let (mut known, mut extras) = (Vec::new(), Vec::new());
        for cell in &row.cells {
            let is_ignored = (self.options.ignore_columns.iter())
                .any(|name| name.eq_ignore_ascii_case(cell.text));
            match self.columns.named(cell.text).filter(|_| !is_ignored) {
                Some(name) if known.iter().any(|(other, _)| *other == name) => {
                    return Err(format!("two columns are headed {name}"));
                }
                Some(name) => known.push((name, cell.column)),
                None => {
                    self.records.left_out.insert(shorten(cell.text));
                    extras.extend((!is_ignored).then(|| Extra::new(cell)));
                }
            }
        }
        let has = |name: &&str| known.iter().any(|(other, _)| other == name);
        if let Some(group) = self
            .columns
            .needed
            .iter()
            .find(|group| !group.iter().any(has))
        {
            return Err(format!(
                "no column is headed {}. The headings must include {}",
                group.join(" or "),
                self.columns.list()
            ));
        }
        let absent = Vec::from_iter(
            self.columns
                .optional
                .iter()
                .copied()
                .filter(|name| !has(name)),
        );
        extras
            .iter()
            .try_for_each(|extra| extra.check_heading(&absent))?;
        let filled = row.cells.last().map_or(0, |cell| cell.column + 1);
        Ok(Header {
            known,
            extras,
            width: row.width.unwrap_or(filled),
            sum: 0,
        })
    }

    /// False if no more rows are wanted.
    fn read_row(&mut self, row: &Row) -> Result<bool, String> {
        // The lines that a database's shell draws.
        if row
            .texts()
            .all(|text| text.len() > 2 && text.trim_matches(['+', '-', '|']).is_empty())
        {
            return Ok(true);
        }
        // Exports that were joined have a header each.
        if self.likelihood(row).0 == 2 {
            self.close_table();
            self.header = Some(self.read_header(row)?);
            (self.stray, self.has_table) = (None, true);
            return Ok(true);
        }
        let place = self.place(row);
        let Some(header) = &mut self.header else {
            let cells = Vec::from_iter(row.texts().take(12).map(shorten));
            let fault = format!(
                "{cells:?} is no header. The headings must include {}",
                self.columns.list()
            );
            // A title is a single cell.
            return match cells.len() {
                1 => {
                    self.stray
                        .get_or_insert(format!("{}: {fault}", self.records.name_of(place)));
                    Ok(true)
                }
                _ => Err(fault),
            };
        };
        let fen = (Record { row, header }).fen();
        let is_short = row.cells.len() < self.columns.needed.len().max(3);
        if is_short && row.texts().next().is_some_and(is_total_label) {
            return match fen == Some(header.sum) {
                true => Ok(true),
                false => Err(
                    "this total is not the sum of the amounts above it: rows may be missing".into(),
                ),
            };
        }
        header.sum = header.sum.saturating_add(fen.unwrap_or(0));
        header.extras.iter_mut().for_each(|extra| extra.watch(row));
        let record = Record { row, header };
        for (name, rounding) in &mut self.roundings {
            rounding.watch(record.text(name));
        }
        Ok((self.take)(place, record.fault().map_or(Ok(&record), Err)))
    }

    fn close_table(&mut self) {
        let extras = self
            .header
            .take()
            .map(|header| header.extras)
            .unwrap_or_default();
        self.fault = self
            .fault
            .take()
            .or(extras.iter().find_map(|extra| extra.check_values().err()));
    }

    fn finish(mut self) -> Result<Records, RecordsError> {
        self.close_table();
        let is_unknown = |wanted: &&String| !self.names.contains(wanted);
        if let Some(fault) = self.fault.or(self.stray) {
            Err(RecordsError::Table(fault))
        } else if let Some(wanted) = self.options.sheets.iter().find(is_unknown) {
            Err(RecordsError::Table(format!(
                "the file has no sheet {wanted:?}, only {:?}",
                self.names
            )))
        } else if let Some((name, _)) = self.roundings.iter().find(|(_, ids)| ids.is_telling()) {
            Err(RecordsError::Table(format!(
                "every long {name} has zeros after its 15th digit, as when a spreadsheet has kept it as a number: export the file again, with ids as text"
            )))
        } else if self.has_table {
            Ok(self.records)
        } else {
            Err(ReadError::Empty.into())
        }
    }

    fn is_wanted(&self, names: &[&str]) -> bool {
        let wanted = &self.options.sheets;
        wanted.is_empty() || wanted.iter().any(|wanted| names.contains(&wanted.as_str()))
    }
}

impl Sink for Reader<'_> {
    fn begin(&mut self, sheet: Option<&str>, _: bool) -> bool {
        self.close_table();
        self.fault = self.fault.take().or(self.stray.take());
        let parts = Vec::from_iter(self.file.as_deref().into_iter().chain(sheet));
        let name = parts.join("/");
        let names = [&parts[..], &[&name]].concat();
        let is_wanted = self.fault.is_none() && self.is_wanted(&names);
        let names = BTreeSet::from_iter(names.into_iter().map(str::to_owned));
        self.names.extend(names);
        self.records.sheets.extend(is_wanted.then_some(name));
        is_wanted
    }

    fn push(&mut self, row: &Row) -> crate::Result<bool> {
        if row.cells.is_empty() {
            return Ok(true);
        }
        Ok(self.read_row(row).unwrap_or_else(|fault| {
            self.fault = Some(format!(
                "{}: {fault}",
                self.records.name_of(self.place(row))
            ));
            false
        }))
    }
}

impl Consumer for Reader<'_> {
    fn encoding(&self) -> Option<&str> {
        self.options.encoding.as_deref()
    }

    fn likelihood(&self, row: &Row) -> Likelihood {
        let named = row
            .texts()
            .filter(|text| self.columns.named(text).is_some());
        (named.take(2).count(), row.cells.len())
    }

    fn enter(&mut self, file: &str) {
        self.file = Some(file.to_owned());
    }

    fn leave(&mut self, why: ReadError) -> crate::Result<()> {
        let file = self.file.as_deref().unwrap_or_default();
        if self.fault.is_none() && self.is_wanted(&[file]) {
            self.fault = Some(format!(
                "{file:?}: {why}. Name the files to read with --sheet"
            ));
        }
        Ok(())
    }
}
