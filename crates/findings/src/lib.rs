//! What a finding says. The ledger stores a code and its parameters, and each language is rendered from those.
//!
//! A stored code never changes its meaning or its parameters' names. Its wording may change.

mod details;
mod recognise;
mod rules;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt;

pub use rules::Rule;
use serde::{Deserialize, Serialize};

/// One sentence, which only the functions in `details` and [`Rule::broken_by`] make. It displays in English.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Detail {
    code: String,
    params: BTreeMap<String, Param>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
enum Param {
    Number(i64),
    /// Someone's text, which is never translated.
    Text(String),
    Sentence(Detail),
}

/// One code in both languages, with a `{name}` in place of each parameter.
struct Wording {
    code: &'static str,
    english: &'static str,
    chinese: &'static str,
    /// Each parameter's name and Rust type.
    params: &'static [(&'static str, &'static str)],
}

fn wordings() -> impl Iterator<Item = &'static Wording> {
    details::WORDINGS.iter().chain(rules::WORDINGS)
}

/// Splits a template into its opening text, and then each placeholder's name with the text that follows it.
fn parts(template: &str) -> (&str, impl Iterator<Item = (&str, &str)>) {
    let mut pieces = template.split('{');
    let opening = pieces.next().unwrap_or_default();
    (opening, pieces.filter_map(|piece| piece.split_once('}')))
}

impl Detail {
    fn new<'a>(code: &str, params: impl IntoIterator<Item = (&'a str, Param)>) -> Self {
        let params = params.into_iter().map(|(name, value)| (name.into(), value));
        Self {
            code: code.into(),
            params: params.collect(),
        }
    }

    /// Rebuilds a detail from the stored results of [`Self::code`] and [`Self::params`]. If `params` can't be parsed,
    /// both are shown as stored.
    pub fn stored(code: &str, params: &str) -> Self {
        match serde_json::from_str(params) {
            Ok(params) => Self {
                code: code.into(),
                params,
            },
            Err(_) => Self::verbatim(&format!("{code} {params}")),
        }
    }

    pub fn code(&self) -> &str {
        &self.code
    }

    /// A JSON object.
    pub fn params(&self) -> String {
        serde_json::to_string(&self.params).unwrap_or_default()
    }

    /// Reformats the `since` parameter, which is stored in RFC 3339, with `show`.
    pub fn with_times(mut self, show: impl Fn(&str) -> Option<String>) -> Self {
        if let Some(Param::Text(time)) = self.params.get_mut("since")
            && let Some(shown) = show(time)
        {
            *time = shown;
        }
        self
    }

    pub fn in_chinese(&self) -> String {
        self.render(|wording| wording.chinese)
    }

    fn render(&self, language: fn(&Wording) -> &'static str) -> String {
        // During an upgrade, a later release may store a code that this one does not know.
        let Some(wording) = wordings().find(|wording| wording.code == self.code) else {
            return format!("{} {}", self.code, self.params());
        };
        let (opening, places) = parts(language(wording));
        let mut text = opening.to_owned();
        for (name, words) in places {
            match self.params.get(name) {
                Some(Param::Number(number)) => text += &number.to_string(),
                Some(Param::Text(value)) => text += value,
                Some(Param::Sentence(inner)) => text += &inner.render(language),
                None => text += "?",
            }
            text += words;
        }
        text
    }
}

impl fmt::Display for Detail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(|wording| wording.english))
    }
}

impl From<i64> for Param {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Param {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<&Detail> for Param {
    fn from(inner: &Detail) -> Self {
        Self::Sentence(inner.clone())
    }
}
