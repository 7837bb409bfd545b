//! What all cells have in common.

use std::borrow::Cow;

const MAX_LABEL_BYTES: usize = 300;

/// A cell's text without padding, and without the guards that keep a spreadsheet from taking it for a number.
pub(super) fn unguard(cell: &str) -> &str {
    let text = trim(cell);
    let quoted = text.strip_prefix('=').unwrap_or(text);
    let inner = quoted
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let text = inner.unwrap_or(text);
    trim(text.trim_matches(['`', '\'']))
}

/// Also trims the invisible characters that copying from a web page leaves, and DOS's end-of-file mark.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace()
            || matches!(c, '\u{1a}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{feff}')
    })
}

/// Turns the full-width forms that a Chinese keyboard types into ASCII.
pub fn narrow(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let narrow = |c| match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        '￥' => '¥',
        '−' | '–' => '-',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    text.chars().map(narrow).collect()
}

/// Only the letters and digits of a heading or a label, in lower case. The end of a long text is left off.
pub(super) fn word(text: &str) -> String {
    let text = &text[..text.floor_char_boundary(MAX_LABEL_BYTES)];
    let text = narrow(text).to_lowercase();
    text.chars().filter(|c| c.is_alphanumeric()).collect()
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` is digits in thousands, as in `1,234,567`.
pub(super) fn is_grouped(text: &str, separator: char) -> bool {
    text.split_once(separator).is_some_and(|(first, rest)| {
        is_digits(first)
            && first.len() <= 3
            && !first.starts_with('0')
            && rest
                .split(separator)
                .all(|group| group.len() == 3 && is_digits(group))
    })
}

/// Whether `word` is one of `words`, which spaces separate.
pub(super) fn is_among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// Whether one of `parts`, which spaces separate, is somewhere in `word`.
pub(super) fn has_any(parts: &str, word: &str) -> bool {
    parts.split(' ').any(|part| word.contains(part))
}

/// As much of a cell as is worth keeping or showing.
pub(super) fn shorten(text: &str) -> String {
    text.chars().take(60).collect()
}
