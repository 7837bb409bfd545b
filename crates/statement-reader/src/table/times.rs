//! Reads each order's time, in the zone that the file names anywhere.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use crate::header::Header;
use crate::row::Row;
use crate::time::{self, BEIJING, Zone};

pub(super) struct Times {
    column: Option<usize>,
    zone_column: Option<usize>,
    /// What the heading or a title says.
    zone: Option<Offset>,
    /// The heading names the zone, which settles it.
    is_headed: bool,
    /// The first row that leaves the zone in doubt.
    doubt: Option<u64>,
    /// The first day of the earliest month that a title names.
    pub month: Option<Date>,
}

impl Times {
    pub fn new(header: &Header) -> Self {
        let heading = header.layout.time_column.as_deref();
        let mut times = Self {
            column: header.time,
            zone_column: header.zone,
            zone: None,
            is_headed: false,
            doubt: None,
            month: None,
        };
        times.hear(header.layout.header_row, heading.unwrap_or_default());
        times.is_headed = times.zone.is_some();
        times
    }

    pub fn take_title(&mut self, title: &Row) {
        let text = Vec::from_iter(title.texts()).join(" ");
        self.hear(title.number, &text);
        self.month = self.month.into_iter().chain(time::months_in(&text)).min();
    }

    /// A note comes too late to change the zone, since the rows above it have been read.
    pub fn take_note(&mut self, note: &Row) {
        let zone = self.zone.unwrap_or(BEIJING);
        self.zone = Some(zone);
        self.hear(note.number, &Vec::from_iter(note.texts()).join(" "));
    }

    fn hear(&mut self, row: u64, text: &str) {
        match time::zone_in(text).filter(|_| !self.is_headed) {
            Some(Zone::Known(zone)) if self.zone.is_none_or(|known| known == zone) => {
                self.zone = Some(zone);
            }
            Some(_) => self.doubt = self.doubt.or(Some(row)),
            None => {}
        }
    }

    pub fn of(&mut self, order: &Row) -> Option<Timestamp> {
        let own = self.zone_column.map(|column| order.text(column));
        let zone = match own.filter(|own| !own.is_empty()).map(time::zone_named) {
            Some(Zone::Known(zone)) => zone,
            Some(Zone::Unknown) => {
                self.doubt = self.doubt.or(Some(order.number));
                return None;
            }
            None => self.zone.unwrap_or(BEIJING),
        };
        time::parse(order.text(self.column?), zone)
    }

    /// The row that names a zone in which the times can't be read.
    pub fn unknown_zone(&self) -> Option<u64> {
        self.column.and(self.doubt)
    }
}
