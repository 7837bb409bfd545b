//! The HTTP/1 server that every service shares: limits, a span for each request, and draining.
//!
//! Time limits are kept by one sweep over the open connections, not by a timer for each request.
//! The same table lets a full server close whichever connection has kept it waiting longest, so
//! idle or slow peers can't lock real requests out.

mod client_address;
mod connection;
mod gate;
mod limits;
mod request;
mod server;
mod site;
mod slots;
#[cfg(test)]
mod tests;
mod watched_stream;

pub use client_address::client_address;
pub use gate::RequestLine;
pub use limits::{Limits, Rejection};
pub use request::name_span;
pub use server::{bind, serve};
pub use site::{Site, TurnedAway};
