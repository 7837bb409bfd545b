//! Takes one request through the limits and its span to the router.

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::{ConnectInfo, DefaultBodyLimit, MatchedPath, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use hyper::body::Incoming;
use topup_telemetry::metrics::HTTP_REQUESTS;
use topup_telemetry::trace;
use tower::ServiceExt;
use tracing::field::Empty;
use tracing::{Instrument, Span};

use crate::RequestLine;
use crate::limits::{Limits, Rejection, problem};
use crate::server::Server;
use crate::slots::{Phase, Slot};

/// A body up to this size is read in full, within the time limit for requests, before its handler starts. A larger body
/// is an upload, and is streamed so that its handler can check the sender before reading it.
const MAX_BUFFERED_BYTES: usize = 1024 * 1024;
const UPLOAD_LIMIT: Duration = Duration::from_secs(600);

/// Requests to this listener are not traced, since health probes and metrics scrapes would swamp the useful traces.
const UNTRACED_SERVICE: &str = "ops";

pub(crate) fn prepare(router: Router) -> Router {
    let router = if trace::is_exporting() {
        router.layer(axum::middleware::map_request(name_by_route))
    } else {
        router
    };
    // Builds the routes now, which axum would otherwise do for each request.
    router.with_state(())
}

async fn name_by_route(request: Request) -> Request {
    if let Some(route) = request.extensions().get::<MatchedPath>() {
        name_span(request.method().as_str(), route.as_str());
    }
    request
}

/// Names the request's span after its route. The path and the query stay out: they hold ids and signatures.
pub fn name_span(method: &str, route: &str) {
    if trace::is_exporting() {
        Span::current()
            .record("http.route", route)
            .record("otel.name", format!("{method} {route}"));
    }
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
        let states = request.headers().get_all("tracestate").iter();
        let states: Vec<_> = states.filter_map(|state| state.to_str().ok()).collect();
        trace::continue_trace(&span, &format!("{parent} {}", states.join(",")));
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

    let (body, is_upload) = match admit(&head, body, limits).await {
        Ok(admitted) => admitted,
        Err(rejection) => {
            let line = head.extensions.get().cloned().unwrap_or_default();
            server.report(rejection, peer, line, &head.headers);
            return rejection.refuse(limits);
        }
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

/// Checks a request against the limits. Returns its body, and whether that is an upload which is still arriving.
async fn admit(head: &Parts, body: Incoming, limits: &Limits) -> Result<(Body, bool), Rejection> {
    let url_bytes = match head.extensions.get::<RequestLine>() {
        Some(line) => line.target.len(),
        None => head
            .uri
            .path_and_query()
            .map_or(0, |url| url.as_str().len()),
    };
    if url_bytes > limits.max_url_bytes {
        return Err(Rejection::LongUrl);
    }
    let declared = body.size_hint().exact().map(usize::try_from);
    let size = declared.map_or(limits.max_body_bytes, |size| size.unwrap_or(usize::MAX));
    if size > limits.max_body_bytes {
        Err(Rejection::LargeBody)
    } else if size > MAX_BUFFERED_BYTES {
        Ok((Body::new(body), true))
    } else if body.is_end_stream() {
        Ok((Body::empty(), false))
    } else {
        Ok((receive(body, limits).await?, false))
    }
}

async fn receive(mut body: Incoming, limits: &Limits) -> Result<Body, Rejection> {
    let mut whole = Vec::new();
    while let Some(frame) = std::future::poll_fn(|cx| Pin::new(&mut body).poll_frame(cx)).await {
        let frame = frame.map_err(|_| Rejection::CutOff)?;
        whole.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
        if whole.len() > limits.max_body_bytes {
            return Err(Rejection::LargeBody);
        }
    }
    Ok(whole.into())
}
