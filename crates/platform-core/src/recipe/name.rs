//! The names that a recipe uses.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Deref;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Deserializer, de};
use toml::Value;

/// Interns a text for the life of the process, since refusals and replies hold `&'static str`. Each text is stored
/// once, so reloading a recipe leaks nothing more.
pub(super) fn keep(text: &str) -> &'static str {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    kept.get(text).copied().unwrap_or_else(|| {
        let text: &'static str = String::leak(text.to_owned());
        kept.insert(text);
        text
    })
}

/// A platform's field, such as `data.orderId`, or after a `$` something else, such as `$secret`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Name(&'static str);

impl Name {
    pub const ACCESS_TOKEN: Self = Self("$access_token");
    pub const APP_ID: Self = Self("$app_id");
    pub const BODY: Self = Self("$body");
    pub const FIELDS: Self = Self("$fields");
    pub const SIGNATURE: Self = Self("$signature");

    pub fn parse(text: &str) -> Result<Self, String> {
        let is_plain = |c: char| c.is_alphanumeric() || "_-.".contains(c);
        let bare = text.strip_prefix('$').unwrap_or(text);
        if bare.split('.').any(str::is_empty) || !bare.chars().all(is_plain) {
            return Err(format!(
                "{text:?} is not a field's name; write it as in \"orderId\" or \"data.orderId\""
            ));
        }
        Ok(Self(match text.starts_with("$header.") {
            true => keep(&text.to_lowercase()),
            false => keep(text),
        }))
    }

    pub fn as_str(self) -> &'static str {
        self.0
    }

    pub fn is_field(self) -> bool {
        !self.0.starts_with('$')
    }

    pub fn is_param(self) -> bool {
        self.0.starts_with("$params.")
    }

    /// The rest of the name, if it lies within `outer`.
    pub fn within(self, outer: &str) -> Option<&'static str> {
        self.0.strip_prefix(outer)?.strip_prefix('.')
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

/// One name, or a list of those that make up a user's id.
#[derive(Default, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct Names(pub Vec<Name>);

impl TryFrom<Value> for Names {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let names = texts(value)?.into_iter().map(|text| Name::parse(&text));
        names.collect::<Result<_, _>>().map(Self)
    }
}

/// A text, a whole number or a boolean as it is spelt, or a list of those.
pub(super) fn texts(value: Value) -> Result<Vec<String>, String> {
    let text = |value| match value {
        Value::String(text) if !text.is_empty() => Ok(text),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Boolean(flag) => Ok(flag.to_string()),
        _ => Err("must be text in quotes that is not empty, or a list of such".to_owned()),
    };
    match value {
        Value::Array(items) if !items.is_empty() => items.into_iter().map(text).collect(),
        single => Ok(vec![text(single)?]),
    }
}
