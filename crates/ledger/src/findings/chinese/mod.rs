//! Reads a finding's stored English in Chinese.
//!
//! Translating as it is read serves the findings of every release, also one that is still running during an upgrade.
//! What is not recognised stays as it is.

mod audit;
mod parked;
#[cfg(test)]
mod tests;

use super::detail::WORDINGS;
use crate::{Finding, FindingKind};

/// One sentence in both languages, with a `{name}` in place of each value.
pub(super) struct Wording {
    pub english: &'static str,
    pub chinese: &'static str,
    /// By name. A value that is not a `&Detail` is someone's text, and is never translated.
    pub value_types: &'static [(&'static str, &'static str)],
}

impl Finding {
    /// Not for a held payment, whose [`crate::HoldReason`] the console has words for.
    pub fn detail_in_chinese(&self) -> String {
        match self.kind {
            FindingKind::ParkedMessage => parked_reason_in_chinese(&self.detail),
            FindingKind::BrokenInvariant => audit::translate(&self.detail),
            _ => translate(WORDINGS, &self.detail),
        }
    }
}

pub fn parked_reason_in_chinese(reason: &str) -> String {
    translate(parked::REASONS, reason)
}

/// Of the wordings that fit, the one with the most words of its own is meant.
fn translate(wordings: &[Wording], text: &str) -> String {
    let fitting = wordings
        .iter()
        .filter_map(|wording| Some((wording, values_in(wording.english, text)?)));
    let closest = fitting
        .min_by_key(|(_, values)| values.iter().map(|(_, value)| value.len()).sum::<usize>());
    let Some((wording, values)) = closest else {
        return text.to_owned();
    };
    let (opening, places) = parts(wording.chinese);
    let mut chinese = opening.to_owned();
    for (name, words) in places {
        let value = values.iter().find(|(known, _)| *known == name);
        let value = value.map_or("", |(_, value)| value);
        let is_nested = |(known, kind): &(&str, &str)| *known == name && kind.ends_with("Detail");
        match wording.value_types.iter().any(is_nested) {
            true => chinese += &translate(wordings, value),
            false => chinese += value,
        }
        chinese += words;
    }
    chinese
}

/// What `text` has in each of `template`'s places, if the words around them are the template's.
fn values_in<'a>(template: &'a str, text: &'a str) -> Option<Vec<(&'a str, &'a str)>> {
    let (opening, places) = parts(template);
    let (mut rest, mut places) = (text.strip_prefix(opening)?, places.peekable());
    let mut values = Vec::new();
    while let Some((name, words)) = places.next() {
        let value;
        (value, rest) = match places.peek() {
            Some(_) => rest.split_once(words)?,
            None => (rest.strip_suffix(words)?, ""),
        };
        values.push((name, value));
    }
    rest.is_empty().then_some(values)
}

/// A template's opening words, then each place's name with the words that follow it.
fn parts(template: &str) -> (&str, impl Iterator<Item = (&str, &str)>) {
    let mut pieces = template.split('{');
    let opening = pieces.next().unwrap_or_default();
    (opening, pieces.filter_map(|piece| piece.split_once('}')))
}

/// A wording with no sentence inside it.
const fn plain(english: &'static str, chinese: &'static str) -> Wording {
    Wording {
        english,
        chinese,
        value_types: &[],
    }
}
