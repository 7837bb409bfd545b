//! A request as it arrived.

use std::net::IpAddr;

use percent_encoding::{CONTROLS, percent_encode};
use platform_core::{AnyPlatform, decode_text, redact};

use crate::Cause;

/// How much of a request a notice keeps. The limit is needed because anyone who has seen one callback can resend it
/// padded with unsigned parameters.
const MAX_RAW_BYTES: usize = 8 * 1024;
/// Shorter than any signature, in hex or in base64.
const MIN_SIGNATURE_CHARS: usize = 22;

/// A request, with every part that a signature may cover kept as bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Received {
    pub method: String,
    /// The path and the query, with nothing escaped or mended.
    pub target: Vec<u8>,
    /// With names in lower case.
    pub headers: Vec<(String, Vec<u8>)>,
    pub body: Vec<u8>,
    /// The client's address, taken from `X-Forwarded-For` if a trusted proxy sent the request.
    pub address: IpAddr,
    pub received_at_ms: i64,
}

impl Received {
    /// Rebuilds a request from its parameters alone, in the form that [`Received::raw`] gives.
    pub fn of_parameters(path: &str, raw: &str, address: IpAddr, received_at_ms: i64) -> Self {
        let parameters = raw.replace("%0D", "\r").replace("%0A", "\n");
        Self {
            method: "GET".to_owned(),
            target: format!("{path}?{parameters}").into(),
            headers: Vec::new(),
            body: Vec::new(),
            address,
            received_at_ms,
        }
    }

    pub fn header(&self, name: &str) -> Option<&[u8]> {
        let found = self.headers.iter().find(|(other, _)| other == name);
        found.map(|(_, value)| value.as_slice())
    }

    pub fn path(&self) -> &[u8] {
        self.path_and_query().0
    }

    pub fn query(&self) -> &[u8] {
        self.path_and_query().1
    }

    /// Splits at the first `?` or `&`. Some platforms assume that the callback URL already has a query, and start their
    /// parameters with `&`.
    fn path_and_query(&self) -> (&[u8], &[u8]) {
        let mut halves = self.target.splitn(2, |byte| b"?&".contains(byte));
        let mut next = || halves.next().unwrap_or_default();
        (next(), next())
    }

    /// The body, unless this is a GET that has its parameters in the query.
    pub(crate) fn form(&self) -> &[u8] {
        if self.method == "POST" || self.query().is_empty() {
            &self.body
        } else {
            &[]
        }
    }

    /// Whether "sig" occurs in the parameters or in a header's name. Every platform sends a signature, and hardly any
    /// scanner does.
    pub fn looks_signed(&self) -> bool {
        let headers = self.headers.iter().map(|(name, _)| name.as_bytes());
        let mut parts = [self.query(), &self.body].into_iter().chain(headers);
        parts.any(|part| {
            part.windows(3)
                .any(|word| word.eq_ignore_ascii_case(b"sig"))
        })
    }

    pub fn has_parameters(&self) -> bool {
        !self.query().is_empty() || !self.body.is_empty()
    }

    /// The query and the body, as text that parses to the same parameters.
    pub fn raw(&self) -> String {
        let mut raw = printable(&join(self.query(), self.form()));
        raw.truncate(MAX_RAW_BYTES);
        raw
    }

    /// Detects a JSON or multipart body from its first bytes. `Content-Type` is ignored, since clients send forms under
    /// any type.
    pub(crate) fn foreign_body(&self) -> Option<Cause> {
        match without_byte_order_mark(&self.body).trim_ascii_start() {
            [b'{' | b'[', ..] => Some(Cause::JsonBody),
            [b'-', b'-', ..] => Some(Cause::MultipartBody),
            _ => None,
        }
    }

    /// The path, fit for a log or a page.
    pub fn masked_path(&self) -> String {
        redact(&printable(self.path()))
    }

    /// The request as text, with anything that could be a signature masked.
    ///
    /// For a platform that reads more than a form, the headers' names are shown too. Their values are masked, since
    /// they may hold a proxy's secrets.
    pub fn masked(&self, platform: Option<&AnyPlatform>) -> String {
        let method = printable(self.method.as_bytes());
        let mut text = redact(&method) + " " + &self.masked_path();
        if !self.query().is_empty() {
            text += "?";
            text += &mask(self.query(), platform);
        }
        if platform.is_some_and(|platform| !platform.reads_a_form()) {
            for (name, value) in &self.headers {
                let value = if name == "content-type" {
                    &value[..]
                } else {
                    b"***"
                };
                text += &format!("\n{}: {}", printable(name.as_bytes()), printable(value));
            }
        }
        if !self.body.is_empty() {
            text += "\n\n";
            text += &mask(&self.body, platform);
        }
        text
    }
}

/// Masks a form's signature by its name. In any other format, masks every word that is long enough to be a signature.
fn mask(bytes: &[u8], platform: Option<&AnyPlatform>) -> String {
    let is_name_byte = |byte: &u8| byte.is_ascii_alphanumeric() || b"?&_-.".contains(byte);
    let is_form = bytes.iter().find(|byte| !is_name_byte(byte)) == Some(&b'=');
    if is_form {
        let form = printable(bytes);
        return platform.map_or_else(|| redact(&form), |platform| platform.redact(&form));
    }
    let is_word = |c: char| c.is_ascii_alphanumeric() || "+/=_-%\\".contains(c);
    let mut masked = String::new();
    for piece in decode_text(bytes).split_inclusive(|c| !is_word(c)) {
        let end = piece.trim_start_matches(is_word);
        if piece.len() - end.len() < MIN_SIGNATURE_CHARS {
            masked += piece;
        } else {
            masked += "***";
            masked += end;
        }
    }
    masked
}

fn printable(bytes: &[u8]) -> String {
    percent_encode(bytes, CONTROLS).to_string()
}

pub(crate) fn without_byte_order_mark(body: &[u8]) -> &[u8] {
    body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body)
}

/// Two lists of parameters as one.
pub(crate) fn join(first: &[u8], second: &[u8]) -> Vec<u8> {
    let between: &[u8] = if first.is_empty() || second.is_empty() {
        b""
    } else {
        b"&"
    };
    [first, between, second].concat()
}
