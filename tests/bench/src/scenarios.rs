//! What is measured. Every scenario but the two on a large ledger starts from empty stores.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use topup_harness::Service::{self, Api, Console, Ingress, Reconciler, Worker};
use topup_harness::{Builder, Subscriber, TestApp};

use crate::baseline::Baseline;
use crate::callbacks::{APP_ID, Callbacks, SECRET, number_of};
use crate::game::{BusyGame, TimedGame, webhook_to};
use crate::load::{CONNECTIONS, Connection, Latencies, Load, closed_loop, open_loop};
use crate::results::Results;
use crate::system::System;
use crate::trouble::Trouble;

const EVERYTHING: &[Service] = &[Ingress, Worker, Reconciler, Api, Console];
const BASELINE_CALLBACKS: usize = 30_000;
const CALLBACKS: usize = 100_000;
const STEADY_CALLBACKS: usize = 10_000;
const BURST: usize = 2_000;
const IDLE_CALLBACKS: usize = 100;
const IDLE_FOR: Duration = Duration::from_secs(60);
const ORDERS: usize = 50_000;
const BACKLOG: usize = 200_000;
const STORED: u64 = 3_000_000;

/// In the order that they run. Those that are compared stand close, because a machine's speed drifts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Scenario {
    /// Draining 200,000 callbacks, on a ledger that grows from round to round
    Backlog,
    /// With at least 3 million payments stored
    LargeLedger,
    /// Everything running, until the last event is out
    Grant,
    /// nginx, PHP-FPM and PostgreSQL
    Baseline,
    /// Checkouts, then their callbacks until nginx has every webhook, then spends
    Orders,
    /// Ingress and JetStream alone
    Acknowledge,
    /// One callback at a time, to its webhook
    Idle,
    /// The callbacks of a store that is a recipe
    Recipe,
    /// 1,000 games
    ManyGames,
    /// The statements that 1,000 games cost when nobody pays
    IdleGames,
    /// A new payment's webhook, behind refused events, a backlog and servers that hang; and a rush on the feed
    Trouble,
    /// 1,000 a second, open loop, from callback to subscriber, on a new system and again on the same
    Steady,
    /// 2,000 connections at once
    Burst,
    TwoWorkers,
    ThreeReplicas,
    /// Every payment traced, to a collector that discards the spans
    Traced,
    StandalonePostgres,
    StandaloneSqlite,
    /// Two million payments from a CSV file, with everything running
    Import,
}

pub struct Bench {
    pub results: Results,
    pub binary: PathBuf,
    postgres_settings: &'static [&'static str],
    scenario: Scenario,
    /// Kept between rounds, with its services stopped: filling it takes minutes.
    large: Option<System>,
}

