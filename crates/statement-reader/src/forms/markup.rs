//! The two kinds of text that back offices name ".xls": a web page with a table, and Excel 2003 XML.
//!
//! Both come from templates, often with tags left open or an `&` not escaped, so both get HTML's forgiving tokenizer.

use std::collections::BTreeMap;
use std::io::Read;

use html5gum::{IoReader, StartTag, Token, Tokenizer};

use super::text::Ration;
use super::workbook::decimal;
use crate::row::{Row, Sink, Stored};
use crate::{BadRow, Cause, ReadError, Result};

pub(super) fn is_markup(start: &str) -> bool {
    let start = start.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let has_tag = |start: String| {
        let tags = ["<table", "<html", "<!doctype", "<?xml", "<workbook"];
        tags.iter().any(|tag| start.contains(tag))
    };
    start.starts_with('<') && has_tag(start.to_ascii_lowercase())
}

pub(super) fn read(text: impl Read, sink: &mut dyn Sink) -> Result<()> {
    let ration = Ration::new();
    let mut page = Page {
        sink,
        ration: &ration,
        is_wanted: None,
        is_workbook: false,
        in_table: false,
        in_aside: false,
        number: 0,
        row: None,
        cell: None,
        column: 0,
        spans: BTreeMap::new(),
        text: String::new(),
    };
    for token in Tokenizer::new(IoReader::new(ration.limit(text))) {
        match token? {
            Token::StartTag(tag) => page.start(&tag)?,
            Token::EndTag(tag) => page.end(local(&tag.name))?,
            Token::String(text) => page.write(&text),
            Token::Comment(text) => match text.strip_prefix(b"[CDATA[") {
                Some(data) => page.write(data.strip_suffix(b"]]").unwrap_or(data)),
                None => page.refuse_hidden_rows(&text)?,
            },
            _ => {}
        }
    }
    ration.renew(page.number)?;
    if page.in_table && (page.is_workbook || page.row.is_some()) {
        return Err(ReadError::broken(format!("it ends at row {}", page.number)));
    }
    match page.number {
        0 if !page.is_workbook => Err(ReadError::NotATable),
        _ => Ok(()),
    }
}

struct Page<'a> {
    sink: &'a mut dyn Sink,
    ration: &'a Ration,
    /// Whether the sink wants more of this sheet. `None` before the first.
    is_wanted: Option<bool>,
    is_workbook: bool,
    in_table: bool,
    /// Inside a style sheet, a script or a cell's comment, whose text is not shown.
    in_aside: bool,
    number: u64,
    row: Option<Vec<(usize, String)>>,
    /// The open cell's column, and whether it holds a number.
    cell: Option<(usize, bool)>,
    /// The next cell's column.
    column: usize,
    /// For each cell that reaches into later rows: its column, its width and its last row.
    spans: BTreeMap<usize, (usize, u64)>,
    /// Of the open cell, or of the page since the last table.
    text: String,
}

