//! Starts real servers and topup processes for tests.
//!
//! By default a [`TestApp`] is one `topup serve` on SQLite, with one nats-server; `builder` has the other setups. Its
//! games, `dragon` and `tiger`, give 10 coins a yuan and have a channel on each platform, named after the platform.
//! A test makes an order and pays it through `app.channel(..)`, and stops or pauses a process through
//! `app.instance(..)`. A failing test prints the end of each process's log.
//!
//! Wait with [`eventually`], never with a sleep. On a busy machine ingress may find NATS slow and settle a callback
//! itself, so a test that needs the callback to pass through the inbox sets `ingress.database_fallback = false`.
//!
//! Tests share one PostgreSQL server, with a database each and `fsync` off. A test that kills it needs its own.
#![allow(
    clippy::expect_used,
    clippy::panic,
    reason = "a harness fails its test by panicking"
)]

mod app;
mod builder;
mod channel;
mod database;
mod http;
mod metrics;
mod nats;
mod pgbouncer;
mod postgres;
mod proxy;
mod service;
mod settings;
mod splitter;
mod subscriber;
mod tools;
mod wait;
mod web;

pub use app::{Output, TestApp};
pub use builder::Builder;
pub use channel::Channel;
pub use database::{Database, Sql};
pub use http::{Client, Response};
pub use metrics::Metrics;
pub use nats::Nats;
pub use pgbouncer::PgBouncer;
pub use postgres::Postgres;
pub use proxy::Proxy;
pub use service::{Instance, Service};
pub use settings::{ADMIN_TOKEN, GAMES, VIEWER_TOKEN, api_key};
pub use splitter::Splitter;
pub use subscriber::{Received, Subscriber};
pub use tools::tool;
pub use topup_sandbox::{
    self as sandbox, Account, Answer, Callback, Endpoint, Platform, Purchase, Reply, Sandbox,
    local::{Port, Process, Scratch, Signal},
};
pub use wait::{Outcome, eventually, eventually_within};
pub use web::WebServer;

/// Turns each `async fn name(database: Database)` into the tests `name::sqlite` and `name::postgres`.
#[macro_export]
macro_rules! on_both_databases {
    ($($name:ident),+ $(,)?) => {$(
        mod $name {
            #[tokio::test]
            async fn sqlite() {
                super::$name($crate::Database::Sqlite).await;
            }

            #[tokio::test]
            async fn postgres() {
                super::$name($crate::Database::Postgres).await;
            }
        }
    )+};
}
