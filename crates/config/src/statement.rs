//! A `[games.NAME.channels.NAME.statement]` section.

use std::fmt;
use std::str::FromStr;

use encoding_rs::Encoding;
use toml::{Table, Value};

use crate::error::Result;
use crate::read::{Entry, Section};

/// How to read a channel's settlement files. What is left out is detected, or else asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StatementLayout {
    /// The heading of the column with the payments' keys.
    pub id_column: Option<String>,
    pub amount_column: Option<String>,
    /// The headings over the time of payment and over the payer's id on the platform.
    pub time_column: Option<String>,
    pub player_column: Option<String>,
    /// Overrides what the file says.
    pub unit: Option<Unit>,
    /// Columns to weigh as statuses, besides those that are detected.
    pub status_columns: Vec<String>,
    /// Columns that don't bear on the payments, whatever they look like.
    pub ignore_columns: Vec<String>,
    /// The first words of titles and notes that are harmless.
    pub ignore_notes: Vec<String>,
    /// The statuses that mean paid, each as `VALUE` or `HEADING=VALUE`. If any is listed, every other status means
    /// unpaid or refunded.
    pub paid: Vec<String>,
    /// Further statuses that mean refunded.
    pub refunded: Vec<String>,
    /// A workbook's sheets, or an archive's files, to read as one. A `*` stands for any text.
    pub sheets: Vec<String>,
    /// A WHATWG label, such as `big5`.
    pub encoding: Option<String>,
}

impl StatementLayout {
    pub(crate) const KEYS: &[&str] = &[
        "id_column",
        "amount_column",
        "time_column",
        "player_column",
        "unit",
        "status_columns",
        "ignore_columns",
        "ignore_notes",
        "paid",
        "refunded",
        "sheet",
        "encoding",
    ];

    pub(crate) fn read(section: &Section) -> Result<Self> {
        section.allow(Self::KEYS)?;
        let text = |key| section.optional(key, |v| v.text());
        let list = |key| {
            section.or(key, Vec::new(), |v| {
                v.items().iter().map(Entry::text).collect()
            })
        };
        Ok(Self {
            id_column: text("id_column")?,
            amount_column: text("amount_column")?,
            time_column: text("time_column")?,
            player_column: text("player_column")?,
            unit: section.optional("unit", |v| v.one_of(&Unit::NAMES))?,
            status_columns: list("status_columns")?,
            ignore_columns: list("ignore_columns")?,
            ignore_notes: list("ignore_notes")?,
            paid: list("paid")?,
            refunded: list("refunded")?,
            sheets: list("sheet")?,
            encoding: section.optional("encoding", encoding)?,
        })
    }

    /// This layout, with each missing key taken from `saved`. The lists of ignored columns and notes are combined.
    pub fn or(&self, saved: &Self) -> Self {
        let text = |key: fn(&Self) -> &Option<String>| key(self).clone().or(key(saved).clone());
        let list = |key: fn(&Self) -> &Vec<String>| {
            key(if key(self).is_empty() { saved } else { self }).clone()
        };
        let both = |key: fn(&Self) -> &Vec<String>| {
            let new = key(self).iter().filter(|name| !key(saved).contains(name));
            key(saved).iter().chain(new).cloned().collect()
        };
        Self {
            id_column: text(|layout| &layout.id_column),
            amount_column: text(|layout| &layout.amount_column),
            time_column: text(|layout| &layout.time_column),
            player_column: text(|layout| &layout.player_column),
            unit: self.unit.or(saved.unit),
            status_columns: list(|layout| &layout.status_columns),
            ignore_columns: both(|layout| &layout.ignore_columns),
            ignore_notes: both(|layout| &layout.ignore_notes),
            paid: list(|layout| &layout.paid),
            refunded: list(|layout| &layout.refunded),
            sheets: list(|layout| &layout.sheets),
            encoding: text(|layout| &layout.encoding),
        }
    }

    /// The lines of the section that gives this layout.
    pub fn to_toml(&self) -> String {
        let text = |text: &Option<String>| text.clone().map(Value::from);
        let list = |list: &[String]| (!list.is_empty()).then(|| Value::from(list.to_vec()));
        let entries = [
            ("id_column", text(&self.id_column)),
            ("amount_column", text(&self.amount_column)),
            ("time_column", text(&self.time_column)),
            ("player_column", text(&self.player_column)),
            ("unit", self.unit.map(|unit| unit.to_string().into())),
            ("status_columns", list(&self.status_columns)),
            ("ignore_columns", list(&self.ignore_columns)),
            ("ignore_notes", list(&self.ignore_notes)),
            ("paid", list(&self.paid)),
            ("refunded", list(&self.refunded)),
            ("sheet", list(&self.sheets)),
            ("encoding", text(&self.encoding)),
        ];
        let given = entries
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?)));
        Table::from_iter(given).to_string()
    }
}

fn encoding(entry: &Entry) -> Result<String> {
    let label = entry.text()?;
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        Some(_) => Ok(label),
        None => Err(entry.error("must be an encoding, such as utf-8, gb18030 or big5")),
    }
}

/// What a settlement file counts its amounts in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Yuan,
    Fen,
}

impl Unit {
    const NAMES: [(&str, Self); 4] = [
        ("yuan", Self::Yuan),
        ("fen", Self::Fen),
        ("元", Self::Yuan),
        ("分", Self::Fen),
    ];
}

impl FromStr for Unit {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let named = Self::NAMES.into_iter().find(|(name, _)| *name == text);
        named.map(|(_, unit)| unit).ok_or("the unit is yuan or fen")
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Yuan => "yuan",
            Self::Fen => "fen",
        })
    }
}
