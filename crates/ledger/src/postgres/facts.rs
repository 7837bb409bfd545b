//! What a client can see of a server's setup, for `topup check --connect`.

use sea_orm::FromQueryResult;
use topup_postgres_tls::Protection;

use crate::{Ledger, LedgerError, Result, sql};

pub struct PostgresSetup {
    pub protection: Protection,
    /// Whether `database.url` names this host.
    pub is_local: bool,
    pub facts: PostgresFacts,
}

/// The server's settings, as seen from one of topup's writing connections.
#[derive(FromQueryResult)]
pub struct PostgresFacts {
    pub version: String,
    pub major_version: i32,
    pub encoding: String,
    pub isolation: String,
    pub is_read_only: bool,
    pub may_create_tables: bool,
    /// `max_connections`, less the connections reserved for superusers.
    pub max_connections: i32,
    pub fsync: bool,
    pub full_page_writes: bool,
    pub data_checksums: bool,
    pub archives: bool,
    pub synchronous_commit: String,
    pub synchronous_standby_names: String,
    pub standbys: i64,
    /// `None` if this role is not allowed to see which standbys are synchronous.
    pub synchronous_standbys: Option<i64>,
    /// Separated by commas.
    pub unlogged_tables: Option<String>,
}

const FACTS: &str = "SELECT
    split_part(current_setting('server_version'), ' ', 1) AS version,
    current_setting('server_version_num')::int / 10000 AS major_version,
    current_setting('server_encoding') AS encoding,
    current_setting('transaction_isolation') AS isolation,
    current_setting('transaction_read_only')::bool AS is_read_only,
    coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) AS may_create_tables,
    current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int AS max_connections,
    current_setting('fsync')::bool AS fsync,
    current_setting('full_page_writes')::bool AS full_page_writes,
    current_setting('data_checksums')::bool AS data_checksums,
    current_setting('archive_mode') <> 'off' AS archives,
    current_setting('synchronous_commit') AS synchronous_commit,
    current_setting('synchronous_standby_names') AS synchronous_standby_names,
    (SELECT count(*) FROM pg_stat_replication) AS standbys,
    (SELECT count(*) FILTER (WHERE sync_state IN ('sync', 'quorum')) FROM pg_stat_replication
     HAVING count(*) = count(sync_state)) AS synchronous_standbys,
    (SELECT string_agg(relname, ', ' ORDER BY relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE nspname = current_schema() AND relkind = 'r' AND relpersistence = 'u') AS unlogged_tables";

impl Ledger {
    /// `None` on SQLite. Fails on a server that the ledger refuses.
    pub async fn postgres_setup(&self) -> Result<Option<PostgresSetup>> {
        let Some(server) = &self.postgres else {
            return Ok(None);
        };
        server.vet().await?;
        let facts = sql::models(&self.writer, FACTS, []).await?.pop();
        Ok(Some(PostgresSetup {
            protection: server.route.protection(),
            is_local: server.route.is_local,
            facts: facts.ok_or(LedgerError::Incomplete("setting"))?,
        }))
    }
}
