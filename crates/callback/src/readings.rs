//! Finds a platform's parameters in a request that its HTTP client, or the URL that it was given, has mangled.
//!
//! `?src=a?uid=1` may be a URL's own query followed by the platform's, or one value with a `?` in it. Only the signature
//! can tell, so each reading is tried. None lets in anything that a sender could not have sent plainly.

use platform_core::{AnyPlatform, Callback, Refusal};

use crate::Received;
use crate::received::{join, without_byte_order_mark};

/// How many of a query's `?` are tried as the start of the platform's part. It bounds the work that a forgery causes.
const MAX_MARKS: usize = 3;

impl Received {
    /// Gives `check` each reading until one passes its signature. If none does, the error is the likeliest reading's.
    pub(crate) fn read<T>(
        &self,
        platform: &AnyPlatform,
        check: impl Fn(&Callback) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let mut likeliest = None;
        for callback in self.callbacks(platform) {
            match check(&callback) {
                Err(refusal) if may_be_misread(&refusal) => {
                    // A URL's own query may repeat one of the platform's names.
                    if matches!(likeliest, None | Some(Refusal::Repeated(_))) {
                        likeliest = Some(refusal);
                    }
                }
                settled => return settled,
            }
        }
        Err(likeliest.unwrap_or(Refusal::BadSignature))
    }

    /// Each request that the platform may have meant, the likeliest first. Only a list of parameters can be mended.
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
        // What was tidied off the end may have been signed.
        add(join(self.query(), self.form()));
        readings
    }
}

/// Whether another reading might fare better. The other refusals come after a signature has verified.
pub(crate) fn may_be_misread(refusal: &Refusal) -> bool {
    use Refusal::{BadSignature, Missing, NulByte, Repeated, TooManyParameters};
    matches!(
        refusal,
        BadSignature | Missing(_) | NulByte | Repeated(_) | TooManyParameters
    )
}

/// Without the `?` and white space around it.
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
