//! How long a new payment waits for its webhook while its game has other trouble.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use axum::Json;
use axum::http::StatusCode;
use serde_json::Value;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use topup_harness::Builder;

use crate::callbacks::Callbacks;
use crate::game::webhook_to;
use crate::load::{CONNECTIONS, closed_loop};
use crate::system::System;

const NEW_PAYMENTS: usize = 8;
const APART: Duration = Duration::from_millis(2100);
const LONGEST_WAIT: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// A healthy server refuses 1,000 old events.
    RefusedEvents,
    /// A server that takes 100 ms an event comes back to a backlog of 20,000.
    Backlog,
    /// 300 other server ids on the URL hang.
    HangingServers,
    /// The game opens 3,000 feed requests at once. This one times the slowest reply.
    FeedRush,
}

impl Trouble {
    pub const ALL: [Self; 4] = [
        Self::RefusedEvents,
        Self::Backlog,
        Self::HangingServers,
        Self::FeedRush,
    ];

    /// How many payments there are before the new ones.
    fn old_payments(self) -> usize {
        match self {
            Self::RefusedEvents => 1000,
            Self::Backlog => 20_000,
            Self::HangingServers => 300,
            Self::FeedRush => 3000,
        }
    }

    async fn answer_old_event(self, is_back: bool) -> StatusCode {
        match self {
            Self::Backlog if is_back => sleep(Duration::from_millis(100)).await,
            Self::RefusedEvents | Self::Backlog => return StatusCode::INTERNAL_SERVER_ERROR,
            Self::HangingServers => std::future::pending().await,
            Self::FeedRush => {}
        }
        StatusCode::NO_CONTENT
    }

    /// Gives the longest wait, in seconds.
    pub async fn run(self, builder: Builder) -> Result<f64> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
        let builder = builder.toml(webhook_to(listener.local_addr()?));
        let (is_back, old) = (Arc::new(AtomicBool::new(false)), self.old_payments());
        let (arrived, mut arrivals) = mpsc::unbounded_channel();
        let sees_it_back = is_back.clone();
        let game = axum::Router::new().fallback(async move |Json(event): Json<Value>| {
            if event["sequence"].as_u64() <= Some(old as u64) {
                return self.answer_old_event(sees_it_back.load(Relaxed)).await;
            }
            let _ = arrived.send(());
            StatusCode::NO_CONTENT
        });
        let game = tokio::spawn(axum::serve(listener, game).into_future());
        let mut system = System::start(builder, 1, true).await;

        let mut callbacks = system.callbacks.without_orders(0);
        for number in 0..old as u32 {
            system.callbacks.server = if self == Self::HangingServers {
                2 + number
            } else {
                1
            };
            (callbacks.requests).extend(system.callbacks.without_orders(1).requests);
        }
        closed_loop(system.ingress(), callbacks, CONNECTIONS).await?;
        system.last_event_is_out().await?;
        is_back.store(true, Relaxed);
        system.callbacks.server = 1;

        let mut longest = 0.0_f64;
        if self == Self::FeedRush {
            let replies = closed_loop(system.api(), Callbacks::feed_pages(old), old).await?;
            longest = replies.times.percentile_ms(100) / 1000.0;
        } else {
            for _ in 0..NEW_PAYMENTS {
                let started = Instant::now();
                closed_loop(system.ingress(), system.callbacks.without_orders(1), 1).await?;
                (timeout(LONGEST_WAIT, arrivals.recv()).await).context("no webhook came")?;
                longest = longest.max(started.elapsed().as_secs_f64());
                sleep(APART).await;
            }
        }
        game.abort();
        system.check_grants().await?;
        Ok(longest)
    }
}
