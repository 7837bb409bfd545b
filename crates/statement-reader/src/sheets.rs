//! Chooses among the sheets of a workbook and the files of an archive, and reads the chosen ones as one list.

use std::path::Path;

use crate::cell::{has_any, word};
use crate::figures::{self, Figures, Listed};
use crate::forms::{Consumer, Likelihood};
use crate::header::Candidates;
use crate::row::{KeptRow, Row, Sink};
use crate::sheet::Sheet;
use crate::table::{Origin, Part};
use crate::{ReadError, Reading, Result, Statement, Unread, WholeRow, footers, id, words};

const POSSIBLE_IDS: usize = 20;
const MAX_SHEETS: usize = 2000;
/// Parts of the name of a sheet that sums up the others.
const SUMMARY: &str = "汇总 彙總 总计 合计 总表 概览 结算单 封面 summary total overview";

/// A sheet with no orders, which may have figures.
struct Orderless {
    name: Option<String>,
    titles: Vec<KeptRow>,
    /// It is an empty list, and not a summary of the others.
    is_list: bool,
    is_chosen: bool,
}

pub(crate) struct Sheets<'a> {
    reading: &'a Reading,
    /// The archive's file that is being read.
    file: Option<String>,
    current: Option<Sheet<'a>>,
    /// If not, the current sheet is read only in case it sums up the chosen ones.
    is_chosen: bool,
    /// The current sheet is a whole file of an archive.
    is_file: bool,
    /// A sheet that was not chosen may have orders, which a summary would count.
    has_left_some: bool,
    with_orders: Vec<Sheet<'a>>,
    /// Of the other sheets, the one that comes closest.
    closest: Option<Sheet<'a>>,
    orderless: Vec<Orderless>,
    names: Vec<String>,
    /// For each of the layout's sheets, whether the file has it.
    found: Vec<bool>,
    /// Of each sheet with no header: cells beside an amount, which make it a list of orders if they are like the ids read.
    possible_ids: Vec<(String, String)>,
}

impl<'a> Sheets<'a> {
    pub fn new(reading: &'a Reading) -> Self {
        Self {
            reading,
            file: None,
            current: None,
            is_chosen: false,
            is_file: false,
            has_left_some: false,
            with_orders: Vec::new(),
            closest: None,
            orderless: Vec::new(),
            names: Vec::new(),
            found: vec![false; reading.layout.sheets.len()],
            possible_ids: Vec::new(),
        }
    }

    /// Whether the user has asked for more than one sheet.
    fn may_be_several(&self) -> bool {
        let chosen = &self.reading.layout.sheets;
        chosen.len() > 1 || chosen.iter().any(|name| name.contains('*'))
    }

    /// A hidden sheet is read only if it is named in full.
    fn choose(&mut self, names: &[Option<&str>], hidden: bool) -> bool {
        let mut is_chosen = self.found.is_empty() && !hidden;
        for (wanted, found) in self.reading.layout.sheets.iter().zip(&mut self.found) {
            let is_named = names
                .iter()
                .flatten()
                .any(|name| name == wanted || (!hidden && fits(wanted, name)))
                || (!hidden && self.file.as_ref().is_some_and(|file| fits(wanted, file)));
            (*found, is_chosen) = (*found || is_named, is_chosen || is_named);
        }
        is_chosen
    }

    fn close(&mut self) {
        let Some(mut sheet) = self.current.take() else {
            return;
        };
        sheet.close();
        if !self.is_chosen && (sheet.has_header() || sheet.lists_orders()) {
            self.has_left_some = true;
            return;
        } else if sheet.lists_orders() {
            return self.with_orders.push(sheet);
        }
        self.orderless.push(Orderless {
            name: sheet.origin.name.clone(),
            is_list: sheet.has_header() || (self.is_file && sheet.titles.is_empty()),
            titles: std::mem::take(&mut sheet.titles),
            is_chosen: self.is_chosen,
        });
        if !self.is_chosen {
            return;
        } else if !sheet.has_header() {
            let name = sheet.origin.name.clone().unwrap_or_default();
            let cells = sheet.rows_with_amounts().flatten();
            let ids = cells.filter(|cell| id::is_plausible(cell));
            let named = ids.take(POSSIBLE_IDS).map(|id| (name.clone(), id.clone()));
            self.possible_ids.extend(named);
        }
        let rank = |sheet: &Sheet| (sheet.has_header(), sheet.likelihood);
        if (self.closest.as_ref()).is_none_or(|closest| rank(&sheet) > rank(closest)) {
            self.closest = Some(sheet);
        }
    }

