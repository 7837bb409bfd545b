//! A SQLite ledger that is read and never written.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustix::process::{Flock, FlockType, fcntl_getlk};
use sea_orm::sqlx::ConnectOptions as _;
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use sea_orm::{ConnectionTrait, DatabaseConnection, SqlxSqliteConnector};
use tempfile::TempDir;

use super::CopyError;
use crate::{Ledger, Result, now_ms, schema, sql};

/// The size and modification time of the database file and of its write-ahead log.
type Stamp = [Option<(u64, SystemTime)>; 2];

pub struct LedgerFile {
    file: PathBuf,
    stamp: Stamp,
    /// Whether another process had it open, such as a shell or a topup with nothing to do.
    pub is_open_elsewhere: bool,
    /// The file itself, or its upgraded copy in `_folder`.
    rows: DatabaseConnection,
    _folder: Option<TempDir>,
}

impl LedgerFile {
    /// Opens the SQLite file at `url`. A ledger of an older release is first upgraded in a temporary copy, since
    /// migrations may change its rows as well as its schema.
    pub async fn open(url: &str) -> Result<Self, CopyError> {
        let given = &file_of(url).ok_or(CopyError::NotSqlite)?;
        let unreadable = |cause: &dyn ToString| CopyError::Unreadable {
            file: given.to_owned(),
            cause: cause.to_string(),
        };
        // SQLite keeps the log beside the real file, not beside a link to it.
        let file = given.canonicalize().map_err(|error| unreadable(&error))?;
        let stamp = stamp(&file);
        let is_open_elsewhere = is_locked(&file).map_err(|error| unreadable(&error))?;
        // Even a read-only connection creates `-wal` and `-shm` files. If there is no log to read, opening the file as
        // immutable avoids that.
        let original = read_only(&file, stamp[1].is_none())
            .await
            .map_err(|error| unreadable(&error))?;
        let missing = schema::missing_from(&original)
            .await
            .map_err(|error| unreadable(&error))?;
        let missing = missing.ok_or_else(|| CopyError::NotALedger(given.to_owned()))?;

        let held = "SELECT holder FROM leases WHERE expires_at > $1";
        let holders: Vec<i64> = sql::tuples(&original, held, [now_ms().into()]).await?;
        if is_open_elsewhere && !holders.is_empty() {
            return Err(CopyError::InUse);
        }
        let (rows, folder) = if missing == 0 {
            (original, None)
        } else {
            let failed = |cause: &dyn ToString| CopyError::Upgrade(cause.to_string());
            let folder = TempDir::with_prefix("topup-").map_err(|error| failed(&error))?;
            let upgraded = upgrade(original, &folder.path().join("ledger.db")).await;
            (upgraded.map_err(|error| failed(&error))?, Some(folder))
        };
        Ok(Self {
            file,
            stamp,
            is_open_elsewhere,
            rows,
            _folder: folder,
        })
    }

    /// Whether `url` names this file.
    pub fn is_at(&self, url: &str) -> bool {
        file_of(url).is_some_and(|file| file.canonicalize().is_ok_and(|file| file == self.file))
    }

    pub(super) fn rows(&self) -> &DatabaseConnection {
        &self.rows
    }

    /// The tables in order of creation, so that each comes after any table that it refers to.
    pub(super) async fn table_names(&self) -> Result<Vec<String>> {
        let names = "SELECT name FROM sqlite_master
            WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name <> $1 ORDER BY rowid";
        sql::tuples(&self.rows, names, [schema::TABLE.into()]).await
    }

    pub(super) fn require_unchanged(&self) -> Result<(), CopyError> {
        (stamp(&self.file) == self.stamp)
            .then_some(())
            .ok_or(CopyError::Changed)
    }
}

fn file_of(url: &str) -> Option<PathBuf> {
    let options = url.parse::<SqliteConnectOptions>().ok();
    options
        .filter(|_| url.starts_with("sqlite:"))
        .map(|options| options.get_filename().to_owned())
}

async fn read_only(file: &Path, has_no_log: bool) -> Result<DatabaseConnection> {
    let options = SqliteConnectOptions::new()
        .filename(file)
        .read_only(true)
        .immutable(has_no_log)
        .disable_statement_logging();
    let pool = SqlitePoolOptions::new().max_connections(1);
    Ok(SqlxSqliteConnector::from_sqlx_sqlite_pool(
        pool.connect_with(options).await?,
    ))
}

async fn upgrade(original: DatabaseConnection, copy: &Path) -> Result<DatabaseConnection> {
    let path = copy.to_string_lossy();
    original
        .execute_unprepared(&format!("VACUUM INTO '{}'", path.replace('\'', "''")))
        .await?;
    original.close().await?;
    let url = format!(
        "sqlite://{}",
        path.replace('%', "%25")
            .replace('?', "%3F")
            .replace('#', "%23")
    );
    let ledger = Ledger::open(&url, 2).await?;
    ledger.schema().migrate(&|_| ()).await?;
    ledger.close().await?;
    read_only(copy, false).await
}

/// Whether another process has the database open. Every connection in WAL mode keeps a lock on the file.
fn is_locked(file: &Path) -> std::io::Result<bool> {
    Ok(fcntl_getlk(File::open(file)?, &Flock::from(FlockType::WriteLock))?.is_some())
}

/// An empty log counts as no log, since a connection that only read can leave one behind.
fn stamp(file: &Path) -> Stamp {
    ["", "-wal"].map(|suffix| {
        let mut path = file.as_os_str().to_owned();
        path.push(suffix);
        let metadata = std::fs::metadata(path)
            .ok()
            .filter(|metadata| metadata.len() > 0)?;
        Some((metadata.len(), metadata.modified().ok()?))
    })
}
