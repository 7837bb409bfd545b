//! What a listener serves.

use std::net::SocketAddr;

use axum::Router;
use axum::http::HeaderMap;

use crate::{Rejection, RequestLine};

pub(crate) type Witness = Box<dyn Fn(TurnedAway<'_>) + Send + Sync>;

pub struct Site {
    pub(crate) router: Router,
    pub(crate) witness: Option<Witness>,
}

/// A request that never reached the router.
pub struct TurnedAway<'a> {
    pub rejection: Rejection,
    /// The rejection in words.
    pub detail: String,
    pub peer: SocketAddr,
    /// As much of the request line as had arrived.
    pub line: RequestLine,
    /// Empty if they were never read.
    pub headers: &'a HeaderMap,
}

impl Site {
    /// A site that accepts malformed request targets, for peers that won't fix their requests and may not retry.
    ///
    /// A target may contain any bytes. The router sees every request as one for `/`, with the real target in its
    /// [`RequestLine`] extension. `witness` is called for each request that is refused before it reaches the router.
    ///
    /// The site's limits must not admit uploads: the gate needs every body read to its end, and a handler may leave an
    /// upload unread.
    pub fn tolerant(
        router: Router,
        witness: impl Fn(TurnedAway<'_>) + Send + Sync + 'static,
    ) -> Self {
        Self {
            router,
            witness: Some(Box::new(witness)),
        }
    }
}

impl From<Router> for Site {
    fn from(router: Router) -> Self {
        Self {
            router,
            witness: None,
        }
    }
}
