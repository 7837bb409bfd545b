//! A process's database and queue, and whether they are up. One that is down at the start is waited for.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::{sleep, timeout};
use topup_config::Config;
use topup_ledger::{Ledger, LedgerError, Unfit};
use topup_queue::{Queue, QueueError};
use topup_telemetry::metrics;

use super::Role;

const CHECK_EVERY: Duration = Duration::from_secs(1);
/// Longer than the pool's own time-out, so that the pool's more informative error comes first.
const CHECK_TIMEOUT: Duration = Duration::from_secs(5);
/// How long startup waits for NATS: enough to time out on two silent servers and log in to a third.
const FIRST_ATTEMPT: Duration = Duration::from_secs(7);
/// The smallest `database.max_connections` at which a worker gives two of its loops a connection each.
const CONNECTIONS_TO_SPARE_TWO: u32 = 10;

pub struct Stores {
    pub ledger: Ledger,
    /// This and `relaying` are the ledger for a worker's two busiest loops. Each has its own connection, if there are
    /// enough.
    pub settling: Ledger,
    pub relaying: Ledger,
    pub queue: Option<Queue>,
    role: Role,
    database_fallback: bool,
    database: Health,
    nats: Health,
    streams_reviewed: AtomicBool,
}

impl Stores {
    pub async fn open(role: Role, config: &Config) -> anyhow::Result<Self> {
        let (url, allowed) = (
            config.database.url.expose(),
            config.database.max_connections,
        );
        let spares_two = role.runs(Role::Worker)
            && config.nats.is_some()
            && !config.database.is_sqlite()
            && allowed >= CONNECTIONS_TO_SPARE_TWO;
        let connections = if spares_two { allowed - 2 } else { allowed };
        let migrates = role == Role::All;
        let ledger = if migrates {
            Ledger::create(url, connections).await?
        } else {
            Ledger::open(url, connections).await?
        };
        let for_a_loop = async || match spares_two {
            true => ledger.on_own_connection().await,
            false => Ok(ledger.clone()),
        };
        let (settling, relaying) = (for_a_loop().await?, for_a_loop().await?);
        let queue = match config.nats.as_ref().filter(|_| role.uses_nats()) {
            Some(settings) => Some(Queue::connect_in_background(settings).await?),
            None => None,
        };
        let stores = Self {
            ledger,
            settling,
            relaying,
            queue,
            role,
            database_fallback: config.ingress.database_fallback,
            database: Health::new("database", migrates),
            nats: Health::new("nats", migrates),
            streams_reviewed: false.into(),
        };
        if let Some(queue) = &stores.queue {
            let _ = timeout(FIRST_ATTEMPT, queue.first_attempt()).await;
        }
        tokio::try_join!(stores.check_database(true), stores.check_nats(true))?;
        Ok(stores)
    }

    /// Checks both stores repeatedly. Returns only for a fault that waiting won't fix.
    pub async fn watch(&self) -> anyhow::Error {
        tokio::select! {
            error = repeat(|| self.check_database(false)) => error,
            error = repeat(|| self.check_nats(false)) => error,
        }
    }

