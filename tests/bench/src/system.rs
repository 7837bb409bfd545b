//! A running topup with the benchmark's games.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use async_nats::jetstream;
use topup_harness::{Builder, Process, Service, TestApp, api_key};

use crate::callbacks::{Callbacks, SECRET};
use crate::usage;

pub const POLL: Duration = Duration::from_millis(20);
/// How long the count of events may stand still.
pub const STALL_LIMIT: Duration = Duration::from_secs(60);
/// The share of a core below which the services and stores together count as resting.
const RESTING: f64 = 0.1;
const SECONDS_TO_REST: u32 = 600;

pub struct System {
    pub app: TestApp,
    pub callbacks: Callbacks,
    jetstream: Option<jetstream::Context>,
}

impl System {
    pub async fn start(builder: Builder, games: u32, has_nats: bool) -> Self {
        let game = |number| {
            let key = api_key(&format!("g{number}"));
            format!(
                "[games.g{number}]\napi_key = '{key}'\ncoins_per_yuan = 10\n\
                 channels.sdk = {{ platform = '4399', secret = '{SECRET}' }}\n"
            )
        };
        // So that every acknowledgement measured with NATS went through NATS.
        let builder = builder
            .toml("ingress.database_fallback = false")
            .toml((0..games).map(game).collect::<String>());
        let app = if has_nats {
            builder
        } else {
            builder.standalone()
        }
        .start()
        .await;
        let jetstream = if has_nats {
            Some(app.nats().jetstream().await)
        } else {
            None
        };
        Self {
            app,
            callbacks: Callbacks::new(games),
            jetstream,
        }
    }

    pub fn ingress(&self) -> SocketAddr {
        self.app.instance(Service::Ingress).address("ingress")
    }

    pub fn api(&self) -> SocketAddr {
        self.app.instance(Service::Api).address("api")
    }

    /// Waits until the stream has an event for every callback so far. Standalone, the reply already means that.
    pub async fn last_event_is_out(&self) -> Result<()> {
        let Some(jetstream) = &self.jetstream else {
            return Ok(());
        };
        let mut stream = jetstream.get_stream("TOPUP_EVENTS").await?;
        let (mut seen, mut since) = (0, Instant::now());
        while seen < self.callbacks.made() {
            tokio::time::sleep(POLL).await;
            let published = stream.info().await?.state.last_sequence;
            if published > seen {
                (seen, since) = (published, Instant::now());
            }
            ensure!(
                since.elapsed() < STALL_LIMIT,
                "events stopped at {seen}:\n{}",
                self.app.logs()
            );
        }
        ensure!(
            seen == self.callbacks.made(),
            "{seen} events for {} callbacks",
            self.callbacks.made()
        );
        Ok(())
    }

    /// Waits out the reconciler's work after a start or a fill, which an empty ledger is spared.
    pub async fn come_to_rest(&self) -> Result<()> {
        let used = || self.cpu_seconds().iter().map(|part| part.1).sum::<f64>();
        for _ in 0..SECONDS_TO_REST {
            let before = used();
            tokio::time::sleep(Duration::from_secs(1)).await;
            if used() - before < RESTING {
                return Ok(());
            }
        }
        bail!("still busy after {SECONDS_TO_REST} s with no callbacks")
    }

    /// Fails unless each acknowledged callback gave one payment, one event and its 60 coins.
    pub async fn check_grants(&self) -> Result<()> {
        let sql = self.app.sql().await;
        let coins = sql
            .value("SELECT CAST(sum(balance) AS BIGINT) FROM wallets")
            .await
            .as_i64();
        let found = (
            sql.count("payments WHERE status = 'fulfilled'").await,
            sql.count("outbox").await,
            coins,
        );
        let acknowledged = i64::try_from(self.callbacks.made())?;
        let expected = (acknowledged, acknowledged, Some(60 * acknowledged));
        ensure!(
            found == expected,
            "payments, events and coins are {found:?}, not {expected:?}"
        );
        Ok(())
    }

    /// The CPU seconds that each part has used so far. Nothing for a standalone system.
    pub fn cpu_seconds(&self) -> Vec<(&'static str, f64)> {
        if self.jetstream.is_none() {
            return Vec::new();
        }
        let of = |process: &Process| process.pid().map_or(0.0, usage::cpu_seconds);
        let services = self
            .app
            .instances()
            .iter()
            .map(|instance| (instance.service().name(), of(instance.process())));
        let stores = [
            ("nats-server", self.app.nats().nodes().map(of).sum()),
            ("PostgreSQL", of(self.app.postgres().process())),
        ];
        let generator = ("the load generator", usage::own_cpu_seconds());
        services.chain(stores).chain([generator]).collect()
    }

    pub fn peak_megabytes(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.app.instances().iter().filter_map(|instance| {
            Some((
                instance.service().name(),
                usage::peak_megabytes(instance.process().pid()?),
            ))
        })
    }
}
