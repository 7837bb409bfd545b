//! What the form says about one file. It travels in the form, and in the address of each step.

use topup_config::StatementLayout;
use topup_ledger::UploadKey;
use topup_statement::{Bill, Bounds, Options, STORED_DIFFERENCES, parse_yuan};

use crate::input::Fields;
use crate::problem::Result;
use crate::ui::links;
use crate::visit::Visit;

/// The field with the token of a file that has been uploaded.
pub const TOKEN: &str = "carried_file";
/// Set when the answers about an earlier file were dropped.
pub const DROPPED: &str = "new_file";
/// Starts the name of a hidden field that has what another held when the form was drawn.
pub const SHOWN: &str = "shown_";
/// Fields that may be repeated.
const LISTS: [&str; 6] = [
    "paid",
    "refunded",
    "status_column",
    "ignore_column",
    "ignore_note",
    "sheet",
];
/// Fields that are true of one file only.
pub const OF_FILE: [&str; 11] = [
    "id_column",
    "amount_column",
    "time_column",
    "player_column",
    "unit",
    "encoding",
    "skip_rows",
    "total",
    "count",
    "paid_on",
    "force",
];
const OTHERS: [&str; 7] = ["channel", "from", "to", "hold", "reason", TOKEN, DROPPED];
/// An order takes about 90 bytes. The page shows only the differences that are stored, so no more are kept.
const BOUNDS: Bounds = Bounds {
    orders: 1_000_000,
    held_bytes: 48 << 20,
    differences: STORED_DIFFERENCES,
};

#[derive(Default)]
pub struct Answers {
    pub fields: Fields,
    lists: Vec<(String, String)>,
}

impl Answers {
    /// An address has one value for each name, so a list is written as `paid.0`, `paid.1` and so on.
    pub fn from_query(query: &Fields) -> Self {
        let item = |name: &str| {
            let list = name.split_once('.').map_or(name, |(list, _)| list);
            Some((list.to_owned(), query.get(name)?.to_owned())).filter(|_| LISTS.contains(&list))
        };
        Self {
            fields: query.clone(),
            lists: query.names().filter_map(item).collect(),
        }
    }

    pub fn link(&self, path: &str) -> String {
        let names = Vec::from_iter(
            (self.lists.iter().zip(0..)).map(|((name, _), index)| format!("{name}.{index}")),
        );
        let items = (names.iter().zip(&self.lists)).map(|(name, (_, value))| (&**name, &**value));
        let single = (OTHERS.iter().chain(&OF_FILE))
            .filter_map(|name| Some((*name, self.fields.get(name)?)));
        links::with_query(path, &Vec::from_iter(single.chain(items)))
    }

    pub fn add(&mut self, name: &str, value: &str) -> Result<()> {
        self.fields.add(name, value)?;
        let item = (name.to_owned(), value.trim().to_owned());
        if LISTS.contains(&name) && !item.1.is_empty() && !self.lists.contains(&item) {
            self.lists.push(item);
        }
        Ok(())
    }

    /// Whether anything has been said about the file itself.
    pub fn are_given(&self) -> bool {
        !self.lists.is_empty() || OF_FILE.iter().any(|name| self.fields.get(name).is_some())
    }

    /// Without what was said about the last file. What has just been typed is about the new one, and stays.
    pub fn for_another_file(&self) -> Result<Self> {
        let mut kept = Self::default();
        let is_just_typed = |name: &str| {
            let shown = format!("{SHOWN}{name}");
            self.fields.names().any(|it| it == shown)
                && self.fields.get(&shown) != self.fields.get(name)
        };
        let mut has_dropped = false;
        for name in self.fields.names() {
            let value = self.fields.get(name).unwrap_or_default();
            match OF_FILE.contains(&name) || LISTS.contains(&name) {
                true if !is_just_typed(name) => has_dropped |= !value.is_empty(),
                _ => kept.add(name, value)?,
            }
        }
        kept.add(DROPPED, if has_dropped { "yes" } else { "" })?;
        Ok(kept)
    }

    pub fn token(&self) -> Option<&str> {
        self.fields.get(TOKEN)
    }

    pub fn key<'a>(&'a self, visit: &'a Visit) -> UploadKey<'a> {
        UploadKey {
            operator: &visit.operator,
            token: self.token().unwrap_or_default(),
        }
    }

    pub fn list(&self, name: &str) -> Vec<String> {
        let named = self.lists.iter().filter(|(field, _)| field == name);
        named.map(|(_, value)| value.clone()).collect()
    }

    pub fn options(&self) -> Result<Options> {
        let text = |name| self.fields.get(name).map(str::to_owned);
        let rows = |text: &str| {
            // A sheet's name may have spaces in it.
            let is_separator =
                |c| [',', '，', '、'].contains(&c) || (c == ' ' && !text.contains(':'));
            let rows = text
                .split(is_separator)
                .map(str::trim)
                .filter(|part| !part.is_empty());
            rows.map(|row| row.parse().ok()).collect()
        };
        Ok(Options {
            from: self.fields.parsed("from")?,
            to: self.fields.parsed("to")?,
            layout: StatementLayout {
                id_column: text("id_column"),
                amount_column: text("amount_column"),
                time_column: text("time_column"),
                player_column: text("player_column"),
                unit: self.fields.parsed("unit")?,
                status_columns: self.list("status_column"),
                ignore_columns: self.list("ignore_column"),
                ignore_notes: self.list("ignore_note"),
                paid: self.list("paid"),
                refunded: self.list("refunded"),
                sheets: self.list("sheet"),
                encoding: text("encoding"),
            },
            skip_rows: self.fields.read("skip_rows", rows)?.unwrap_or_default(),
            bill: Bill {
                total_fen: (self.fields)
                    .read("total", |text| parse_yuan(text).ok().map(i64::abs))?,
                count: self.fields.parsed::<u32>("count")?.map(i64::from),
            },
            bounds: Some(BOUNDS),
        })
    }
}