    /// Set if NATS has refused this process's login ever since it started. The process then reports itself unfit, so
    /// that a rollout stops before it replaces working processes.
    ///
    /// A refusal after a successful login counts only as an outage. Otherwise a change on the servers would take every
    /// ingress out of service at once.
    pub fn lockout(&self) -> Option<&'static str> {
        let is_locked_out = self.queue.as_ref().is_some_and(Queue::is_locked_out);
        is_locked_out.then_some("NATS refuses the credentials in [nats]")
    }

    /// What the process lacks to do its job, if anything.
    pub fn missing(&self) -> Option<&'static str> {
        let database = (!self.database.up.load(Relaxed)).then_some("the database is down");
        let nats = (!self.nats.up.load(Relaxed)).then_some("NATS is down");
        match self.role {
            _ if self.queue.is_none() => database,
            Role::All | Role::Ingress if self.database_fallback => database
                .and(nats)
                .and(Some("the database and NATS are down")),
            Role::All | Role::Ingress => nats,
            Role::Worker => database.or(nats),
            Role::Reconciler | Role::Api | Role::Console => database,
        }
    }

    pub async fn close(&self) {
        // Errors are ignored here, since a lost acknowledgement only causes a redelivery.
        if let Some(queue) = &self.queue {
            let _ = queue.flush().await;
        }
        let close = async {
            self.ledger.close().await?;
            self.settling.close().await?;
            self.relaying.close().await
        };
        let _ = timeout(CHECK_EVERY, close).await;
    }

    /// A setup that is wrong stops a process from starting. One that goes wrong later counts as an outage.
    fn refuses_to_start(&self, unfit: &Unfit) -> bool {
        match unfit {
            // A standby may only mean that a failover is under way, so wait for it.
            Unfit::Standby => false,
            // An expired database certificate must not stop ingress, as long as it can store callbacks in NATS.
            Unfit::Tls(_) => self.role != Role::Ingress || self.queue.is_none(),
            Unfit::Encoding(_) | Unfit::SharesSessions | Unfit::SplitsReads => true,
        }
    }

    async fn check_database(&self, is_starting: bool) -> anyhow::Result<()> {
        let check = async {
            if self.database.needs_migration.load(Relaxed) {
                let log = |step: &str| tracing::info!(step, "migrating the database");
                self.ledger.schema().migrate(&log).await?;
                self.database.needs_migration.store(false, Relaxed);
            }
            timeout(CHECK_TIMEOUT, self.ledger.ping())
                .await
                .unwrap_or(Err(LedgerError::TimedOut))
        };
        match check.await {
            Err(error @ (LedgerError::NotMigrated | LedgerError::SchemaTooNew(_))) => {
                return Err(error.into());
            }
            Err(LedgerError::Unfit(unfit)) if is_starting && self.refuses_to_start(&unfit) => {
                return Err(unfit.into());
            }
            result => self.database.record(result),
        }
        Ok(())
    }

    async fn check_nats(&self, is_starting: bool) -> anyhow::Result<()> {
        let Some(queue) = &self.queue else {
            return Ok(());
        };
        let check = async {
            if !self.streams_reviewed.load(Relaxed) {
                review_streams(queue, self.nats.needs_migration.load(Relaxed)).await?;
                // Open the event stream now, so that an account's limit stops the worker at startup. The relay would
                // hit that limit only later, and could only log it.
                if self.role == Role::Worker
                    && is_starting
                    && let Err(error @ QueueError::OverLimit { .. }) = queue.events_state().await
                {
                    return Err(error);
                }
                self.streams_reviewed.store(true, Relaxed);
            }
            let inbox = queue.inbox_state().await?;
            metrics::INBOX_DEPTH.set(inbox.depth.try_into().unwrap_or(i64::MAX));
            metrics::INBOX_AGE_SECONDS.set(inbox.oldest_age.as_secs_f64());
            Ok(())
        };
        match check.await {
            Err(error @ (QueueError::TooOld(_) | QueueError::Unfit { .. })) => {
                return Err(error.into());
            }
            // Only a worker stops for this. Ingress must take callbacks regardless, and the other services can work
            // without NATS.
            Err(error @ QueueError::OverLimit { .. })
                if is_starting && self.role.runs(Role::Worker) =>
            {
                return Err(error.into());
            }
            result => self.nats.record(result),
        }
        Ok(())
    }
}

/// Amends the streams, or says what `topup migrate` would amend.
async fn review_streams(queue: &Queue, migrates: bool) -> topup_queue::Result<()> {
    let changes = if migrates {
        queue.migrate().await
    } else {
        queue.pending_changes().await
    };
    match changes {
        Ok(changes) if migrates => changes
            .iter()
            .for_each(|change| tracing::warn!("changed {change}")),
        Ok(changes) => changes
            .iter()
            .for_each(|change| tracing::warn!("run `topup migrate`, to change {change}")),
        // The inbox keeps its present limit and still works, so this is only a warning.
        Err(error @ QueueError::InboxTooFull { .. }) => tracing::warn!("{error}"),
        // This service's NATS user may be allowed only the inbox, which is all that it needs.
        Err(error @ QueueError::Failed { .. })
            if !migrates && queue.inbox_state().await.is_ok() =>
        {
            tracing::warn!(%error, "the streams' settings could not be reviewed");
        }
        Err(error) => return Err(error),
    }
    if let Some(warning) = queue.version_warning() {
        tracing::warn!("{warning}");
    }
    Ok(())
}

async fn repeat<F: Future<Output = anyhow::Result<()>>>(check: impl Fn() -> F) -> anyhow::Error {
    loop {
        sleep(CHECK_EVERY).await;
        if let Err(error) = check().await {
            return error;
        }
    }
}

struct Health {
    store: &'static str,
    up: AtomicBool,
    /// Why it is down. Each new cause is logged, since a store may come back with another fault.
    cause: Mutex<Option<String>>,
    needs_migration: AtomicBool,
}

impl Health {
    fn new(store: &'static str, needs_migration: bool) -> Self {
        Self {
            store,
            up: true.into(),
            cause: Mutex::default(),
            needs_migration: needs_migration.into(),
        }
    }

    fn record(&self, result: Result<(), impl std::fmt::Display>) {
        metrics::STORE_UP
            .with_label_values(&[self.store])
            .set(result.is_ok().into());
        self.up.store(result.is_ok(), Relaxed);
        let cause = result.err().map(|error| error.to_string());
        let mut known = self.cause.lock().unwrap_or_else(PoisonError::into_inner);
        match &cause {
            _ if cause == *known => {}
            Some(error) => tracing::error!(store = self.store, %error, "a store is down"),
            None => tracing::info!(store = self.store, "a store is up again"),
        }
        *known = cause;
    }
}
