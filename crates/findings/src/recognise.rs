//! Releases up to 0.1.1 stored a finding as an English sentence. The migration uses this module to recover its code and
//! parameters.

use crate::{Detail, Param, Wording, parts, wordings};

/// No sentence was ever nested deeper, and a player's text must not make this recurse without end.
const MAX_DEPTH: usize = 4;

impl Detail {
    /// The detail that displays as `english`.
    pub fn recognise(english: &str) -> Self {
        recognise(english, MAX_DEPTH)
    }
}

/// If several wordings fit, picks the one that leaves the least text to its parameters.
fn recognise(english: &str, depth: usize) -> Detail {
    let fitting = wordings()
        .filter(|_| depth > 0)
        .filter_map(|wording| Some((wording, values_in(wording.english, english)?)));
    let closest = fitting
        .min_by_key(|(_, values)| values.iter().map(|(_, value)| value.len()).sum::<usize>());
    let Some((wording, values)) = closest else {
        return Detail::verbatim(english);
    };
    let typed = |(name, value)| (name, param(wording, name, value, depth));
    Detail::new(wording.code, values.into_iter().map(typed))
}

fn param(wording: &Wording, name: &str, value: &str, depth: usize) -> Param {
    let kind = wording.params.iter().find(|(known, _)| *known == name);
    match (kind.map_or("", |(_, kind)| kind), value.parse::<i64>()) {
        ("i64", Ok(number)) if number.to_string() == value => number.into(),
        (kind, _) if kind.ends_with("Detail") => Param::Sentence(recognise(value, depth - 1)),
        _ => value.into(),
    }
}

/// The value of each placeholder, if `text` matches `template`.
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
