//! From a file's bytes to rows. This layer tells a file's form from its first bytes, and knows nothing of columns.

mod archive;
mod compound;
mod delimited;
mod encoding;
mod format;
mod markup;
mod text;
mod workbook;
mod xls;
mod xlsx;

use std::io::{self, Cursor, Read, Seek};

use zip::ZipArchive;

pub use self::format::Format;
use crate::row::{Row, Sink};
use crate::{ReadError, Result};

/// For all that archives hold. Text is read as it is unpacked, so this bounds time and not memory.
pub(crate) const MAX_UNPACKED_BYTES: u64 = 512 << 20;
/// How many rows with something in them may stand above the header.
pub(crate) const SEARCHED_ROWS: usize = 100;
/// For a workbook or an archive inside an archive, which must be held in memory.
const MAX_INNER_BYTES: u64 = 128 << 20;
/// A workbook in a zip in a gzip is as deep as any export goes.
const MAX_DEPTH: u32 = 2;

/// How much a row looks like a header: how many of two wanted columns it names, then how many cells it fills.
pub(crate) type Likelihood = (usize, usize);

/// Takes a whole file, and helps to tell how it is written.
pub(crate) trait Consumer: Sink {
    /// The encoding that the user named.
    fn encoding(&self) -> Option<&str>;

    /// Text is read with the encoding and the separator under which some row scores highest.
    fn likelihood(&self, row: &Row) -> Likelihood;

    /// Lowers each limit on what is held in memory.
    fn max_held_bytes(&self) -> u64 {
        u64::MAX
    }

    /// The sheets that follow are in this file of an archive.
    fn enter(&mut self, file: &str);

    /// That file gave no rows, for this reason. An error ends the reading.
    fn leave(&mut self, why: ReadError) -> Result<()>;
}

trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

/// Bytes that can be read from their start any number of times.
trait Source {
    fn open(&mut self) -> io::Result<Box<dyn Read + '_>>;

    fn seekable(&mut self, max_held_bytes: u64) -> Result<Box<dyn ReadSeek + '_>> {
        let bytes = hold(self.open()?, MAX_INNER_BYTES.min(max_held_bytes))?;
        Ok(Box::new(Cursor::new(bytes)))
    }
}

struct Plain<F>(F);

impl<F: Read + Seek> Source for Plain<F> {
    fn open(&mut self) -> io::Result<Box<dyn Read + '_>> {
        self.0.rewind()?;
        Ok(Box::new(&mut self.0))
    }

    fn seekable(&mut self, _: u64) -> Result<Box<dyn ReadSeek + '_>> {
        self.0.rewind()?;
        Ok(Box::new(&mut self.0))
    }
}

pub(crate) fn read(file: impl Read + Seek, consumer: &mut dyn Consumer) -> Result<()> {
    let mut unpacking = Unpacking {
        consumer,
        room: MAX_UNPACKED_BYTES,
        folder: String::new(),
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

struct Unpacking<'a> {
    consumer: &'a mut dyn Consumer,
    /// How many more bytes may be unpacked.
    room: u64,
    /// The names of the zips around the file, each with a slash after it.
    folder: String,
}

impl Unpacking<'_> {
    /// `depth` is the number of archives around `file`.
    fn read(&mut self, file: &mut dyn Source, depth: u32) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(ReadError::TooLarge);
        }
        let (mut start, max_held) = (Vec::new(), self.consumer.max_held_bytes());
        file.open()?.take(512).read_to_end(&mut start)?;
        // A PHP export often prints a byte-order mark or a blank line before its file.
        let bare = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&start);
        if let [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] = bare.trim_ascii_start() {
            let mut zip = ZipArchive::new(file.seekable(max_held)?)?;
            return match Format::of_zip(&zip) {
                Some(format) => Err(ReadError::Unsupported(format)),
                None if xlsx::is_workbook(&zip) => xlsx::read(zip, self.consumer),
                None => self.read_zip(&mut zip, depth),
            };
        }
        match (&*start, Format::of(&start)) {
            (_, Some(format)) => Err(ReadError::Unsupported(format)),
            ([0x1f, 0x8b, ..], _) => self.read_gzip(file, depth),
            ([0xd0, 0xcf, 0x11, 0xe0, ..], _) => xls::read(file.seekable(max_held)?, self.consumer),
            _ => text::read(file, self.consumer),
        }
    }
}
