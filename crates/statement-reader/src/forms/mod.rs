//! Tells a file's form from its first bytes, and gives its rows to [`Sheets`].

mod archive;
mod delimited;
mod encoding;
mod markup;
mod text;
mod workbook;
mod xls;
mod xlsx;

use std::io::{self, Cursor, Read, Seek};

use zip::ZipArchive;

use crate::sheets::Sheets;
use crate::{ReadError, Result};

/// For all that archives hold. Text is read as it is unpacked, so this bounds time and not memory.
pub(crate) const MAX_UNPACKED_BYTES: u64 = 512 << 20;
/// For a workbook or an archive inside an archive, which must be held in memory.
const MAX_INNER_BYTES: u64 = 128 << 20;
/// A workbook in a zip in a gzip is as deep as any export goes.
const MAX_DEPTH: u32 = 2;

trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

/// Bytes that can be read from their start any number of times.
trait Source {
    fn open(&mut self) -> io::Result<Box<dyn Read + '_>>;

    fn seekable(&mut self) -> Result<Box<dyn ReadSeek + '_>> {
        Ok(Box::new(Cursor::new(hold(self.open()?, MAX_INNER_BYTES)?)))
    }
}

struct Plain<F>(F);

impl<F: Read + Seek> Source for Plain<F> {
    fn open(&mut self) -> io::Result<Box<dyn Read + '_>> {
        self.0.rewind()?;
        Ok(Box::new(&mut self.0))
    }

    fn seekable(&mut self) -> Result<Box<dyn ReadSeek + '_>> {
        self.0.rewind()?;
        Ok(Box::new(&mut self.0))
    }
}

pub(crate) fn read(file: impl Read + Seek, sheets: &mut Sheets) -> Result<()> {
    let mut unpacking = Unpacking {
        sheets,
        room: MAX_UNPACKED_BYTES,
    };
    unpacking.read(&mut Plain(file), 0)
}

/// Reads all of `file` into memory, unless it has more than `limit` bytes.
pub(crate) fn hold(file: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(ReadError::TooLarge);
    }
    Ok(bytes)
}

struct Unpacking<'s, 'a> {
    sheets: &'s mut Sheets<'a>,
    /// How many more bytes may be unpacked.
    room: u64,
}

impl Unpacking<'_, '_> {
    /// `depth` is the number of archives around `file`.
    fn read(&mut self, file: &mut dyn Source, depth: u32) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(ReadError::TooLarge);
        }
        let mut start = Vec::new();
        file.open()?.take(512).read_to_end(&mut start)?;
        match &*start {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                let mut zip = ZipArchive::new(file.seekable()?).map_err(ReadError::broken)?;
                if xlsx::is_workbook(&zip) {
                    xlsx::check_size(&mut zip)?;
                    xlsx::read(zip.into_inner(), self.sheets)
                } else {
                    self.read_zip(&mut zip, depth)
                }
            }
            [0x1f, 0x8b, ..] => self.read_gzip(file, depth),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => xls::read(file.seekable()?, self.sheets),
            [b'%', b'P', b'D', b'F', ..]
            | [b'R', b'a', b'r', b'!', ..]
            | [b'7', b'z', 0xbc, ..] => Err(ReadError::NotATable),
            // A tar file's members would read as one text.
            _ if start.get(257..262) == Some(b"ustar") => Err(ReadError::NotATable),
            _ => text::read(file, self.sheets),
        }
    }
}
