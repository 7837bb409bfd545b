//! Tests of the whole system: the real binary, real stores and simulated platforms.
#![allow(
    clippy::expect_used,
    clippy::panic,
    clippy::unwrap_used,
    reason = "helpers fail their test by panicking"
)]

mod harness;

use topup_harness::{Builder, TestApp};

/// The binary under test.
const TOPUP: &str = env!("CARGO_BIN_EXE_topup");

fn app() -> Builder {
    TestApp::builder(TOPUP)
}
