//! Shows a signed text without giving away a key or a signature.

use std::ptr;

use super::Others;
use crate::signature::SignedText;
use crate::signed_form::SignedForm;
use crate::text::url_encode;
use crate::{Credentials, decode_text};

/// Shorter keys are not masked. They would match ordinary text, and the position of the masks would then reveal the
/// key.
const SHORTEST_KEY_TO_FIND: usize = 6;

pub(super) fn show(
    text: &SignedText,
    form: &SignedForm,
    credentials: &Credentials,
    others: &Others,
) -> String {
    let keys = (form.keys)(credentials);
    let placeholder = if keys.is_ok_and(|keys| ptr::eq(keys, &credentials.secret)) {
        "<secret>"
    } else {
        "<pay_key>"
    };
    let everyone = others.iter().map(|&(_, other)| other).chain([credentials]);
    let keys: Vec<_> = everyone
        .flat_map(Credentials::named_keys)
        .map(|(_, key)| key)
        .collect();
    [&text.before_key, &text.after_key]
        .map(|part| hide(part, &keys))
        .join(placeholder)
}

/// A part of a signed text, on one line and without these keys or any signature.
pub(crate) fn hide(text: &[u8], keys: &[&str]) -> String {
    escape_controls(&mask_signatures(&mask_keys(&decode_text(text), keys)))
}

/// A careless sender may put the key itself in a parameter.
fn mask_keys(text: &str, keys: &[&str]) -> String {
    let keys = keys.iter().filter(|key| key.len() >= SHORTEST_KEY_TO_FIND);
    keys.fold(text.to_owned(), |text, key| {
        text.replace(key, "<key>")
            .replace(&url_encode(key.as_bytes()), "<key>")
    })
}

/// Masks a long run of hex digits that follows "sign". In a mangled URL the signature can end up under another name, as
/// in `amp;sign=..`.
fn mask_signatures(text: &str) -> String {
    let mut masked = String::new();
    for word in text.split_inclusive(|c: char| !c.is_ascii_hexdigit()) {
        let end = word.trim_start_matches(|c: char| c.is_ascii_hexdigit());
        let just_before = masked.as_bytes()[masked.len().saturating_sub(12)..].windows(4);
        if word.len() - end.len() >= 32
            && just_before
                .into_iter()
                .any(|name| name.eq_ignore_ascii_case(b"sign"))
        {
            masked.extend(["<sign>", end]);
        } else {
            masked.push_str(word);
        }
    }
    masked
}

fn escape_controls(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if c.is_control() {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    escaped
}