impl Bench {
    pub fn new(binary: PathBuf, postgres_settings: &'static [&'static str]) -> Self {
        Self {
            results: Results::default(),
            binary,
            postgres_settings,
            scenario: Scenario::Baseline,
            large: None,
        }
    }

    pub async fn run(&mut self, scenario: Scenario) -> Result<()> {
        self.scenario = scenario;
        let bare = TestApp::builder(&self.binary).services(EVERYTHING);
        let builder = TestApp::builder(&self.binary)
            .services(EVERYTHING)
            .postgres_settings(self.postgres_settings);
        let one_game = async |builder| System::start(builder, 1, true).await;
        match scenario {
            Scenario::Baseline => self.baseline().await,
            Scenario::Acknowledge => {
                self.acknowledge(&mut one_game(builder.services(&[Ingress, Worker])).await)
                    .await
            }
            Scenario::Grant => self.grant(&mut one_game(builder).await).await,
            Scenario::Orders => self.orders(builder).await,
            Scenario::Idle => self.idle(builder).await,
            Scenario::Recipe => {
                let store = format!(
                    "games.g0.channels.store = {{ platform = '360', app_id = '{APP_ID}', secret = '{SECRET}' }}"
                );
                let mut system = one_game(builder.toml(store)).await;
                let callbacks = system.callbacks.of_a_recipe(CALLBACKS);
                self.grant_all(&system, callbacks).await
            }
            Scenario::Steady => self.steady(&mut one_game(builder).await).await,
            Scenario::Burst => self.burst(&mut one_game(builder).await).await,
            Scenario::ManyGames => {
                self.grant(&mut System::start(builder, 1000, true).await)
                    .await
            }
            Scenario::IdleGames => self.idle_games(builder).await,
            Scenario::Trouble => {
                for case in Trouble::ALL {
                    let builder = TestApp::builder(&self.binary).services(EVERYTHING);
                    let seconds = case
                        .run(builder.postgres_settings(self.postgres_settings))
                        .await?;
                    self.record(&format!("{case:?}, s"), seconds);
                }
                Ok(())
            }
            Scenario::TwoWorkers => {
                self.grant(&mut one_game(builder.services(&[EVERYTHING, &[Worker]].concat())).await)
                    .await
            }
            Scenario::ThreeReplicas => {
                self.grant(&mut one_game(builder.nats_cluster()).await)
                    .await
            }
            Scenario::Traced => self.traced(builder).await,
            Scenario::StandalonePostgres => {
                self.grant(&mut System::start(builder, 1, false).await)
                    .await
            }
            Scenario::StandaloneSqlite => {
                self.grant(&mut System::start(bare, 1, false).await).await
            }
            Scenario::Import => {
                let (seconds, megabytes) = crate::import::run(&one_game(builder).await).await?;
                self.record("time, s", seconds);
                self.record("peak memory, MB", megabytes);
                Ok(())
            }
            Scenario::Backlog | Scenario::LargeLedger => self.on_large_ledger(builder).await,
        }
    }

    fn record(&mut self, measure: &str, value: f64) {
        self.results.record(self.scenario, measure, value);
    }

    fn record_rate(&mut self, what: &str, count: usize, started: Instant) {
        self.record(
            &format!("{what} a second"),
            count as f64 / started.elapsed().as_secs_f64(),
        );
    }

    fn record_cpu(&mut self, system: &System, before: &[(&str, f64)], payments: usize) {
        for ((part, after), (_, before)) in system.cpu_seconds().into_iter().zip(before) {
            let each = (after - before) * 1e6 / payments as f64;
            self.record(&format!("CPU of {part}, µs a payment"), each);
        }
    }

    fn record_memory(&mut self, system: &System) {
        for (service, megabytes) in system.peak_megabytes() {
            self.record(&format!("peak memory of {service}, MB"), megabytes);
        }
    }

    async fn baseline(&mut self) -> Result<()> {
        let baseline = Baseline::start(self.postgres_settings).await?;
        let requests = Callbacks::new(1).without_orders(BASELINE_CALLBACKS);
        let started = Instant::now();
        let replies = closed_loop(baseline.web.address(), requests, CONNECTIONS).await?;
        self.record_rate("grants", BASELINE_CALLBACKS, started);
        self.record("reply p99, ms", replies.times.percentile_ms(99));
        let granted = baseline.sql.count("payment").await;
        ensure!(
            granted == BASELINE_CALLBACKS as i64,
            "the baseline granted {granted}"
        );
        Ok(())
    }

    async fn acknowledge(&mut self, system: &mut System) -> Result<()> {
        system.app.instance(Worker).terminate().await;
        let requests = system.callbacks.without_orders(CALLBACKS);
        let started = Instant::now();
        let replies = closed_loop(system.ingress(), requests, CONNECTIONS).await?;
        self.record_rate("acknowledgements", CALLBACKS, started);
        self.record("reply p99, ms", replies.times.percentile_ms(99));
        system.app.instance(Worker).start().await;
        system.last_event_is_out().await?;
        system.check_grants().await
    }

    async fn grant(&mut self, system: &mut System) -> Result<()> {
        let callbacks = system.callbacks.without_orders(CALLBACKS);
        self.grant_all(system, callbacks).await
    }

    async fn grant_all(&mut self, system: &System, callbacks: Load) -> Result<()> {
        let (count, before, started) = (
            callbacks.requests.len(),
            system.cpu_seconds(),
            Instant::now(),
        );
        let replies = closed_loop(system.ingress(), callbacks, CONNECTIONS).await?;
        system.last_event_is_out().await?;
        self.record_rate("grants", count, started);
        if matches!(
            self.scenario,
            Scenario::Grant | Scenario::LargeLedger | Scenario::ManyGames
        ) {
            self.record_cpu(system, &before, count);
            self.record_memory(system);
        }
        self.record("reply p99, ms", replies.times.percentile_ms(99));
        system.check_grants().await
    }

    async fn orders(&mut self, builder: Builder) -> Result<()> {
        let game = BusyGame::start().await?;
        let mut system = System::start(builder.toml(webhook_to(game.0.address())), 1, true).await;

        let (checkouts, started) = (system.callbacks.checkouts(ORDERS), Instant::now());
        let placed = closed_loop(system.api(), checkouts, CONNECTIONS).await?;
        self.record_rate("checkouts", ORDERS, started);

        let callbacks = system.callbacks.paying(&placed.texts);
        let (before, started) = (system.cpu_seconds(), Instant::now());
        closed_loop(system.ingress(), callbacks, CONNECTIONS).await?;
        game.has_taken(ORDERS).await?;
        self.record_rate("callbacks to webhooks", ORDERS, started);
        self.record_cpu(&system, &before, ORDERS);
        system.last_event_is_out().await?;
        system.check_grants().await?;

        let (spends, started) = (system.callbacks.spends(), Instant::now());
        closed_loop(system.api(), spends, CONNECTIONS).await?;
        self.record_rate("spends", ORDERS, started);
        self.record_memory(&system);
        let sql = system.app.sql().await;
        let left = (
            sql.count("orders WHERE status <> 'paid'").await,
            sql.count("wallets WHERE balance <> 0").await,
        );
        ensure!(
            left == (0, 0),
            "unpaid orders and unspent wallets: {left:?}"
        );
        Ok(())
    }

    async fn idle(&mut self, builder: Builder) -> Result<()> {
        let mut game = TimedGame::start().await?;
        let mut system = System::start(builder.toml(webhook_to(game.address)), 1, true).await;
        let checkouts = system.callbacks.checkouts(IDLE_CALLBACKS);
        let placed = closed_loop(system.api(), checkouts, 1).await?;
        let callbacks = system.callbacks.paying(&placed.texts);
        let mut connection = Connection::open(system.ingress()).await?;
        let (mut replies, mut webhooks) = (Vec::new(), Vec::new());
        for callback in &callbacks.requests {
            // At random, so as not to fall in step with a timer.
            tokio::time::sleep(Duration::from_millis(rand::random_range(30..70))).await;
            let started = Instant::now();
            connection.call(callback, callbacks.success).await?;
            replies.push(started.elapsed());
            webhooks.push(game.next_after(started).await?);
        }
        let [reply, webhook] =
            [replies, webhooks].map(|times| Latencies::new(times).percentile_ms(50));
        self.record("acknowledgement p50, ms", reply);
        self.record("callback to webhook p50, ms", webhook);
        self.record("the same, in acknowledgements", webhook / reply);
        system.check_grants().await
    }

    /// Every game has had payments, and has a webhook.
    async fn idle_games(&mut self, builder: Builder) -> Result<()> {
        let game = BusyGame::start().await?;
        let webhook =
            |number| webhook_to(game.0.address()).replace(".g0.", &format!(".g{number}."));
        let builder = (0..1000).map(webhook).fold(builder, Builder::toml);
        let counting = &["shared_preload_libraries=pg_stat_statements"];
        let mut system = System::start(builder.postgres_settings(counting), 1000, true).await;
        let callbacks = system.callbacks.without_orders(STEADY_CALLBACKS);
        closed_loop(system.ingress(), callbacks, CONNECTIONS).await?;
        game.has_taken(STEADY_CALLBACKS).await?;
        // Long enough for the reconciler to have been through those payments.
        tokio::time::sleep(IDLE_FOR).await;
        let sql = system.app.sql().await;
        sql.execute("CREATE EXTENSION pg_stat_statements").await;
        let count = async || {
            let calls = sql.value("SELECT CAST(sum(calls) AS BIGINT) FROM pg_stat_statements");
            calls.await.as_f64().context("no statement was counted")
        };
        let before = count().await?;
        tokio::time::sleep(IDLE_FOR).await;
        self.record(
            "statements a second",
            (count().await? - before) / IDLE_FOR.as_secs_f64(),
        );
        system.check_grants().await
    }

    async fn steady(&mut self, system: &mut System) -> Result<()> {
        let mut subscriber = system.app.subscribe("g0").await;
        self.steady_pass(system, &mut subscriber, "new").await?;
        // Until its first checkpoint, PostgreSQL holds up commits to make each log file. After it, it reuses them.
        system.app.sql().await.execute("CHECKPOINT").await;
        self.steady_pass(system, &mut subscriber, "warm").await?;
        system.check_grants().await
    }

    async fn steady_pass(
        &mut self,
        system: &mut System,
        subscriber: &mut Subscriber,
        state: &str,
    ) -> Result<()> {
        let first = usize::try_from(system.callbacks.made())?;
        let requests = system.callbacks.without_orders(STEADY_CALLBACKS);
        let (start, interval) = (Instant::now(), Duration::from_millis(1));
        let receive = async {
            let mut times = Vec::new();
            for _ in 0..STEADY_CALLBACKS {
                let event = subscriber.next().await.event;
                let number = event["platform_order_id"]
                    .as_str()
                    .and_then(|order| number_of(order)?.checked_sub(first))
                    .context("a strange event")?;
                // From when the callback was due, so that a stalled sender hides nothing.
                times.push((start + interval * u32::try_from(number)?).elapsed());
            }
            Ok(Latencies::new(times))
        };
        let ((), times) = tokio::try_join!(
            open_loop(system.ingress(), &requests, start, interval),
            receive
        )?;
        for percent in [50, 90, 99] {
            let measure = format!("{state} system: callback to subscriber p{percent}, ms");
            self.record(&measure, times.percentile_ms(percent));
        }
        Ok(())
    }

    async fn burst(&mut self, system: &mut System) -> Result<()> {
        let replies = closed_loop(
            system.ingress(),
            system.callbacks.without_orders(BURST),
            BURST,
        )
        .await?;
        self.record("slowest reply, ms", replies.times.percentile_ms(100));
        system.last_event_is_out().await?;
        self.record_memory(system);
        system.check_grants().await
    }

    async fn traced(&mut self, builder: Builder) -> Result<()> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
        let endpoint = format!("http://{}", listener.local_addr()?);
        let discard = axum::Router::new().fallback(async |_: axum::body::Bytes| ());
        let collector = tokio::spawn(axum::serve(listener, discard).into_future());
        let mut system = System::start(
            builder.env("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint),
            1,
            true,
        )
        .await;
        self.grant(&mut system).await?;
        self.record_memory(&system);
        collector.abort();
        Ok(())
    }

    async fn on_large_ledger(&mut self, builder: Builder) -> Result<()> {
        let mut system = match self.large.take() {
            Some(system) => system,
            None => System::start(builder, 1, true).await,
        };
        let started = Instant::now();
        system.app.start().await;
        system.come_to_rest().await?;
        if system.callbacks.made() >= STORED {
            self.record("busy after a restart, s", started.elapsed().as_secs_f64());
        }
        if self.scenario == Scenario::Backlog {
            system.app.instance(Worker).terminate().await;
            closed_loop(
                system.ingress(),
                system.callbacks.without_orders(BACKLOG),
                CONNECTIONS,
            )
            .await?;
            let started = Instant::now();
            system.app.instance(Worker).start().await;
            system.last_event_is_out().await?;
            self.record_rate("grants", BACKLOG, started);
            self.record_memory(&system);
            system.check_grants().await?;
        } else {
            while system.callbacks.made() < STORED {
                closed_loop(
                    system.ingress(),
                    system.callbacks.without_orders(BACKLOG),
                    CONNECTIONS,
                )
                .await?;
                system.last_event_is_out().await?;
            }
            system.come_to_rest().await?;
            self.grant(&mut system).await?;
        }
        for instance in system.app.instances() {
            instance.terminate().await;
        }
        // Leaves PostgreSQL nothing to do in the background of the next scenario.
        for chore in ["VACUUM ANALYZE", "CHECKPOINT"] {
            system.app.sql().await.execute(chore).await;
        }
        self.large = Some(system);
        Ok(())
    }
}
