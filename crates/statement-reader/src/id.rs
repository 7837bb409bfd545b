//! Order ids, and the ways in which spreadsheets damage them.

use crate::cell::{is_digits, is_grouped};
use crate::{BadRow, Cause, Line, ReadError, Result};

/// All that a spreadsheet keeps of a number.
pub(super) const SPREADSHEET_DIGITS: usize = 15;
/// No platform's id is longer.
const MAX_CHARS: usize = 100;
/// So many zeros past the 15th digit, and nothing else there, is chance in one file out of 10,000.
const TELLING_ZEROS: usize = 4;
const TELLING_CHARS: usize = 6;

pub(super) fn check(id: &str) -> Result<(), Cause> {
    if is_digits(id) && id.len() <= MAX_CHARS {
        return Ok(());
    }
    let whole = match id.split_once('.') {
        Some((whole, "0" | "00")) => whole,
        _ => id,
    };
    if is_scientific(id) {
        Err(Cause::IdInScientificNotation)
    } else if id.chars().count() > MAX_CHARS
        || id.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER)
    {
        Err(Cause::NotAnId)
    } else if is_digits(whole)
        || is_grouped(whole, ',')
        || is_grouped(whole, ' ')
        || id.starts_with('#')
    {
        Err(Cause::IdReformatted)
    } else {
        Ok(())
    }
}

/// Whether `text` has the shape of the order id `known`. Short ids look like any number.
pub(super) fn resembles(text: &str, known: &str) -> bool {
    known.len() >= TELLING_CHARS
        && text.len() == known.len()
        && text.chars().next() == known.chars().next()
        && is_digits(text) == is_digits(known)
        && text.contains(|c: char| c.is_ascii_digit())
}

/// Whether `text` could be an order id, with none to compare it with.
pub(super) fn is_plausible(text: &str) -> bool {
    resembles(text, text) && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// With neither a point nor a plus, as in `12e34`, it may well be hexadecimal.
fn is_scientific(id: &str) -> bool {
    id.split_once(['E', 'e'])
        .is_some_and(|(mantissa, exponent)| {
            id.contains(['.', ',', '+'])
                && is_digits(&mantissa.replacen(['.', ','], "", 1))
                && is_digits(exponent.strip_prefix('+').unwrap_or(exponent))
        })
}

/// A spreadsheet can also write a rounded id out in full, with zeros for the digits that it lost.
/// One such id may be real. A file whose long ids are all like that, and unknown to the ledger, is damaged.
pub fn refuse_rounded_ids(lines: &[Line]) -> Result<()> {
    let (mut zeros, mut count) = (0, 0);
    let mut first: Option<&Line> = None;
    for line in lines
        .iter()
        .filter(|line| line.id.len() > SPREADSHEET_DIGITS && is_digits(&line.id))
    {
        let tail = &line.id[SPREADSHEET_DIGITS..];
        if tail.bytes().any(|digit| digit != b'0') {
            return Ok(());
        }
        if !line.met {
            zeros += tail.len();
            count += 1;
            first = first.filter(|first| first.row < line.row).or(Some(line));
        }
    }
    match first {
        Some(line) if zeros >= TELLING_ZEROS => Err(ReadError::BadRows {
            first: vec![BadRow::new(line.row, &line.id, Cause::IdRounded)],
            count,
        }),
        _ => Ok(()),
    }
}
