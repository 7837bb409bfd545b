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
    /// As much of it as had arrived.
    pub line: RequestLine,
    /// Empty if they were never read.
    pub headers: &'a HeaderMap,
}

impl Site {
    /// A site for peers that can't be made to mend their requests, and that may not try again.
    ///
    /// Any bytes may stand in a target. Every request reaches the router as one for `/`, with the
    /// real target in its [`RequestLine`] extension. `witness` is told of each one that does not.
    ///
    /// Its limits must not admit uploads, whose bodies a handler may leave unread.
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
