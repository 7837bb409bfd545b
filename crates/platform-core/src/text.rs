use std::borrow::Cow;

use encoding_rs::GB18030;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};

/// Reads a platform's text as UTF-8 or, failing that, as GB18030. Bytes that are neither become
/// U+FFFD.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    decode_exactly(bytes).unwrap_or_else(|| GB18030.decode_without_bom_handling(bytes).0)
}

/// A reply's body, without the byte order mark and the line breaks that a PHP file adds unseen.
pub(crate) fn plain_answer(body: &[u8]) -> String {
    let is_padding = |c: char| c.is_whitespace() || c == '\u{feff}';
    decode_text(body).trim_matches(is_padding).to_owned()
}

/// Decodes an id, failing on invalid bytes. Replacing them could give two players the same id.
pub(crate) fn decode_exactly(bytes: &[u8]) -> Option<Cow<'_, str>> {
    match str::from_utf8(bytes) {
        Ok(text) => Some(text.into()),
        Err(_) => GB18030.decode_without_bom_handling_and_without_replacement(bytes),
    }
}

/// PHP's `urldecode`: `+` is a space, and a stray `%` stays.
pub(crate) fn url_decode(encoded: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(encoded.len());
    for (index, word) in encoded.split(|&byte| byte == b'+').enumerate() {
        if index > 0 {
            decoded.push(b' ');
        }
        decoded.extend(percent_decode(word));
    }
    decoded
}

/// PHP's `urlencode`, which unlike most encoders escapes both `~` and `*`.
pub(crate) fn url_encode(bytes: &[u8]) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'_')
        .remove(b'.')
        .remove(b' ');
    percent_encode(bytes, ESCAPED).to_string().replace(' ', "+")
}

/// A stranger's text, made short and fit for one line of an error message.
pub(crate) fn excerpt(bytes: &[u8], max_chars: usize) -> String {
    let printable = |c: char| {
        if c.is_control() {
            char::REPLACEMENT_CHARACTER
        } else {
            c
        }
    };
    decode_text(bytes)
        .chars()
        .take(max_chars)
        .map(printable)
        .collect()
}
