//! The database's part of `topup check --connect`. It only reads.

use topup_config::Database;
use topup_ledger::{Ledger, LedgerError, PostgresFacts, PostgresSetup, Protection};

use super::report::Report;

const OLDEST_POSTGRES: i32 = 15;
/// One each of ingress, the worker, the reconciler, the api and the console.
const SERVICES: i64 = 5;

pub async fn inspect(settings: &Database, report: &mut Report) {
    let is_sqlite = settings.is_sqlite();
    report.section(if is_sqlite { "SQLite" } else { "PostgreSQL" });
    match look(settings, report).await {
        Ok(()) => report.fine("the schema is this release's"),
        Err(error @ LedgerError::NotMigrated) => report.warn(error),
        Err(error @ (LedgerError::Unavailable(_) | LedgerError::TimedOut)) => {
            report.fail(format!("{error}. Check database.url, and that the server is up and can be reached from here"));
        }
        Err(error) => report.fail(error),
    }
}

async fn look(settings: &Database, report: &mut Report) -> Result<(), LedgerError> {
    let ledger = Ledger::open(settings.url.expose(), 2).await?;
    let setup = ledger.postgres_setup().await?;
    let schema = ledger.check_schema().await;
    match &setup {
        Some(setup) => {
            connection(setup, report);
            server(&setup.facts, settings.max_connections, report);
            durability(&setup.facts, report);
            standbys(&setup.facts, report);
            if !setup.facts.may_create_tables && matches!(schema, Err(LedgerError::NotMigrated)) {
                report.fail("this role may not create tables, which `topup migrate` must: make it the database's owner, or GRANT CREATE ON SCHEMA public to it");
            }
        }
        None => report
            .fine("every commit is synced to the file; keep it on a local disk, and back it up"),
    }
    ledger.close().await?;
    schema
}

fn connection(setup: &PostgresSetup, report: &mut Report) {
    report.fine("reads and writes reach the primary, and each connection keeps its own session");
    let gap = match setup.protection {
        Protection::HostChecked => {
            return report.fine("TLS, with the certificate's authority and name checked");
        }
        Protection::AuthorityChecked => {
            "TLS, with the certificate's authority checked but not its name"
        }
        Protection::Encrypted => "TLS, but the certificate is not checked",
        Protection::Plain => "no TLS",
    };
    if setup.is_local {
        report.fine(format!("{gap}, to a server on this host"));
    } else {
        report.warn(format!("{gap}: use sslmode=verify-full in database.url"));
    }
}

fn server(facts: &PostgresFacts, pooled: u32, report: &mut Report) {
    let PostgresFacts {
        version,
        encoding,
        isolation,
        max_connections,
        ..
    } = facts;
    report.fine(format!(
        "version {version}, encoding {encoding}; topup's sessions use {isolation}"
    ));
    if facts.major_version < OLDEST_POSTGRES {
        report.warn(format!(
            "topup is made for version {OLDEST_POSTGRES} or later: upgrade the server"
        ));
    }
    if encoding == "SQL_ASCII" {
        report.warn("SQL_ASCII keeps topup's text whole, but lets other clients write bytes that topup can't read: prefer UTF8");
    }
    if facts.is_read_only {
        report.fail("transactions are read-only: turn default_transaction_read_only off. A managed server may turn it on when its disk is full");
    }
    // A worker or an api holds one connection besides its pools, on which it listens for new events.
    let connections_each = i64::from(pooled.max(2)) + 1;
    let processes = i64::from(*max_connections) / connections_each;
    let room = format!(
        "max_connections has room for {processes} topup processes of {connections_each} connections"
    );
    if processes < SERVICES {
        report.warn(format!(
            "{room}: raise it, or lower database.max_connections"
        ));
    } else {
        report.fine(room);
    }
}

fn durability(facts: &PostgresFacts, report: &mut Report) {
    report.fine(format!(
        "synchronous_commit is {} for topup's writes",
        facts.synchronous_commit
    ));
    let settings = [
        (
            "fsync",
            facts.fsync,
            "a power cut can lose payments that were acknowledged. Turn it on",
        ),
        (
            "full_page_writes",
            facts.full_page_writes,
            "a power cut can corrupt the ledger. Turn it on, unless the storage never tears a page",
        ),
        (
            "data_checksums",
            facts.data_checksums,
            "a failing disk can go unnoticed. pg_checksums turns them on",
        ),
        (
            "archive_mode",
            facts.archives,
            "unless something else keeps the WAL, a restore loses all since the last backup",
        ),
    ];
    for (name, is_on, risk) in settings {
        if is_on {
            report.fine(format!("{name} is on"));
        } else {
            report.warn(format!("{name} is off: {risk}"));
        }
    }
    if let Some(tables) = &facts.unlogged_tables {
        report.warn(format!(
            "a crash empties these unlogged tables: {tables}. Use ALTER TABLE ... SET LOGGED"
        ));
    }
}

fn standbys(facts: &PostgresFacts, report: &mut Report) {
    let (names, all) = (&facts.synchronous_standby_names, facts.standbys);
    match facts.synchronous_standbys {
        _ if names.is_empty() && all == 0 => {
            report.warn("no standby is connected: losing this server's disk means restoring a backup");
        }
        _ if names.is_empty() => report.warn(format!(
            "{all} standby(s), none synchronous: a failover can lose payments that were acknowledged. Set synchronous_standby_names"
        )),
        Some(0) => report.fail(format!(
            "synchronous_standby_names is '{names}', but no such standby is connected, so every commit waits: start it, or correct the name"
        )),
        Some(count) => report.fine(format!("{count} synchronous standby(s), of {all} connected")),
        None => report.fine(format!(
            "commits wait for the standbys '{names}'; {all} connected, and only a role with pg_monitor sees which"
        )),
    }
}
