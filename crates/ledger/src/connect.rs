//! Connection pools, and the transaction that every write starts with.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sea_orm::{
    ConnectOptions, ConnectionTrait, Database, DatabaseConnection, DatabaseTransaction,
    SqliteTransactionMode, TransactionOptions, TransactionTrait,
};

use crate::deferrals::LockedGames;
use crate::groups::Groups;
use crate::outbox::Newsroom;
use crate::postgres::Server;
use crate::timed::{Pool, Transaction, in_time};
use crate::turns::Turns;
use crate::wallets::{Debit, Debited};
use crate::{LedgerError, Order, Result};

pub(crate) const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(3);
const SQLITE_BUSY_TIMEOUT: Duration = Duration::from_secs(10);

/// The database. Clones share their connections.
#[derive(Clone)]
pub struct Ledger {
    /// For reads of any size.
    pub(crate) reader: Pool,
    /// For writes and lookups by key. A pool of its own, so that reports can't starve settling.
    pub(crate) writer: Pool,
    /// `None` on SQLite.
    pub(crate) postgres: Option<Arc<Server>>,
    pub(crate) schema_checked: Arc<AtomicBool>,
    pub(crate) game_turns: Arc<Turns>,
    pub(crate) feed_turns: Arc<Turns>,
    pub(crate) wallet_turns: Arc<Turns>,
    pub(crate) merge_turns: Arc<Turns>,
    pub(crate) locked_games: Arc<LockedGames>,
    pub(crate) checkouts: Arc<Groups<Arc<Order>, bool>>,
    pub(crate) spends: Arc<Groups<Debit, Debited>>,
    pub(crate) newsroom: Arc<Newsroom>,
}

impl Ledger {
    /// Opens a database that exists. PostgreSQL need not be up yet.
    pub async fn open(url: &str, max_connections: u32) -> Result<Self> {
        Self::connect(url, max_connections, false).await
    }

    /// Like [`Ledger::open`], but makes SQLite's file if there is none.
    pub async fn create(url: &str, max_connections: u32) -> Result<Self> {
        Self::connect(url, max_connections, true).await
    }

    async fn connect(url: &str, max_connections: u32, create: bool) -> Result<Self> {
        let half = (max_connections / 2).max(1);
        let (reader, writer, postgres) = if url.starts_with("sqlite:") {
            let writer = sqlite_pool(url, 1, create).await?;
            (sqlite_pool(url, half, false).await?, writer, None)
        } else {
            let server = Arc::new(Server::open(url, half).await?);
            (server.reader.clone(), server.writer.clone(), Some(server))
        };
        Ok(Self {
            reader: Pool::new(reader),
            writer: Pool::new(writer),
            postgres,
            schema_checked: Arc::default(),
            game_turns: Arc::new(Turns::new(half.div_ceil(2) as usize)),
            feed_turns: Arc::new(Turns::new(half.div_ceil(2) as usize)),
            wallet_turns: Arc::new(Turns::new(1)),
            merge_turns: Arc::new(Turns::new(1)),
            locked_games: Arc::default(),
            checkouts: Arc::default(),
            spends: Arc::default(),
            newsroom: Arc::default(),
        })
    }

    /// The same ledger on a PostgreSQL connection of its own, for a loop that sends one statement at a time.
    ///
    /// A pool would rotate the loop through all of its connections, and each would have to prepare every statement and
    /// warm its own caches.
    pub async fn on_own_connection(&self) -> Result<Self> {
        let mut own = self.clone();
        if let Some(server) = &self.postgres {
            own.writer = Pool::new(server.pool_of_one().await?);
            own.reader = own.writer.clone();
        }
        Ok(own)
    }

    /// The same ledger on the process's pools, for work that must not queue on a loop's own connection.
    pub(crate) fn on_shared_connections(&self) -> Self {
        let mut shared = self.clone();
        if let Some(server) = &self.postgres {
            shared.writer = Pool::new(server.writer.clone());
            shared.reader = Pool::new(server.reader.clone());
        }
        shared
    }

    /// Succeeds if the database answers and has this release's schema.
    pub async fn ping(&self) -> Result<()> {
        self.check_schema().await?;
        if let Some(server) = &self.postgres {
            server.ping().await?;
        }
        // `Server::ping` used the shared pools. This checks a loop's own connection, and opens it before the first
        // batch.
        Ok(self.reader.execute_unprepared("SELECT 1").await.map(drop)?)
    }

    /// Fails if the PostgreSQL server has a setup that the ledger does not support.
    pub(crate) async fn vet(&self) -> Result<()> {
        match &self.postgres {
            Some(server) => server.vet().await,
            None => Ok(()),
        }
    }

    /// Closes the connections, which also folds SQLite's log back into its file.
    pub async fn close(&self) -> Result<()> {
        self.reader.untimed().close_by_ref().await?;
        Ok(self.writer.untimed().close_by_ref().await?)
    }

    /// Starts a write. On SQLite it excludes all other writes, so wait for nothing else while it is open.
    pub(crate) async fn begin(&self) -> Result<Transaction> {
        self.check_schema().await?;
        in_time(self.begin_unchecked()).await.map(Transaction::new)
    }

    /// Starts a transaction that only reads, and so holds nothing up.
    pub(crate) async fn begin_reading(&self) -> Result<Transaction> {
        let txn = in_time(self.reader.untimed().begin()).await?;
        Ok(Transaction::new(txn))
    }

    /// Starts a write with no time-out, on a schema of any version.
    pub(crate) async fn begin_unchecked(&self) -> Result<DatabaseTransaction> {
        let options = TransactionOptions {
            // SQLite's default, a deferred transaction, fails without waiting if it reads and then finds another writer
            // at work. An immediate one waits for the write lock at the start.
            sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
            ..Default::default()
        };
        Ok(self.writer.untimed().begin_with_options(options).await?)
    }
}

pub(crate) fn pool_options(url: &str, size: u32) -> ConnectOptions {
    let mut options = ConnectOptions::new(url);
    options
        .max_connections(size)
        .acquire_timeout(ACQUIRE_TIMEOUT)
        .test_before_acquire_if_idle_for(Duration::from_millis(100))
        .sqlx_logging(false);
    options
}

async fn sqlite_pool(url: &str, size: u32, create: bool) -> Result<DatabaseConnection> {
    let parsed = url
        .parse::<SqliteConnectOptions>()
        .map_err(|error| LedgerError::BadUrl(error.to_string()))?;
    let file = parsed.get_filename();
    if !create && !file.exists() {
        return Err(LedgerError::NotMigrated);
    }
    if let Some(folder) = file
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
    {
        return Err(LedgerError::BadUrl(format!(
            "the folder {} does not exist",
            folder.display()
        )));
    }

    let mut options = pool_options(url, size);
    options
        .acquire_timeout(SQLITE_BUSY_TIMEOUT)
        .map_sqlx_sqlite_opts(move |sqlite| {
            sqlite
                .create_if_missing(create)
                .journal_mode(SqliteJournalMode::Wal)
                .synchronous(SqliteSynchronous::Full)
                .pragma("fullfsync", "on")
                .busy_timeout(SQLITE_BUSY_TIMEOUT)
        });
    // Turning on WAL ignores the busy time-out, so processes that start together may need another try.
    for _ in 0..20 {
        if let Ok(pool) = Database::connect(options.clone()).await {
            return Ok(pool);
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Ok(Database::connect(options).await?)
}
