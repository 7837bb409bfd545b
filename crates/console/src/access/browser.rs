//! Cookies, and the headers that tell a browser what a page may do.

use axum::http::header::{self, AsHeaderName};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;

use crate::visit::Call;

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub async fn protect(mut response: Response) -> Response {
    let headers = response.headers_mut();
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        headers
            .entry(name)
            .or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Empty if the header is absent, or is not text.
pub fn header(headers: &HeaderMap, name: impl AsHeaderName) -> &str {
    headers
        .get(name)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
}

/// Splits the header as bytes, since another application's cookie on the same host may not be valid text.
pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let pairs = headers
        .get_all(header::COOKIE)
        .into_iter()
        .flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    pairs
        .filter_map(|pair| str::from_utf8(pair).ok())
        .find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

/// `Lax`, so that a link to a payment works from a chat window.
pub fn set_cookie(call: &Call, name: &str, value: &str, seconds: i64) -> String {
    let secure = if call.is_https { "; Secure" } else { "" };
    format!("{name}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}")
}

/// These headers are trusted from anyone, since a false claim only marks the sender's own cookie `Secure`. `Origin`
/// works even if the proxy adds no header.
pub fn is_https(headers: &HeaderMap) -> bool {
    header(headers, header::ORIGIN).starts_with("https://")
        || header(headers, "x-forwarded-proto").starts_with("https")
        || header(headers, header::FORWARDED).contains("proto=https")
}

/// Whether the browser says that another site sent this request. Unlike a CSRF token, this also protects the login
/// form, which has no session yet.
pub fn is_cross_site(headers: &HeaderMap) -> bool {
    match (
        header(headers, "sec-fetch-site"),
        header(headers, header::ORIGIN),
    ) {
        ("same-origin" | "none", _) | ("", "") => false,
        ("", origin) => {
            let hosts = [
                header(headers, header::HOST),
                header(headers, "x-forwarded-host"),
            ];
            !origin
                .split_once("://")
                .is_some_and(|(_, host)| hosts.contains(&host))
        }
        _ => true,
    }
}
