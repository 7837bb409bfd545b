//! The binary XLS of Excel 97 to 2003. It is loaded whole, so its size in memory is worked out first.

use std::collections::HashSet;
use std::io::{Cursor, Read, Seek, SeekFrom};

use calamine::{Data, DataRef, Reader, Xls, XlsError, XlsOptions};
use cfb::CompoundFile;

use super::workbook::{self, Placed};
use super::{Consumer, Format, ReadSeek, compound, hold};
use crate::{ReadError, Result, units};

const MAX_STREAM_BYTES: u64 = 64 << 20;
/// About how many times its size a workbook takes once it is loaded.
const GROWTH: u64 = 3;
/// In the rectangles that the sheets' cells span. A full sheet of 45 columns fits.
const MAX_CELLS: usize = 3_000_000;
/// In all cells together. The file has each text once, but every cell that shows it gets a copy.
const MAX_CHARS: usize = 40_000_000;

/// Kinds of record, from Microsoft's MS-XLS.
const TEXTS: u16 = 0x00fc;
const CONTINUATION: u16 = 0x003c;
const TEXT_CELL: u16 = 0x00fd;
const SHEET: u16 = 0x0085;
const END: u16 = 0x000a;
const NUMBER_FORMAT: u16 = 0x041e;
const STYLE: u16 = 0x00e0;
const NUMBER_CELL: u16 = 0x0203;
const SHORT_NUMBER_CELL: u16 = 0x027e;
const NUMBER_CELLS: u16 = 0x00bd;
const FORMULA_CELL: u16 = 0x0006;

/// What calamine does not tell of one sheet's cells.
#[derive(Default)]
struct Remarks {
    foreign: HashSet<(u32, u32)>,
    blank_formulas: HashSet<(u32, u32)>,
}

pub(super) fn read(mut file: Box<dyn ReadSeek + '_>, sink: &mut dyn Consumer) -> Result<()> {
    if file.seek(SeekFrom::End(0))? > sink.max_held_bytes() / GROWTH {
        return Err(ReadError::TooLarge);
    }
    file.rewind()?;
    let stream = match workbook_stream(&mut file) {
        Err(broken @ ReadError::Broken(_)) => {
            file.rewind()?;
            let mended = compound::mend(hold(file, MAX_STREAM_BYTES)?).ok_or(broken)?;
            file = Box::new(Cursor::new(mended));
            workbook_stream(&mut file)?
        }
        stream => stream?,
    };
    check_size(&stream)?;
    let remarks = remarks(&stream);
    drop(stream);
    file.rewind()?;
    let mut options = XlsOptions::default();
    options.max_cells = MAX_CELLS;
    let mut book = Xls::new_with_options(file, options).map_err(explain)?;
    for (index, sheet) in book.sheets_metadata().to_vec().iter().enumerate() {
        if workbook::begin(sheet, sink) {
            let range = book.worksheet_range(&sheet.name).map_err(explain)?;
            let (top, left) = range.start().unwrap_or_default();
            let remarks = remarks.get(index);
            let cells = range.used_cells().map(|(row, column, value)| {
                let place = (top + row as u32, left + column as u32);
                Ok(Placed {
                    place,
                    value: borrow(value),
                    is_foreign: remarks.is_some_and(|it| it.foreign.contains(&place)),
                    is_struck: false,
                    lacks_result: remarks.is_some_and(|it| it.blank_formulas.contains(&place)),
                })
            });
            workbook::pour(cells, sink)?;
        }
    }
    Ok(())
}

/// The two bytes of a record that start `at` some byte.
fn short(data: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*data.get(at..)?.first_chunk()?))
}

/// For each sheet, in the workbook's order.
fn remarks(stream: &[u8]) -> Vec<Remarks> {
    let until_end = |start: usize| {
        records(stream.get(start..).unwrap_or_default()).take_while(|(kind, _)| *kind != END)
    };
    let of_kind =
        |wanted| until_end(0).filter_map(move |(kind, data)| (kind == wanted).then_some(data));
    let formats = HashSet::<u16>::from_iter(of_kind(NUMBER_FORMAT).filter_map(foreign_format));
    let is_foreign = |style| short(style, 2).is_some_and(|format| formats.contains(&format));
    let styles = Vec::from_iter(of_kind(STYLE).map(is_foreign));

    let mut done = HashSet::new();
    let starts = of_kind(SHEET).filter_map(|data| Some(u32::from_le_bytes(*data.first_chunk()?)));
    let of_sheet = |start: u32| {
        let (mut remarks, mut has_results) = (Remarks::default(), false);
        let is_new = done.insert(start);
        for (kind, data) in until_end(start as usize).take_while(|_| is_new) {
            let count = match kind {
                NUMBER_CELL | SHORT_NUMBER_CELL | FORMULA_CELL => 1,
                NUMBER_CELLS => data.len().saturating_sub(6) / 6,
                _ => continue,
            };
            let [row, column] = [0, 2].map(|at| u32::from(short(data, at).unwrap_or(0)));
            for index in 0..count {
                let style = short(data, 4 + 6 * index).unwrap_or(0);
                if styles.get(usize::from(style)) == Some(&true) {
                    remarks.foreign.insert((row, column + index as u32));
                }
            }
            match data.get(6..14).filter(|_| kind == FORMULA_CELL) {
                // Libraries that can't work a formula out store an empty text, or 0.
                Some([3, .., 0xff, 0xff] | [0, 0, 0, 0, 0, 0, 0, 0]) => {
                    remarks.blank_formulas.insert((row, column));
                }
                result => has_results |= result.is_some(),
            }
        }
        if has_results {
            remarks.blank_formulas.clear();
        }
        remarks
    };
    starts.map(of_sheet).collect()
}

