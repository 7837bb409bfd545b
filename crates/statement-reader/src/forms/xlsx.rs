//! XLSX, read a cell at a time.

use std::io::{Read, Seek};

use calamine::{Reader, Xlsx};
use memchr::memmem;
use zip::ZipArchive;

use super::workbook;
use crate::row::Sink;
use crate::{ReadError, Result};

/// Parts are measured a mebibyte at a time.
const CHUNK: u64 = 1 << 20;
/// For the sheets, which are streamed.
const MAX_STREAMED_BYTES: u64 = 2 << 30;
/// For one row of a sheet, and for what follows its last.
const MAX_ROW_BYTES: u64 = 32 << 20;
/// For the other parts, which are held in memory. Most of that is the texts that cells refer to.
const MAX_HELD_BYTES: u64 = 320 << 20;
/// What holding a text costs beyond the bytes of its XML. A wide workbook has millions of short ones.
const TEXT_OVERHEAD: u64 = 24;

pub(super) fn is_workbook(zip: &ZipArchive<impl Read + Seek>) -> bool {
    let parts = ["_rels/.rels", "[Content_Types].xml", "xl/workbook.xml"];
    parts.iter().any(|part| zip.index_for_name(part).is_some())
}

/// Unpacks each part once to count, since the sizes that an archive declares may be wrong.
pub(super) fn check_size(zip: &mut ZipArchive<impl Read + Seek>) -> Result<()> {
    let (mut streamed, mut held, mut chunk) = (0, 0, Vec::new());
    for index in 0..zip.len() {
        let mut part = zip.by_index(index).map_err(ReadError::broken)?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let mut in_row = 0;
        loop {
            chunk.clear();
            let read = (&mut part).take(CHUNK).read_to_end(&mut chunk);
            let size = read.map_err(ReadError::broken)? as u64;
            if is_sheet {
                streamed += size;
                let has_row = memmem::find(&chunk, b"row").is_some();
                in_row = if has_row { 0 } else { in_row + size };
            } else {
                held += size + TEXT_OVERHEAD * memmem::find_iter(&chunk, b"si>").count() as u64 / 2;
            }
            if streamed > MAX_STREAMED_BYTES || in_row > MAX_ROW_BYTES || held > MAX_HELD_BYTES {
                return Err(ReadError::TooLarge);
            } else if size < CHUNK {
                break;
            }
        }
    }
    Ok(())
}

pub(super) fn read(mut file: impl Read + Seek, sink: &mut dyn Sink) -> Result<()> {
    file.rewind()?;
    let mut book = Xlsx::new(file).map_err(ReadError::broken)?;
    for sheet in book.sheets_metadata().to_vec() {
        if workbook::begin(&sheet, sink) {
            let mut reader =
                (book.worksheet_cells_reader(&sheet.name)).map_err(ReadError::broken)?;
            let cells = std::iter::from_fn(|| reader.next_cell().transpose()).map(|cell| {
                let cell = cell.map_err(ReadError::broken)?;
                Ok((cell.get_position(), cell.get_value().clone()))
            });
            workbook::pour(cells, sink)?;
        }
    }
    Ok(())
}
