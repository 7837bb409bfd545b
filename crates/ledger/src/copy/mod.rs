//! Copies a whole ledger from a SQLite file into an empty database, a page at a time.
//!
//! Tables and columns are found in the databases themselves, so a migration needs no change here.

mod pages;
mod source;
mod table;

use std::path::PathBuf;

use sea_orm::{ConnectionTrait, DbBackend, DbErr};
pub use source::LedgerFile;
pub(crate) use table::columns;

use self::pages::{Digest, Pages};
use self::table::Table;
use crate::{LedgerError, Schema, sql};

#[derive(Debug, thiserror::Error)]
pub enum CopyError {
    #[error("the source must be a SQLite file, as in sqlite://topup.db")]
    NotSqlite,
    #[error("{} can't be read: {cause}", file.display())]
    Unreadable { file: PathBuf, cause: String },
    #[error("{} holds no ledger of topup's", .0.display())]
    NotALedger(PathBuf),
    #[error("topup is still running on the source, so the copy would miss payments: stop it first")]
    InUse,
    #[error(
        "the source changed while it was being copied: stop whatever writes to it, and run this again"
    )]
    Changed,
    #[error(
        "an older ledger is upgraded in a temporary file, which failed: {0}. TMPDIR must have room for the source"
    )]
    Upgrade(String),
    #[error(
        "the configured database is not empty: {0} has rows. Copy into a new database, before any service uses it"
    )]
    NotEmpty(String),
    #[error("the source has the column {table}.{column}, which the ledger has no place for")]
    UnknownColumn { table: String, column: String },
    #[error("row {row} of {table} in the source can't be copied: its {column} {fault}")]
    BadValue {
        table: String,
        column: String,
        row: i64,
        fault: String,
    },
    #[error("the configured database did not take the rows of {table}: {cause}")]
    Refused { table: String, cause: DbErr },
    #[error("{0} reads back differently from the source")]
    Differs(String),
    #[error(transparent)]
    Ledger(#[from] LedgerError),
}

impl From<DbErr> for CopyError {
    fn from(error: DbErr) -> Self {
        Self::Ledger(error.into())
    }
}

/// How far a copy has come. Each row counts twice: when it is written, and when it is read back.
pub struct CopyProgress<'a> {
    pub table: &'a str,
    pub is_verifying: bool,
    pub done: u64,
    pub total: u64,
}

pub struct Copied {
    /// Each table's name and number of rows.
    pub tables: Vec<(String, u64)>,
    /// Tables in the source that are no part of a ledger.
    pub left_out: Vec<String>,
}

impl Schema<'_> {
    /// Migrates this database and fills it. The rows are one transaction, so a failure leaves none.
    pub async fn copy_from(
        self,
        source: &LedgerFile,
        progress: impl Fn(CopyProgress),
    ) -> Result<Copied, CopyError> {
        // Check for emptiness before migrating, so that a ledger that is in use is not upgraded by mistake.
        self.vet().await?;
        require_empty(self.writer.untimed(), source).await?;
        self.migrate(&|_| ()).await?;

        let txn = self.begin_unchecked().await?;
        let (tables, left_out) = shared_tables(source, &txn).await?;
        let is_postgres = txn.get_database_backend() == DbBackend::Postgres;
        if is_postgres {
            let names: Vec<_> = tables.iter().map(Table::quoted).collect();
            let prepare = format!(
                "SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0;
                 SET LOCAL lock_timeout = '15s'; SET LOCAL enable_seqscan = on; LOCK TABLE {}",
                names.join(", ")
            );
            txn.execute_unprepared(&prepare).await?;
        }
        require_empty(&txn, source).await?;

        let (mut done, mut total, mut counts) = (0, 0, Vec::new());
        for table in &tables {
            let rows = table.count(source.rows()).await?;
            total += 2 * rows;
            counts.push((table.name.clone(), rows));
        }
        let mut advance = |table: &Table, is_verifying, rows: usize| {
            done += rows as u64;
            progress(CopyProgress {
                table: &table.name,
                is_verifying,
                done,
                total,
            });
        };
        let mut digests = Vec::new();
        for table in &tables {
            let (mut pages, mut digest) =
                (Pages::of(table, source.rows()).await?, Digest::default());
            while let Some(page) = pages.next().await? {
                digest.add(&page);
                advance(table, false, page.len());
                table.insert(&txn, page).await?;
            }
            table.carry_on_ids(source.rows(), &txn).await?;
            digests.push(digest);
        }
        for ((table, expected), (_, rows)) in tables.iter().zip(digests).zip(&counts) {
            let (mut pages, mut digest) = (Pages::of(table, &txn).await?, Digest::default());
            while let Some(page) = pages.next().await? {
                digest.add(&page);
                advance(table, true, page.len());
            }
            if digest != expected || digest.rows != *rows {
                return Err(CopyError::Differs(table.name.clone()));
            }
            if is_postgres {
                txn.execute_unprepared(&format!("ANALYZE {}", table.quoted()))
                    .await?;
            }
        }
        source.require_unchanged()?;
        txn.commit().await?;
        Ok(Copied {
            tables: counts,
            left_out,
        })
    }
}

/// The source's tables that `target` has too, and the names of the rest.
async fn shared_tables(
    source: &LedgerFile,
    target: &impl ConnectionTrait,
) -> Result<(Vec<Table>, Vec<String>), CopyError> {
    let (mut shared, mut others) = (Vec::new(), Vec::new());
    for name in source.table_names().await? {
        match Table::describe(&name, source.rows(), target).await? {
            Some(table) => shared.push(table),
            None => others.push(name),
        }
    }
    Ok((shared, others))
}

async fn require_empty(
    target: &impl ConnectionTrait,
    source: &LedgerFile,
) -> Result<(), CopyError> {
    for name in source.table_names().await? {
        if table::columns(target, &name).await?.is_empty() {
            continue;
        }
        let any = format!("SELECT true FROM {} LIMIT 1", table::quote(&name));
        if !sql::tuples::<bool>(target, &any, []).await?.is_empty() {
            return Err(CopyError::NotEmpty(name));
        }
    }
    Ok(())
}
