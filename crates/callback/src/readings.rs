//! Finds a platform's parameters in a request that was mangled by the platform's HTTP client, or by a mistyped callback
//! URL.
//!
//! For example, `?src=a?uid=1` may be the URL's own query followed by the platform's, or one value that contains a `?`.
//! Each possibility is a "reading", and all are tried against the signature. That is safe, since a sender could have
//! sent any reading directly.

use platform_core::{AnyPlatform, Callback, Refusal};

use crate::Received;
use crate::received::{join, without_byte_order_mark};

/// How many `?` characters in a query are tried as the start of the platform's parameters. This bounds the work that a
/// forged request can cause.
const MAX_MARKS: usize = 3;

impl Received {
    /// Calls `check` on each reading until one passes the signature check. If none does, returns the likeliest
    /// reading's error.
    pub(crate) fn read<T>(
        &self,
        platform: &AnyPlatform,
        check: impl Fn(&Callback) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let mut likeliest = None;
        for callback in self.callbacks(platform) {
            match check(&callback) {
                Err(refusal) if may_be_misread(&refusal) => {
                    // A repeated name may only come from the URL's own query, so prefer the next reading's error.
                    if matches!(likeliest, None | Some(Refusal::Repeated(_))) {
                        likeliest = Some(refusal);
                    }
                }
                settled => return settled,
            }
        }
        Err(likeliest.unwrap_or(Refusal::BadSignature))
    }

    /// Each request that the platform may have meant, likeliest first. Only a platform that sends a query or a form
    /// gets more than one.
    pub fn callbacks(&self, platform: &AnyPlatform) -> Vec<Callback> {
        if platform.reads_a_form() {
            return self
                .readings()
                .into_iter()
                .map(Callback::from_query)
                .collect();
        }
        vec![Callback {
            method: self.method.clone(),
            path: String::from_utf8_lossy(self.path()).into(),
            query: self.query().to_vec(),
            headers: self.headers.clone(),
            body: self.body.clone(),
        }]
    }

    /// Each list of parameters that the platform may have meant, the likeliest first. A tidy request has just one.
    pub(crate) fn readings(&self) -> Vec<Vec<u8>> {
        let (query, form) = (
            tidy(self.query()),
            tidy(without_byte_order_mark(self.form())),
        );
        let form = if self.foreign_body().is_some() {
            &[]
        } else {
            form
        };
        let mut readings = Vec::new();
        let mut add = |reading: Vec<u8>| {
            if !readings.contains(&reading) {
                readings.push(reading);
            }
        };
        let marks = (0..query.len()).filter(|at| starts_a_query(&query[*at..]));
        for mark in marks.take(MAX_MARKS) {
            let theirs = join(&query[mark + 1..], form);
            add(join(tidy(&query[..mark]), &theirs));
            add(theirs);
        }
        add(join(query, form));
        if !form.is_empty() {
            add(form.to_vec());
        }
        if let Some(fragment) = query.iter().rposition(|byte| *byte == b'#') {
            add(join(&query[..fragment], form));
        }
        // Try the untrimmed text too, since a trailing `?` or space may be part of a signed value.
        add(join(self.query(), self.form()));
        readings
    }
}

/// Whether another reading might succeed where this one was refused. Other refusals arise only after the signature has
/// verified.
pub(crate) fn may_be_misread(refusal: &Refusal) -> bool {
    use Refusal::{BadSignature, Missing, NulByte, Repeated, TooManyParameters};
    matches!(
        refusal,
        BadSignature | Missing(_) | NulByte | Repeated(_) | TooManyParameters
    )
}

/// Strips `?` and white space from both ends.
fn tidy(mut parameters: &[u8]) -> &[u8] {
    while let [b'?', rest @ ..] | [rest @ .., b'?'] = parameters.trim_ascii() {
        parameters = rest;
    }
    parameters.trim_ascii()
}

/// Whether `text` starts with `?name=` or `?&`.
fn starts_a_query(text: &[u8]) -> bool {
    let is_name_byte = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-.".contains(byte);
    match text {
        [b'?', b'&', ..] => true,
        [b'?', rest @ ..] => rest.iter().find(|byte| !is_name_byte(byte)) == Some(&b'='),
        _ => false,
    }
}
