//! What a server accepts, and how it says no.

use std::time::Duration;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use topup_telemetry::metrics::HTTP_REJECTED;

/// The request line and headers together. Above it, hyper answers 431.
pub(crate) const MAX_HEAD_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub max_connections: usize,
    pub max_url_bytes: usize,
    pub max_body_bytes: usize,
    /// Time for a request to arrive, from its first byte.
    pub header_timeout: Duration,
    /// Time for which a silent keep-alive connection stays open.
    pub idle_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_connections: 10_000,
            max_url_bytes: 16 * 1024,
            max_body_bytes: 64 * 1024,
            header_timeout: Duration::from_secs(10),
            // Longer than the 60 s of common load balancers, so that they close first.
            idle_timeout: Duration::from_secs(75),
        }
    }
}

/// Why the server turns a request away by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    LongUrl,
    LargeHead,
    LargeBody,
    Timeout,
    Busy,
    Malformed,
    /// The peer hung up, or its body's chunks made no sense.
    CutOff,
}

impl Rejection {
    /// Counts the rejection in metrics, if a limit caused it.
    pub(crate) fn count(self) {
        let limit = match self {
            Self::LongUrl => "url",
            Self::LargeHead => "headers",
            Self::LargeBody => "body",
            Self::Timeout => "timeout",
            Self::Busy => "connections",
            Self::Malformed | Self::CutOff => return,
        };
        HTTP_REJECTED.with_label_values(&[limit]).inc();
    }

    pub(crate) fn explain(self, limits: &Limits) -> (StatusCode, String) {
        match self {
            Self::LongUrl => (
                StatusCode::URI_TOO_LONG,
                format!("the URL is longer than {} bytes", limits.max_url_bytes),
            ),
            Self::LargeHead => (
                StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
                format!(
                    "there are over 100 headers, or over {MAX_HEAD_BYTES} bytes before the body"
                ),
            ),
            Self::LargeBody => (
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is larger than {} bytes", limits.max_body_bytes),
            ),
            Self::Timeout => (
                StatusCode::REQUEST_TIMEOUT,
                format!(
                    "the request took over {:?} to arrive",
                    limits.header_timeout
                ),
            ),
            Self::Busy => (
                StatusCode::SERVICE_UNAVAILABLE,
                format!("all {} connections are busy", limits.max_connections),
            ),
            Self::Malformed => (
                StatusCode::BAD_REQUEST,
                "the request line or a header is not plain HTTP/1".to_owned(),
            ),
            Self::CutOff => (
                StatusCode::BAD_REQUEST,
                "the request or its body is cut off or malformed".to_owned(),
            ),
        }
    }

    /// Counts the rejection, and builds the reply.
    pub(crate) fn refuse(self, limits: &Limits) -> Response {
        self.count();
        let (status, detail) = self.explain(limits);
        problem(status, &detail)
    }

    /// Like `refuse`, as raw bytes for a connection that hyper is not serving.
    pub(crate) fn refuse_raw(self, limits: &Limits) -> String {
        self.count();
        let (status, detail) = self.explain(limits);
        let body = problem_json(status, &detail);
        format!(
            "HTTP/1.1 {status}\r\ncontent-type: {PROBLEM}\r\ncontent-length: {}\r\n\
             retry-after: 1\r\nconnection: close\r\n\r\n{body}",
            body.len()
        )
    }
}

const PROBLEM: &str = "application/problem+json";

/// An RFC 9457 reply, after which the connection closes.
pub(crate) fn problem(status: StatusCode, detail: &str) -> Response {
    let headers = [
        (header::CONTENT_TYPE, PROBLEM),
        (header::CONNECTION, "close"),
    ];
    (status, headers, problem_json(status, detail)).into_response()
}

fn problem_json(status: StatusCode, detail: &str) -> String {
    serde_json::json!({
        "type": "about:blank",
        "title": status.canonical_reason(),
        "status": status.as_u16(),
        "detail": detail,
    })
    .to_string()
}
