//! Serves one connection until it ends, overstays or has to make room.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;
use topup_telemetry::metrics::HTTP_REJECTED;

use crate::limits::{Exceeded, Limits, MAX_HEAD_BYTES};
use crate::request;
use crate::server::Server;
use crate::slots::{Lease, Phase, Slot};
use crate::watched_stream::WatchedStream;

const LINGER: Duration = Duration::from_secs(2);

enum Ending {
    Close,
    /// Closing over unread input would reset the connection before the peer has read our reply.
    Linger,
    TimedOut,
}

pub(crate) async fn serve(
    server: Arc<Server>,
    mut stream: TcpStream,
    peer: SocketAddr,
    lease: Lease,
) {
    let _ = stream.set_nodelay(true);
    match converse(&server, &mut stream, peer, &lease.slot).await {
        Ending::Close => return,
        Ending::Linger => {}
        Ending::TimedOut => {
            let _ = stream.try_write(Exceeded::Timeout.refuse_raw(&server.limits).as_bytes());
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
) -> Ending {
    let service = service_fn(|request| async move {
        Ok::<_, Infallible>(request::answer(server, slot, peer, request).await)
    });
    let mut connection = pin!(
        http1::Builder::new()
            .header_read_timeout(None)
            .max_header_size(MAX_HEAD_BYTES)
            .max_buf_size(2 * MAX_HEAD_BYTES)
            .half_close(true)
            .serve_connection(TokioIo::new(WatchedStream { stream, slot }), service)
    );
    loop {
        tokio::select! {
            biased;
            result = connection.as_mut() => return ending(result, slot),
            () = slot.wake.notified() => {}
        }
        if slot.take_eviction() {
            Exceeded::Connections.count();
            return Ending::Close;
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
        Err(error) if error.is_parse() => {
            if error.is_parse_too_large() {
                HTTP_REJECTED.with_label_values(&["headers"]).inc();
            }
            Ending::Linger
        }
        Ok(()) if slot.may_have_unread_input.load(Relaxed) => Ending::Linger,
        _ => Ending::Close,
    }
}

/// Tells a peer that there is no room, and stays for it to read that if given a permit.
pub(crate) async fn refuse(
    mut stream: TcpStream,
    limits: Limits,
    polite: Option<OwnedSemaphorePermit>,
) {
    let reply = Exceeded::Connections.refuse_raw(&limits);
    if stream.write_all(reply.as_bytes()).await.is_ok() && polite.is_some() {
        linger(&mut stream).await;
    }
}

async fn linger(stream: &mut TcpStream) {
    let _ = stream.shutdown().await;
    let _ = tokio::time::timeout(LINGER, tokio::io::copy(stream, &mut tokio::io::sink())).await;
}