    pub fn into_whole_rows(mut self) -> Vec<WholeRow> {
        self.close();
        let tables = self
            .with_orders
            .into_iter()
            .filter_map(|sheet| sheet.table.ok());
        tables.flat_map(|table| table.whole_rows).collect()
    }

    /// `poured` says how the reading of the file's bytes ended.
    pub fn finish(mut self, poured: Result<()>) -> Result<Statement, Box<Unread>> {
        self.close();
        let mut sheets = std::mem::take(&mut self.with_orders);
        let names = Vec::from_iter(sheets.iter().filter_map(|sheet| sheet.origin.name.clone()));
        let is_several = sheets.len() > 1;
        sheets.extend(self.closest.take().filter(|_| sheets.is_empty()));
        let preview = sheets.first().map(Sheet::preview).unwrap_or_default();
        let stop = |error| Unread::new(error, None, preview.clone());
        poured.map_err(stop)?;
        let lacking =
            (self.reading.layout.sheets.iter().zip(&self.found)).find(|(_, found)| !**found);
        if let Some((wanted, _)) = lacking.filter(|_| !self.names.is_empty()) {
            let (wanted, sheets) = (wanted.clone(), self.names);
            return Err(stop(ReadError::NoSuchSheet { wanted, sheets }));
        } else if is_several && !self.may_be_several() {
            return Err(stop(ReadError::SeveralSheets(names)));
        }
        let disowned = sheets.iter().filter(|sheet| sheet.is_disowned(is_several));
        let disowned = Vec::from_iter(disowned.filter_map(|sheet| sheet.origin.name.clone()));
        if let Some(sheet) = disowned.first().cloned() {
            let others = Vec::from_iter(names.into_iter().filter(|it| !disowned.contains(it)));
            return Err(stop(ReadError::DisownedSheet { sheet, others }));
        }

        let mut parts = Vec::new();
        for sheet in sheets {
            let (preview, name) = (sheet.preview(), sheet.origin.name);
            let label = name.clone().filter(|_| is_several);
            let part = sheet.table.and_then(|table| table.finish(label.clone()));
            parts.push((
                name,
                part.map_err(|error| Unread::new(error, label, preview))?,
            ));
        }
        self.join(parts).map_err(stop)
    }

    fn join(self, parts: Vec<(Option<String>, Part)>) -> Result<Statement> {
        let names = Vec::from_iter(parts.iter().filter_map(|(name, _)| name.clone()));
        let is_several = parts.len() > 1;
        let mut orderless = self.orderless;
        orderless.retain(|it| it.is_chosen || !self.has_left_some);
        orderless.retain(|it| parts.iter().all(|(name, _)| *name != it.name));
        let (mut whole, mut listed) = (None::<Statement>, Vec::new());
        for (name, Part { statement, figures }) in parts {
            let sheet = name.filter(|_| is_several);
            listed.push(Listed {
                sheet,
                figures,
                is_list: true,
            });
            match &mut whole {
                Some(whole) => whole.append(statement),
                None => whole = Some(statement),
            }
        }
        let Some(mut whole) = whole else {
            return Err(if self.names.is_empty() {
                ReadError::Empty
            } else {
                ReadError::NotATable
            });
        };
        whole.lines.sort_unstable();
        let known = whole.lines.first().map_or("", |line| &line.id);
        let mut alike = self.possible_ids.into_iter();
        if let Some((other, _)) = alike.find(|(_, id)| id::resembles(id, known)) {
            return Err(ReadError::SeveralSheets([names, vec![other]].concat()));
        }

        let columns = listed[0].figures.columns.clone();
        for Orderless {
            name,
            titles,
            is_list,
            ..
        } in orderless
        {
            let mut figures = Figures::new(columns.clone());
            for row in titles.iter().map(KeptRow::row) {
                if !footers::is_ignored(&row, &self.reading.layout)
                    && !figures.take_summary_line(&row)
                {
                    figures.take(&row, false);
                }
            }
            listed.push(Listed {
                sheet: name,
                figures,
                is_list,
            });
        }
        let verdict = figures::check(&listed, self.reading.bill);
        whole
            .warnings
            .splice(..0, verdict.misfits.into_iter().chain(verdict.remarks));
        whole.proofs = verdict.proofs;
        whole.layout.sheet = names.first().cloned();
        whole.layout.sheets_left = self
            .names
            .into_iter()
            .filter(|name| !names.contains(name))
            .collect();
        whole.layout.sheets = names;
        Ok(whole)
    }
}

