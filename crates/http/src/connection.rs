//! Serves one connection until it ends, times out or is evicted to make room for another.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::http::HeaderMap;
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;

use crate::gate::Gate;
use crate::limits::{Limits, MAX_HEAD_BYTES, Rejection};
use crate::request;
use crate::server::Server;
use crate::slots::{Lease, Phase, Slot};
use crate::watched_stream::WatchedStream;

const LINGER: Duration = Duration::from_secs(2);

enum Ending {
    Close,
    /// Discard the peer's remaining input before closing. Closing with unread input would reset the connection before
    /// the peer has read our reply.
    Linger,
    /// hyper could not parse the request's head, and has already sent an error reply.
    Unreadable(Rejection),
    TimedOut,
    Evicted,
}

pub(crate) async fn serve(
    server: Arc<Server>,
    mut stream: TcpStream,
    peer: SocketAddr,
    lease: Lease,
) {
    let _ = stream.set_nodelay(true);
    let gate = server.witness.as_ref().map(|_| Gate::default());
    let ending = converse(&server, &mut stream, peer, &lease.slot, gate.as_ref()).await;
    if let Some(line) = gate.as_ref().and_then(Gate::unanswered) {
        let rejection = match ending {
            Ending::Close | Ending::Linger => Rejection::CutOff,
            Ending::Unreadable(rejection) => rejection,
            Ending::TimedOut => Rejection::Timeout,
            Ending::Evicted => Rejection::Busy,
        };
        server.report(rejection, peer, line, &HeaderMap::new());
    }
    match ending {
        Ending::Close => return,
        Ending::Evicted => return Rejection::Busy.count(),
        Ending::Linger => {}
        Ending::Unreadable(rejection) => rejection.count(),
        Ending::TimedOut => {
            let _ = stream.try_write(Rejection::Timeout.refuse_raw(&server.limits).as_bytes());
        }
    }
    tokio::select! {
        () = linger(&mut stream) => {}
        () = lease.slot.wake.notified() => {}
    }
}

async fn converse(
    server: &Server,
    stream: &mut TcpStream,
    peer: SocketAddr,
    slot: &Slot,
    gate: Option<&Gate>,
) -> Ending {
    let service = service_fn(|mut request: hyper::Request<Incoming>| {
        // Tell the gate now, not in the future below, because hyper may read more input before it first polls that
        // future.
        if let Some(gate) = gate {
            let line = gate.begin(request.body().size_hint().exact());
            request.extensions_mut().insert(line);
        }
        async move {
            let response = request::answer(server, slot, peer, request).await;
            if let Some(gate) = gate {
                gate.end();
            }
            Ok::<_, Infallible>(response)
        }
    });
    let mut connection = pin!(
        http1::Builder::new()
            .header_read_timeout(None)
            .max_header_size(MAX_HEAD_BYTES)
            .max_buf_size(2 * MAX_HEAD_BYTES)
            .half_close(true)
            .serve_connection(TokioIo::new(WatchedStream { stream, slot, gate }), service)
    );
    loop {
        tokio::select! {
            biased;
            result = connection.as_mut() => return ending(result, slot),
            () = slot.wake.notified() => {}
        }
        if slot.take_eviction() {
            return Ending::Evicted;
        }
        if slot.is_overdue(&server.limits) {
            if slot.phase() == Phase::Idle {
                return Ending::Close;
            }
            slot.enter(Phase::Idle);
            return Ending::TimedOut;
        }
        if server.shutdown.is_cancelled() {
            slot.may_have_unread_input.store(false, Relaxed);
            connection.as_mut().graceful_shutdown();
        }
    }
}

fn ending(result: hyper::Result<()>, slot: &Slot) -> Ending {
    match result {
        Err(error) if error.is_parse_too_large() => Ending::Unreadable(Rejection::LargeHead),
        Err(error) if error.is_parse() => Ending::Unreadable(Rejection::Malformed),
        Ok(()) if slot.may_have_unread_input.load(Relaxed) => Ending::Linger,
        _ => Ending::Close,
    }
}

/// Tells a peer that the server is full. With a `polite` permit, keeps the connection open briefly so that the peer can
/// read the reply.
pub(crate) async fn refuse(
    mut stream: TcpStream,
    limits: Limits,
    polite: Option<OwnedSemaphorePermit>,
) {
    let reply = Rejection::Busy.refuse_raw(&limits);
    if stream.write_all(reply.as_bytes()).await.is_ok() && polite.is_some() {
        linger(&mut stream).await;
    }
}

async fn linger(stream: &mut TcpStream) {
    let _ = stream.shutdown().await;
    let _ = tokio::time::timeout(LINGER, tokio::io::copy(stream, &mut tokio::io::sink())).await;
}
