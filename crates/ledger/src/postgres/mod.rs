//! Connects to a PostgreSQL server: the pools, and the checks that the server is safe for the ledger.

mod facts;
mod route;
mod session;
mod unfit;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

pub use facts::{PostgresFacts, PostgresSetup};
use sea_orm::sqlx::pool::PoolConnection;
use sea_orm::sqlx::{self, Connection as _, PgPool, Postgres};
use sea_orm::{ConnectionTrait, Database, DatabaseConnection, DbErr, RuntimeErr};
use tokio::sync::watch;
pub use unfit::Unfit;

use self::route::{APPLICATION_NAME, Route};
use crate::connect::pool_options;
use crate::timed::in_time;
use crate::{LedgerError, Result, sql};

/// How long a connection that returns to its pool has to answer a ping. This is well under `ACQUIRE_TIMEOUT`, so that a
/// caller who is waiting still has time to open a new connection.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(1);

/// Why the latest new connection was refused. It is kept because a pool retries by itself, and tells its caller only
/// that it timed out.
type Refusal = Arc<watch::Sender<Option<Unfit>>>;

pub(crate) struct Server {
    pub reader: DatabaseConnection,
    pub writer: DatabaseConnection,
    url: String,
    route: Route,
    refusal: Refusal,
    vetted: AtomicBool,
}

impl Server {
    /// Makes two pools of `size` connections. The server need not be up yet.
    pub async fn open(url: &str, size: u32) -> Result<Self> {
        let (route, refusal) = (Route::choose(url).await?, Refusal::default());
        let pool = |settings| pool(url, size, &route, settings, refusal.clone());
        Ok(Self {
            reader: pool(session::READER).await?,
            writer: pool(session::WRITER).await?,
            url: url.to_owned(),
            route,
            refusal,
            vetted: false.into(),
        })
    }

    /// A further pool, of one connection for reads and writes.
    pub async fn pool_of_one(&self) -> Result<DatabaseConnection> {
        let refusal = self.refusal.clone();
        pool(&self.url, 1, &self.route, session::WRITER, refusal).await
    }

    /// For a connection outside the pools.
    pub fn connect_options(&self) -> sqlx::postgres::PgConnectOptions {
        self.route.options.clone()
    }

    /// Checks the pooling mode and the encoding. Neither changes while a process runs, so the check is skipped once it
    /// has passed.
    pub async fn vet(&self) -> Result<()> {
        if !self.vetted.load(Relaxed) {
            let mut one = self.acquire(&self.reader).await?;
            let mut other = self.acquire(&self.writer).await?;
            in_time(session::require_own_sessions(&mut one, &mut other)).await?;
            in_time(session::require_unicode(&mut one)).await?;
            self.vetted.store(true, Relaxed);
        }
        Ok(())
    }

    /// Checks that reads still reach the primary. If they don't, the pooled connections are discarded until a new
    /// connection passes the same check.
    pub async fn ping(&self) -> Result<()> {
        let mut connection = self.acquire(&self.reader).await?;
        let result = in_time(session::require_still_primary(&mut connection)).await;
        if let Err(LedgerError::Unfit(unfit)) = &result {
            self.refusal.send_replace(Some(unfit.clone()));
        }
        result
    }

    async fn acquire(&self, pool: &DatabaseConnection) -> Result<PoolConnection<Postgres>> {
        let pool: &PgPool = pool.get_postgres_connection_pool();
        let acquired = pool.acquire().await;
        match (acquired, self.refusal.borrow().clone()) {
            (Err(sqlx::Error::PoolTimedOut), Some(unfit)) => Err(unfit.into()),
            (acquired, _) => Ok(acquired?),
        }
    }
}

async fn pool(
    url: &str,
    size: u32,
    route: &Route,
    settings: &'static str,
    refusal: Refusal,
) -> Result<DatabaseConnection> {
    let (target, refused) = (route.options.clone(), refusal.subscribe());
    let mut options = pool_options(url, size);
    options
        .connect_lazy(true)
        .map_sqlx_postgres_opts(move |_| target.clone())
        .map_sqlx_postgres_before_acquire(move |_, _| {
            let is_usable = refused.borrow().is_none();
            Box::pin(async move { Ok(is_usable) })
        })
        .map_sqlx_postgres_pool_opts(move |pool| {
            let refusal = refusal.clone();
            pool.after_connect(move |connection, _| {
                Box::pin(admit(connection, settings, refusal.clone()))
            })
            // The pool's own check has no time-out, so a connection that went silent would keep its place for as
            // long as TCP takes to give up. An error here closes it at once.
            .after_release(|connection, _| {
                Box::pin(async move {
                    let ping = tokio::time::timeout(RELEASE_TIMEOUT, connection.ping()).await;
                    ping.unwrap_or(Err(sqlx::Error::PoolTimedOut))
                        .map(|()| true)
                })
            })
        });
    let database = Database::connect(options).await?;
    route.shorten(database.get_postgres_connection_pool());
    Ok(database)
}

async fn admit(
    connection: &mut sqlx::PgConnection,
    settings: &'static str,
    refusal: Refusal,
) -> sqlx::Result<()> {
    let result = session::prepare(connection, settings).await;
    let unfit = match &result {
        Err(LedgerError::Unfit(unfit)) => Some(unfit.clone()),
        _ => None,
    };
    if let (None, Some(unfit)) = (refusal.send_replace(unfit.clone()), unfit) {
        tracing::warn!("{unfit}");
    }
    result.map_err(|error| sqlx::Error::Configuration(error.into()))
}

/// Ends topup's other connections to this database. A migration calls this just before it commits.
///
/// Those connections have prepared statements, and a prepared `SELECT *` keeps failing once its table has gained a
/// column. Their processes reconnect, and the migration's locks keep them from preparing such a statement again until
/// it has committed.
pub(crate) async fn end_other_sessions(migration: &impl ConnectionTrait) -> Result<()> {
    let end = "SELECT CASE WHEN pg_has_role(usesysid, 'USAGE') THEN pg_terminate_backend(pid) END
        FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = $1 AND pid <> pg_backend_pid()";
    let ended: Vec<Option<bool>> = sql::tuples(migration, end, [APPLICATION_NAME.into()]).await?;
    if ended.contains(&None) {
        tracing::warn!(
            "topup is also connected as another role, whose connections this one may not end: restart those processes now"
        );
    }
    Ok(())
}

impl From<sqlx::Error> for LedgerError {
    fn from(error: sqlx::Error) -> Self {
        DbErr::Query(RuntimeErr::SqlxError(error.into())).into()
    }
}
