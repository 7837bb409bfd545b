//! Takes one request through the limits and its span to the router.

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::{ConnectInfo, DefaultBodyLimit, MatchedPath, Request};
use axum::http::StatusCode;
use axum::response::Response;
use hyper::body::Incoming;
use topup_telemetry::metrics::HTTP_REQUESTS;
use topup_telemetry::trace;
use tower::ServiceExt;
use tracing::field::Empty;
use tracing::{Instrument, Span};

use crate::limits::{Exceeded, Limits, problem};
use crate::server::Server;
use crate::slots::{Phase, Slot};

/// A body up to this size arrives whole before its handler starts, under the time limit for
/// requests. A larger one is an upload: its handler can check who sends it before reading it.
const MAX_BUFFERED_BYTES: usize = 1024 * 1024;
const UPLOAD_LIMIT: Duration = Duration::from_secs(600);

/// Probes and scrapes of this listener would bury the traces that matter.
const UNTRACED_SERVICE: &str = "ops";

pub(crate) fn prepare(router: Router) -> Router {
    let router = if trace::is_exporting() {
        router.layer(axum::middleware::map_request(name_span))
    } else {
        router
    };
    // Builds the routes now, which axum would otherwise do for each request.
    router.with_state(())
}

/// Names the span after the route. The path and the query stay out: they hold ids and signatures.
async fn name_span(request: Request) -> Request {
    if let Some(route) = request.extensions().get::<MatchedPath>() {
        let (method, route) = (request.method(), route.as_str());
        Span::current()
            .record("http.route", route)
            .record("otel.name", format!("{method} {route}"));
    }
    request
}

pub(crate) async fn answer(
    server: &Server,
    slot: &Slot,
    peer: SocketAddr,
    request: Request<Incoming>,
) -> Response {
    let span = span_for(server.service, peer, &request);
    let response = route(server, slot, peer, request)
        .instrument(span.clone())
        .await;
    slot.enter(Phase::Idle);

    let status = response.status();
    span.record("http.response.status_code", i64::from(status.as_u16()));
    if status.is_server_error() {
        span.record("otel.status_code", "ERROR");
    }
    HTTP_REQUESTS
        .with_label_values(&[server.service, status.as_str()])
        .inc();
    response
}

fn span_for(service: &str, peer: SocketAddr, request: &Request<Incoming>) -> Span {
    if service.ends_with(UNTRACED_SERVICE) {
        return Span::none();
    }
    let span = tracing::info_span!(
        parent: None,
        "HTTP",
        otel.name = Empty,
        otel.kind = "server",
        otel.status_code = Empty,
        http.request.method = request.method().as_str(),
        http.route = Empty,
        http.response.status_code = Empty,
        url.scheme = "http",
        network.peer.address = %peer.ip(),
    );
    if let Some(Ok(parent)) = request.headers().get("traceparent").map(|v| v.to_str()) {
        trace::continue_trace(&span, parent);
    }
    span
}

async fn route(
    server: &Server,
    slot: &Slot,
    peer: SocketAddr,
    request: Request<Incoming>,
) -> Response {
    let limits = &server.limits;
    let (head, body) = request.into_parts();
    let has_body = !body.is_end_stream();
    slot.may_have_unread_input.store(has_body, Relaxed);

    let url = head.uri.path_and_query().map_or("", |url| url.as_str());
    if url.len() > limits.max_url_bytes {
        return Exceeded::Url.refuse(limits);
    }
    let declared = body.size_hint().exact().map(usize::try_from);
    let size = declared.map_or(limits.max_body_bytes, |size| size.unwrap_or(usize::MAX));
    if size > limits.max_body_bytes {
        return Exceeded::Body.refuse(limits);
    }
    let is_upload = size > MAX_BUFFERED_BYTES;
    let body = if is_upload {
        Body::new(body)
    } else if has_body {
        match receive(body, limits).await {
            Ok(whole) => whole,
            Err(refusal) => return refusal,
        }
    } else {
        Body::empty()
    };

    let mut request = Request::from_parts(head, body);
    request.extensions_mut().insert(ConnectInfo(peer));
    if has_body {
        DefaultBodyLimit::max(limits.max_body_bytes).apply(&mut request);
    }
    slot.enter(Phase::Handling);
    let handling = server.router.clone().oneshot(request);
    let Ok(response) = if is_upload {
        match tokio::time::timeout(UPLOAD_LIMIT, handling).await {
            Ok(handled) => handled,
            Err(_) => return problem(StatusCode::REQUEST_TIMEOUT, "the upload took too long"),
        }
    } else {
        handling.await
    };
    response
}

async fn receive(mut body: Incoming, limits: &Limits) -> Result<Body, Response> {
    let mut whole = Vec::new();
    while let Some(frame) = std::future::poll_fn(|cx| Pin::new(&mut body).poll_frame(cx)).await {
        let frame = frame
            .map_err(|_| problem(StatusCode::BAD_REQUEST, "the body is cut off or malformed"))?;
        whole.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
        if whole.len() > limits.max_body_bytes {
            return Err(Exceeded::Body.refuse(limits));
        }
    }
    Ok(whole.into())
}
