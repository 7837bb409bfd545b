//! CSV and TSV.

use std::io::{self, Read};

use csv::{ReaderBuilder, StringRecord};

use super::text::Ration;
use crate::Result;
use crate::row::{Row, Sink, Stored};

pub(super) fn read(text: impl Read, separator: u8, sink: &mut dyn Sink) -> Result<()> {
    let ration = Ration::new();
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(ration.limit(text));
    let mut record = StringRecord::new();
    let (mut number, mut breaks_in_cells) = (0, 0);
    let mut is_wanted = sink.begin(None, false);
    while is_wanted {
        let has_record = reader.read_record(&mut record);
        ration.renew(number + 1)?;
        if !has_record.map_err(io::Error::from)? {
            break;
        }
        if record.as_slice().contains('\n') {
            breaks_in_cells += record.as_slice().matches('\n').count() as u64;
        }
        // A quote that is still open at the end of the file leaves its record without a line end to count.
        number = (reader.position().line() - 1 - breaks_in_cells).max(number + 1);
        let cells = record.iter().enumerate();
        is_wanted = sink.push(&Row {
            width: Some(record.len()),
            separator: Some(separator.into()),
            ..Row::new(
                number,
                cells.map(|(column, text)| (column, text, Stored::Text)),
            )
        })?;
    }
    Ok(())
}
