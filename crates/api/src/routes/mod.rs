pub mod checkout;
pub mod events;
pub mod files;
pub mod logins;
pub mod orders;
pub mod payments;
pub mod spend;
pub mod wallets;

/// The largest integer that every JSON parser keeps exact.
const MAX_EXACT: i64 = (1 << 53) - 1;
const DEFAULT_PAGE: i64 = 100;
const MAX_PAGE: i64 = 1000;
