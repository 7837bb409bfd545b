//! Reads for people: search, a payment's story, totals and logs. None of them writes.
//!
//! They are methods of [`crate::ScopedLedger`], and each query starts from its `find`, which keeps to the operator's games.

mod logs;
mod lookup;
mod review;
mod scan;
mod search;
mod story;
mod totals;

pub use logs::{AuditFilter, ChannelRefusals, ListedEvent, RefusalFilter, WhichEvents};
pub use lookup::{Lookup, ORDERS_SEARCHED, WalletSummary};
pub use scan::{PaymentScan, Position};
pub use search::PaymentFilter;
pub use story::{Entry, PaymentStory};
pub use totals::{ChannelActivity, FreeCoins, Totals};
