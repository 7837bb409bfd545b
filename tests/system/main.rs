//! Tests of the whole system: the real binary, real stores and simulated platforms.
#![allow(
    clippy::expect_used,
    clippy::panic,
    clippy::unwrap_used,
    reason = "helpers fail their test by panicking"
)]

mod alerts;
mod api;
mod bad_game_file;
mod bad_input;
mod callbacks;
mod channels;
mod chaos;
mod configuration;
mod console;
mod corrections;
mod demo;
mod deployment;
mod events;
mod failover;
mod growth;
mod harness;
mod https;
mod inbox;
mod isolation;
mod lifecycle;
mod limits;
mod migrate;
mod model;
mod monitoring;
mod moving_in;
mod nats;
mod order_query;
mod outages;
mod overload;
mod parked;
mod postgres;
mod probes;
mod reconciliation;
mod refusals;
mod secrets;
mod selling;
mod settling;
mod test_platform;
mod tls;
mod traces;
mod upgrade;
mod vectors;
mod webhooks;

use topup_harness::{Builder, TestApp};

/// The binary under test.
const TOPUP: &str = env!("CARGO_BIN_EXE_topup");

fn app() -> Builder {
    TestApp::builder(TOPUP)
}