/// A `*` in `pattern` stands for any text.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name
        .strip_prefix(start)
        .and_then(|name| name.strip_suffix(end));
    let after = |inner| {
        middle
            .split('*')
            .try_fold(inner, |inner: &str, part| Some(inner.split_once(part)?.1))
    };
    inner.and_then(after).is_some()
}

impl Consumer for Sheets<'_> {
    fn encoding(&self) -> Option<&str> {
        self.reading.layout.encoding.as_deref()
    }

    fn likelihood(&self, row: &Row) -> Likelihood {
        Candidates::of(row, self.reading).likelihood()
    }

    fn max_held_bytes(&self) -> u64 {
        self.reading.max_held_bytes.unwrap_or(u64::MAX)
    }

    fn enter(&mut self, file: &str) {
        self.file = Some(file.to_owned());
    }

    fn leave(&mut self, why: ReadError) -> Result<()> {
        let file = self.file.clone().unwrap_or_default();
        match why {
            ReadError::Unsupported(format) if format.may_list_orders && self.choose(&[], false) => {
                Err(ReadError::UnsupportedPart { file, format })
            }
            _ => {
                self.has_left_some |=
                    matches!(why, ReadError::Unsupported(it) if it.may_list_orders);
                self.names.push(file);
                Ok(())
            }
        }
    }
}

impl Sink for Sheets<'_> {
    fn begin(&mut self, sheet: Option<&str>, hidden: bool) -> bool {
        self.close();
        let file = self.file.clone();
        let name = match (&file, sheet) {
            (Some(file), Some(sheet)) => Some(format!("{file}/{sheet}")),
            _ => file.as_deref().or(sheet).map(str::to_owned),
        };
        self.names.extend(name.clone());
        self.is_chosen = name.is_none() || self.choose(&[name.as_deref(), sheet], hidden);
        self.is_file = file.is_some() && sheet.is_none();
        let stem = file
            .as_ref()
            .and_then(|file| Path::new(file).file_stem()?.to_str());
        let titles = Vec::from_iter(sheet.into_iter().chain(stem).map(str::to_owned));
        let is_summary = |title: &String| has_any(SUMMARY, &word(title));
        let is_wanted = self.is_chosen || (!hidden && titles.first().is_some_and(is_summary));
        self.has_left_some |= !is_wanted && !hidden;
        let tables = self
            .with_orders
            .iter()
            .filter_map(|sheet| sheet.table.as_ref().ok());
        let origin = Origin {
            name,
            index: self.with_orders.len() as u16,
            earlier_orders: tables.map(|table| table.orders()).sum(),
            among_refunds: titles.iter().find_map(|it| words::lists_refunds(it)) == Some(true),
            titles,
        };
        self.current = is_wanted.then(|| Sheet::new(origin, self.reading));
        is_wanted
    }

    fn push(&mut self, row: &Row) -> Result<bool> {
        if self.names.len() > MAX_SHEETS {
            return Err(ReadError::TooLarge);
        }
        let needs_only_name =
            !self.is_chosen || (!self.with_orders.is_empty() && !self.may_be_several());
        let last_wanted = self.reading.keep_rows.last();
        match &mut self.current {
            None => Ok(false),
            Some(sheet)
                if last_wanted.is_some_and(|last| (sheet.origin.index, row.number) > *last) =>
            {
                Ok(false)
            }
            Some(_) if row.cells.is_empty() => Ok(true),
            Some(sheet) => {
                let wants_more = sheet.push(row, self.with_orders.last())?;
                Ok(wants_more && !(needs_only_name && sheet.has_header() && sheet.lists_orders()))
            }
        }
    }
}
