//! Reads and verifies a platform's request, when it arrives at ingress and when an operator checks it again.
//!
//! A [`Received`] is the request, whole. [`Route`] says what it is addressed to, and [`verify`] turns it into a notice.

mod cause;
mod readings;
mod received;
mod recheck;
mod route;
mod stored;
#[cfg(test)]
mod tests;
mod verify;

pub use cause::{Cause, Refused};
pub use received::Received;
pub use recheck::{Recheck, Tally, addressed, refile};
pub use route::{Endpoint, Route};
pub use verify::{Verified, verify, verify_order_query};