/// The number of a format, if it shows another currency.
fn foreign_format(data: &[u8]) -> Option<u16> {
    let (number, (flags, text)) = (short(data, 0)?, data.get(4..)?.split_first()?);
    let width = 1 + usize::from(flags & 1);
    let units = text
        .chunks(width)
        .map(|unit| short(unit, 0).unwrap_or(unit[0].into()));
    units::is_foreign_format(&String::from_utf16_lossy(&Vec::from_iter(units))).then_some(number)
}

fn explain(error: XlsError) -> ReadError {
    match error {
        XlsError::Password => ReadError::Locked,
        XlsError::CellLimitExceeded { .. } => ReadError::TooLarge,
        error => ReadError::broken(error),
    }
}

fn borrow(value: &Data) -> DataRef<'_> {
    match value {
        Data::Empty => DataRef::Empty,
        Data::String(text) => DataRef::SharedString(text),
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(time) => DataRef::DateTime(*time),
        Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::DateTimeIso(text.clone()),
        Data::Error(error) => DataRef::Error(error.clone()),
    }
}

fn workbook_stream(file: impl Read + Seek) -> Result<Vec<u8>> {
    let mut container = CompoundFile::open(file).map_err(ReadError::broken)?;
    // An XLSX with a password is kept in the same kind of container.
    if container.exists("EncryptedPackage") {
        return Err(ReadError::Locked);
    } else if container.exists("WordDocument") {
        return Err(ReadError::Unsupported(Format::WORD));
    }
    let name = ["Workbook", "Book"]
        .into_iter()
        .find(|name| container.is_stream(name));
    let stream = container.open_stream(name.ok_or(ReadError::NotATable)?);
    match hold(stream.map_err(ReadError::broken)?, MAX_STREAM_BYTES) {
        Err(ReadError::Io(error)) => Err(ReadError::broken(error)),
        stream => stream,
    }
}

fn check_size(stream: &[u8]) -> Result<()> {
    let mut texts = records(stream).skip_while(|(kind, _)| *kind != TEXTS);
    let first = texts.next().and_then(|(_, data)| data.get(8..));
    let mut texts = Texts {
        data: first.unwrap_or_default(),
        more: texts.map_while(|(kind, data)| (kind == CONTINUATION).then_some(data)),
    };
    let lengths = Vec::from_iter(std::iter::from_fn(|| texts.next_length()));
    let shown = records(stream).filter(|(kind, _)| *kind == TEXT_CELL);
    let chars = shown.filter_map(|(_, data)| {
        let index = u32::from_le_bytes(*data.get(6..)?.first_chunk()?);
        lengths.get(index as usize).copied().map(usize::from)
    });
    if chars.sum::<usize>() > MAX_CHARS {
        return Err(ReadError::TooLarge);
    }
    Ok(())
}

/// Each record's kind and data.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (&[a, b, c, d], rest) = stream.split_first_chunk()?;
        let (data, rest) = rest.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        stream = rest;
        Some((u16::from_le_bytes([a, b]), data))
    })
}

/// Walks the table of texts, which runs on from record to record.
struct Texts<'a, I> {
    data: &'a [u8],
    more: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Texts<'a, I> {
    /// Steps over one text, and gives its length in characters.
    fn next_length(&mut self) -> Option<u16> {
        let length = self.number(2)?;
        let mut flags = self.number(1)?;
        let formats = if flags & 8 == 0 { 0 } else { self.number(2)? };
        let phonetics = if flags & 4 == 0 { 0 } else { self.number(4)? };
        let mut left = length;
        loop {
            let width = 1 + (flags & 1);
            let here = left.min(self.data.len() / width);
            (self.data, left) = (&self.data[here * width..], left - here);
            if left == 0 {
                break;
            }
            // Each record says anew how wide the characters in it are.
            self.data = self.more.next()?;
            flags = self.number(1)?;
        }
        (0..4 * formats + phonetics).try_for_each(|_| self.number(1).map(drop))?;
        length.try_into().ok()
    }

    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |number, place| {
            while self.data.is_empty() {
                self.data = self.more.next()?;
            }
            let byte = usize::from(*self.data.split_off_first()?);
            Some(number | byte << (8 * place))
        })
    }
}
