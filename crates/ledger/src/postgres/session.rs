//! The checks that each new connection must pass, and the settings that it gets.

use std::collections::HashSet;

use sea_orm::sqlx::{self, Executor as _, PgConnection};

use super::Unfit;
use crate::Result;

/// Settings for every connection. Settling waits for a game's lock and must then read what the previous holder wrote.
/// An isolation level stricter than `read committed` would not allow that.
const SHARED: &str = "
    SET default_transaction_isolation = 'read committed';
    SET jit = off";

pub(super) const READER: &str = "";

/// Settings for the connections that write.
///
/// The first two time-outs stop a frozen process or a hung statement from keeping its game locked: the server would go
/// on running a statement after `timed` has given up on it. `statement_timeout` does not cut short a commit's wait for
/// a standby. `lock_timeout` stops one locked game from holding up the others: see `turns`.
///
/// Plans are cached, because planning a statement over a short array takes longer than running it. Sequential scans are
/// off, so that a plan made for an empty table is still good once the table has grown.
///
/// A commit must be on disk, on a synchronous standby too, so `synchronous_commit` is `on` unless it is the stronger
/// `remote_apply`. It is set even if it is right already, so that a later change to the server's default does not reach
/// this session.
pub(super) const WRITER: &str = "
    SET idle_in_transaction_session_timeout = '5s';
    SET statement_timeout = '19s';
    SET lock_timeout = '250ms';
    SET enable_seqscan = off;
    SET plan_cache_mode = force_generic_plan;
    DO $$ BEGIN
        IF current_setting('synchronous_commit') = 'remote_apply'
        THEN SET synchronous_commit = remote_apply;
        ELSE SET synchronous_commit = on;
        END IF;
    END $$";

/// Three ways to ask whether the server is a standby. A proxy that splits reads from writes may send any one of them to
/// the primary, so all three are asked.
const IS_STANDBY: [&str; 3] = [
    "SELECT pg_is_in_recovery()",
    "SELECT current_setting('in_hot_standby', true) IS NOT DISTINCT FROM 'on'",
    "SELECT setting = 'on' FROM pg_settings WHERE name = 'in_hot_standby'",
];
/// A proxy that spreads reads may give some to the primary, so a new connection asks more than once.
const ROUNDS_WHEN_NEW: usize = 2;
const ROUNDS_TO_BE_SURE: usize = 20;

pub(super) async fn prepare(connection: &mut PgConnection, settings: &'static str) -> Result<()> {
    require_primary(connection, ROUNDS_WHEN_NEW).await?;
    let all = format!("{SHARED}; {settings}");
    connection.execute(sqlx::AssertSqlSafe(all)).await?;
    Ok(())
}

/// Fails if a standby answers on this connection. A standby may lack granted payments, and a pooled connection to it
/// would stay in use even after the address pointed at the primary again.
pub(super) async fn require_primary(connection: &mut PgConnection, rounds: usize) -> Result<()> {
    if !a_standby_answers(connection, rounds).await? {
        return Ok(());
    }
    // Tell a plain standby from a proxy that splits reads from writes. Every proxy sends this statement to the primary,
    // and a standby fails it because it can't assign a transaction id.
    let write = "DO $$ BEGIN PERFORM txid_current(); END $$";
    match connection.execute(write).await {
        // Asked again, since the standby may have been promoted a moment ago.
        Ok(_) if a_standby_answers(connection, ROUNDS_TO_BE_SURE).await? => {
            Err(Unfit::SplitsReads.into())
        }
        Ok(_) => Ok(()),
        Err(sqlx::Error::Database(_)) => Err(Unfit::Standby.into()),
        Err(error) => Err(error.into()),
    }
}

/// For a check that is repeated every second: asks one of the questions, so that an idle process sends few statements.
pub(super) async fn require_still_primary(connection: &mut PgConnection) -> Result<()> {
    let question = IS_STANDBY[rand::random_range(0..IS_STANDBY.len())];
    match is_standby(connection, question).await? {
        true => require_primary(connection, ROUNDS_TO_BE_SURE).await,
        false => Ok(()),
    }
}

async fn is_standby(connection: &mut PgConnection, question: &'static str) -> Result<bool> {
    // A named statement would stay behind on a server connection that a pooler shares.
    let answer = sqlx::query_scalar(question).persistent(false);
    Ok(answer.fetch_optional(connection).await? == Some(true))
}

async fn a_standby_answers(connection: &mut PgConnection, rounds: usize) -> Result<bool> {
    for question in IS_STANDBY.repeat(rounds) {
        if is_standby(connection, question).await? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Fails if a pooler shares server processes between connections, as PgBouncer does in transaction mode.
///
/// Such a pooler shows itself in one of two ways: both connections get the same process id, or one connection gets
/// several.
pub(super) async fn require_own_sessions(
    one: &mut PgConnection,
    other: &mut PgConnection,
) -> Result<()> {
    let mut seen = [HashSet::new(), HashSet::new()];
    for _ in 0..2 {
        for (connection, seen) in [&mut *one, &mut *other].into_iter().zip(&mut seen) {
            for _ in 0..2 {
                let process =
                    sqlx::query_scalar::<_, i32>("SELECT pg_backend_pid()").persistent(false);
                seen.insert(process.fetch_one(&mut *connection).await?);
            }
        }
    }
    let [ones, others] = seen;
    if ones.len() > 1 || others.len() > 1 || ones == others {
        return Err(Unfit::SharesSessions.into());
    }
    Ok(())
}

pub(super) async fn require_unicode(connection: &mut PgConnection) -> Result<()> {
    let encoding = sqlx::query_scalar("SELECT current_setting('server_encoding')");
    let encoding: String = encoding.fetch_one(connection).await?;
    match &*encoding {
        // SQL_ASCII converts nothing, so UTF-8 comes back as it went in.
        "UTF8" | "SQL_ASCII" => Ok(()),
        _ => Err(Unfit::Encoding(encoding).into()),
    }
}