impl Page<'_> {
    fn start(&mut self, tag: &StartTag<()>) -> Result<()> {
        for value in tag.attributes.values() {
            self.refuse_hidden_rows(value)?;
        }
        let number = |name| attribute(tag, name)?.trim().parse::<u32>().ok();
        let name = local(&tag.name);
        match name {
            b"workbook" => self.is_workbook = true,
            b"worksheet" if self.is_workbook => {
                self.number = 0;
                self.is_wanted = Some(self.sink.begin(attribute(tag, "name"), false));
            }
            b"table" => {
                self.end_row()?;
                self.in_table = true;
                self.spans.clear();
            }
            b"tr" | b"row" => {
                self.end_row()?;
                self.begin_row(number("index"));
            }
            b"td" | b"th" | b"cell" => {
                let across =
                    number("colspan").or(number("mergeacross").map(|n| n.saturating_add(1)));
                let down = number("rowspan").or(number("mergedown").map(|n| n.saturating_add(1)));
                self.begin_cell(number("index"), across.unwrap_or(1), down.unwrap_or(1));
            }
            b"data" if !self.in_aside => {
                if let Some((_, is_number)) = &mut self.cell {
                    *is_number = attribute(tag, "type") == Some("Number");
                }
            }
            b"comment" => self.in_aside = self.is_workbook,
            b"style" | b"script" | b"title" | b"xml" => self.in_aside = self.cell.is_none(),
            b"br" | b"p" | b"div" => self.write(b" "),
            _ => {}
        }
        if tag.self_closing {
            self.end(name)
        } else {
            Ok(())
        }
    }

    fn end(&mut self, name: &[u8]) -> Result<()> {
        match name {
            b"td" | b"th" | b"cell" => self.end_cell(),
            b"tr" | b"row" => self.end_row()?,
            b"table" | b"body" | b"html" => {
                self.end_row()?;
                self.in_table = false;
            }
            b"comment" | b"style" | b"script" | b"title" | b"xml" => self.in_aside = false,
            _ => {}
        }
        Ok(())
    }

    fn write(&mut self, text: &[u8]) {
        let is_shown = self.cell.is_some() || (self.row.is_none() && !self.is_workbook);
        if is_shown && !self.in_aside {
            self.text += &String::from_utf8_lossy(text);
        }
    }

    /// A role named `<!--` or `<a b="`, written out unescaped, would hide the rows after its own.
    fn refuse_hidden_rows(&self, hidden: &[u8]) -> Result<()> {
        let is_row_end = |part: &[u8]| {
            part.eq_ignore_ascii_case(b"</tr>") || part.eq_ignore_ascii_case(b"</row")
        };
        if self.cell.is_some() && hidden.windows(5).any(is_row_end) {
            let bad = BadRow::new(
                self.number,
                &String::from_utf8_lossy(hidden),
                Cause::UnclosedTag,
            );
            return Err(bad.into());
        }
        Ok(())
    }

    fn begin_row(&mut self, index: Option<u32>) {
        self.number = index.map_or(0, u64::from).max(self.number + 1);
        self.spans
            .retain(|_, (_, last_row)| *last_row >= self.number);
        (self.row, self.column, self.in_aside) = (Some(Vec::new()), 0, false);
    }

    fn begin_cell(&mut self, index: Option<u32>, across: u32, down: u32) {
        self.end_cell();
        if self.row.is_none() {
            self.text.clear();
            self.begin_row(None);
        }
        self.column = (self.column).max(index.map_or(0, |index| index.saturating_sub(1) as usize));
        while let Some((width, _)) = self.spans.get(&self.column) {
            self.column += width;
        }
        let width = across.max(1) as usize;
        if down > 1 {
            self.spans
                .insert(self.column, (width, self.number + u64::from(down) - 1));
        }
        self.cell = Some((self.column, false));
        self.column += width;
    }

    fn end_cell(&mut self) {
        if let (Some((column, is_number)), Some(row)) = (self.cell.take(), &mut self.row) {
            let text = std::mem::take(&mut self.text);
            // Digits alone stay as they are: a template writes a long id whole, even as a number.
            let is_fraction = is_number && text.contains('.') && !text.contains(['E', 'e']);
            let number = text.trim().parse().ok().filter(|_| is_fraction);
            row.push((column, number.map_or(text, decimal)));
        }
    }

    /// Text outside any row counts as a row of one cell, since a title may give the unit.
    fn end_row(&mut self) -> Result<()> {
        self.end_cell();
        let (number, cells) = match self.row.take() {
            Some(cells) => (self.number, cells),
            None if self.text.trim().is_empty() => {
                self.text.clear();
                return Ok(());
            }
            None => (
                self.number.max(1),
                vec![(0, std::mem::take(&mut self.text))],
            ),
        };
        self.ration.renew(number)?;
        if *self
            .is_wanted
            .get_or_insert_with(|| self.sink.begin(None, false))
        {
            let cells = cells
                .iter()
                .map(|(column, text)| (*column, &**text, Stored::Text));
            self.is_wanted = Some(self.sink.push(&Row {
                width: (!self.is_workbook).then_some(self.column),
                ..Row::new(number, cells)
            })?);
        }
        Ok(())
    }
}

/// A name without its namespace's prefix.
fn local(name: &[u8]) -> &[u8] {
    name.rsplit(|byte| *byte == b':').next().unwrap_or(name)
}

fn attribute<'a>(tag: &'a StartTag<()>, name: &str) -> Option<&'a str> {
    let mut attributes = tag.attributes.iter();
    let (_, value) = attributes.find(|(key, _)| local(key) == name.as_bytes())?;
    str::from_utf8(value).ok()
}
