use crate::text::url_decode;

const MASK: &str = "***";

/// A name with one of these in it, in any letter case, is taken to carry a credential.
const SENSITIVE: [&str; 8] = [
    "sign", "flag", "token", "secret", "key", "session", "state", "password",
];

/// The same query with the values of signatures, tokens and secrets masked, however their names
/// are encoded.
///
/// ```
/// assert_eq!(platform_core::redact("money=6&%73ign=0123abcd"), "money=6&%73ign=***");
/// ```
pub fn redact(raw_query: &str) -> String {
    raw_query
        .split('&')
        .map(redact_pair)
        .collect::<Vec<_>>()
        .join("&")
}

fn redact_pair(pair: &str) -> String {
    match pair.split_once('=') {
        _ if !assigns_credential(pair) => pair.to_owned(),
        Some((name, _)) if !assigns_credential(name) => format!("{name}={MASK}"),
        _ => MASK.to_owned(),
    }
}

/// Looks inside values too: a mangled URL may hold `x=1?sign=..`, or a whole encoded query.
fn assigns_credential(text: &str) -> bool {
    let mut decoded = text.as_bytes().to_vec();
    for _ in 0..4 {
        decoded = url_decode(&decoded);
    }
    let decoded = String::from_utf8_lossy(&decoded).to_ascii_lowercase();
    let names = decoded.rsplit_once('=').map_or("", |(names, _)| names);
    SENSITIVE.iter().any(|word| names.contains(word))
}
