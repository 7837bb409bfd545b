//! Accepts connections, within the limit, until told to drain.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::HeaderMap;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::site::Witness;
use crate::slots::Slots;
use crate::{Limits, Rejection, RequestLine, Site, TurnedAway, connection, request};

const BACKLOG: u32 = 4096;
const SWEEP_INTERVAL: Duration = Duration::from_millis(500);
const EVICTION_WAIT: Duration = Duration::from_millis(250);
const DRAIN_LIMIT: Duration = Duration::from_secs(20);
/// Refused connections that may stay open for a moment, so that their peers can read why.
const MAX_POLITE_REFUSALS: usize = 64;

/// What all of one listener's connections share.
pub(crate) struct Server {
    pub(crate) service: &'static str,
    pub(crate) router: Router,
    pub(crate) limits: Limits,
    pub(crate) shutdown: CancellationToken,
    /// Present on a [`Site::tolerant`].
    pub(crate) witness: Option<Witness>,
}

impl Server {
    pub(crate) fn report(
        &self,
        rejection: Rejection,
        peer: SocketAddr,
        line: RequestLine,
        headers: &HeaderMap,
    ) {
        if let Some(witness) = &self.witness {
            let (_, detail) = rejection.explain(&self.limits);
            witness(TurnedAway {
                rejection,
                detail,
                peer,
                line,
                headers,
            });
        }
    }
}

pub fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// Serves `site` until `shutdown`, then finishes the requests in flight.
///
/// Handlers can extract `ConnectInfo<SocketAddr>`, and run to their end even if the peer hangs up.
pub async fn serve(
    service: &'static str,
    listener: TcpListener,
    site: Site,
    mut limits: Limits,
    shutdown: CancellationToken,
) -> io::Result<()> {
    limits.max_connections = limits.max_connections.min(connections_allowed());
    let server = Arc::new(Server {
        service,
        router: request::prepare(site.router),
        limits,
        shutdown,
        witness: site.witness,
    });
    let slots = Arc::new(Slots::default());
    let tasks = TaskTracker::new();
    let sweep = async {
        loop {
            sleep(SWEEP_INTERVAL).await;
            slots.wake_where(|slot| slot.is_overdue(&limits));
        }
    };
    let accept_then_drain = async {
        let accepting = accept(listener, &server, &slots, &tasks);
        server.shutdown.run_until_cancelled(accepting).await;
        slots.wake_where(|_| true);
        tasks.close();
        if timeout(DRAIN_LIMIT, tasks.wait()).await.is_err() {
            tracing::warn!(listener = service, "stopped with requests unfinished");
        }
    };
    tokio::select! {
        () = sweep => {}
        () = accept_then_drain => {}
    }
    Ok(())
}

async fn accept(
    listener: TcpListener,
    server: &Arc<Server>,
    slots: &Arc<Slots>,
    tasks: &TaskTracker,
) {
    let room = Arc::new(Semaphore::new(server.limits.max_connections));
    let refusals = Arc::new(Semaphore::new(MAX_POLITE_REFUSALS));
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
            Err(error) => {
                // Most likely the process is out of file descriptors.
                tracing::warn!(listener = server.service, %error, "cannot accept a connection");
                slots.evict();
                sleep(EVICTION_WAIT).await;
                continue;
            }
        };
        match make_room(&room, slots).await {
            Some(permit) => {
                let lease = slots.lease(permit);
                tasks.spawn(connection::serve(Arc::clone(server), stream, peer, lease));
            }
            None => {
                let unread = RequestLine::default();
                server.report(Rejection::Busy, peer, unread, &HeaderMap::new());
                let polite = Arc::clone(&refusals).try_acquire_owned().ok();
                tokio::spawn(connection::refuse(stream, server.limits, polite));
            }
        }
    }
}

async fn make_room(room: &Arc<Semaphore>, slots: &Slots) -> Option<OwnedSemaphorePermit> {
    if let Ok(permit) = Arc::clone(room).try_acquire_owned() {
        return Some(permit);
    }
    if !slots.evict() {
        return None;
    }
    let freed = timeout(EVICTION_WAIT, Arc::clone(room).acquire_owned());
    freed.await.ok()?.ok()
}

/// Raises the process's limit on open files as far as allowed, and gives three quarters of it to connections.
fn connections_allowed() -> usize {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let current = maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
    let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    usize::try_from(files / 4 * 3).map_or(Semaphore::MAX_PERMITS, |n| n.min(Semaphore::MAX_PERMITS))
}
