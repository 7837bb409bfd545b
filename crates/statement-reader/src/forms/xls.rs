//! The binary XLS of Excel 97 to 2003. It is loaded whole, so its size in memory is worked out first.

use std::io::{Read, Seek};

use calamine::{Data, DataRef, Reader, Xls, XlsError, XlsOptions};
use cfb::CompoundFile;

use super::{hold, workbook};
use crate::row::Sink;
use crate::{ReadError, Result};

const MAX_STREAM_BYTES: u64 = 64 << 20;
/// In the rectangles that the sheets' cells span. A full sheet of 45 columns fits.
const MAX_CELLS: usize = 3_000_000;
/// In all cells together. The file has each text once, but every cell that shows it gets a copy.
const MAX_CHARS: usize = 40_000_000;

/// Kinds of record, from Microsoft's MS-XLS.
const TEXTS: u16 = 0x00fc;
const CONTINUATION: u16 = 0x003c;
const TEXT_CELL: u16 = 0x00fd;

pub(super) fn read(mut file: impl Read + Seek, sink: &mut dyn Sink) -> Result<()> {
    check_size(&mut file)?;
    file.rewind()?;
    let mut options = XlsOptions::default();
    options.max_cells = MAX_CELLS;
    let mut book = Xls::new_with_options(file, options).map_err(explain)?;
    for sheet in book.sheets_metadata().to_vec() {
        if workbook::begin(&sheet, sink) {
            let range = book.worksheet_range(&sheet.name).map_err(explain)?;
            let (top, left) = range.start().unwrap_or_default();
            let cells = range.used_cells().map(|(row, column, value)| {
                Ok(((top + row as u32, left + column as u32), borrow(value)))
            });
            workbook::pour(cells, sink)?;
        }
    }
    Ok(())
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

fn check_size(file: impl Read + Seek) -> Result<()> {
    let mut container = CompoundFile::open(file).map_err(ReadError::broken)?;
    // An XLSX with a password is kept in the same kind of container.
    if container.exists("EncryptedPackage") {
        return Err(ReadError::Locked);
    }
    let name = ["Workbook", "Book"]
        .into_iter()
        .find(|name| container.is_stream(name));
    let stream = container.open_stream(name.ok_or(ReadError::NotATable)?);
    let stream = hold(stream.map_err(ReadError::broken)?, MAX_STREAM_BYTES)?;

    let mut texts = records(&stream).skip_while(|(kind, _)| *kind != TEXTS);
    let first = texts.next().and_then(|(_, data)| data.get(8..));
    let mut texts = Texts {
        data: first.unwrap_or_default(),
        more: texts.map_while(|(kind, data)| (kind == CONTINUATION).then_some(data)),
    };
    let lengths = Vec::from_iter(std::iter::from_fn(|| texts.next_length()));
    let shown = records(&stream).filter(|(kind, _)| *kind == TEXT_CELL);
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
