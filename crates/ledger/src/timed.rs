//! The time-out on the database, as a layer that every statement passes through.
//!
//! A connection that has gone silent would otherwise hold its caller for as long as TCP takes to give up.
//! The limit is on each statement, so work of any length succeeds while the database keeps answering.

use std::time::Duration;

use sea_orm::{
    ConnectionTrait, DatabaseConnection, DatabaseTransaction, DbBackend, DbErr, ExecResult,
    QueryResult, Statement,
};

/// Longer than the time-outs for a connection, a lock and a write on the server. Their errors say more, so they should
/// come first.
const LIMIT: Duration = Duration::from_secs(20);
const SILENCE: &str = "no answer in time";

pub(crate) type Pool = Timed<DatabaseConnection>;
pub(crate) type Transaction = Timed<DatabaseTransaction>;

/// A pool or a transaction whose statements give up after [`LIMIT`].
#[derive(Clone)]
pub(crate) struct Timed<C>(C);

impl<C> Timed<C> {
    pub fn new(connection: C) -> Self {
        Self(connection)
    }

    /// The connection without the time-out, for a statement that is long by design, such as a migration.
    pub fn untimed(&self) -> &C {
        &self.0
    }
}

impl Transaction {
    pub async fn commit(self) -> Result<(), DbErr> {
        in_time(self.0.commit()).await
    }
}

/// Applies the time-out to a call that can't go through `Timed`.
pub(crate) async fn in_time<T, E: From<DbErr>>(
    call: impl Future<Output = Result<T, E>>,
) -> Result<T, E> {
    let answer = tokio::time::timeout(LIMIT, call).await;
    answer.unwrap_or_else(|_| Err(DbErr::Custom(SILENCE.to_owned()).into()))
}

pub(crate) fn ran_out(error: &DbErr) -> bool {
    matches!(error, DbErr::Custom(cause) if cause == SILENCE)
}

#[async_trait::async_trait]
impl<C: ConnectionTrait> ConnectionTrait for Timed<C> {
    fn get_database_backend(&self) -> DbBackend {
        self.0.get_database_backend()
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        in_time(self.0.execute_raw(statement)).await
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        in_time(self.0.execute_unprepared(sql)).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        in_time(self.0.query_one_raw(statement)).await
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        in_time(self.0.query_all_raw(statement)).await
    }
}

#[cfg(test)]
mod tests {
    use std::future::pending;

    use tokio::time::Instant;

    use super::*;
    use crate::LedgerError;

    struct Silent;

    #[async_trait::async_trait]
    impl ConnectionTrait for Silent {
        fn get_database_backend(&self) -> DbBackend {
            DbBackend::Postgres
        }

        async fn execute_raw(&self, _: Statement) -> Result<ExecResult, DbErr> {
            pending().await
        }

        async fn execute_unprepared(&self, _: &str) -> Result<ExecResult, DbErr> {
            pending().await
        }

        async fn query_one_raw(&self, _: Statement) -> Result<Option<QueryResult>, DbErr> {
            pending().await
        }

        async fn query_all_raw(&self, _: Statement) -> Result<Vec<QueryResult>, DbErr> {
            pending().await
        }
    }

    #[tokio::test(start_paused = true)]
    async fn every_kind_of_statement_gives_up_on_a_silent_connection() {
        let (db, started) = (Timed::new(Silent), Instant::now());
        let statement = || Statement::from_string(DbBackend::Postgres, "SELECT 1");
        let errors = [
            db.execute_raw(statement()).await.err(),
            db.execute_unprepared("SELECT 1").await.err(),
            db.query_one_raw(statement()).await.err(),
            db.query_all_raw(statement()).await.err(),
        ];
        assert_eq!(started.elapsed(), 4 * LIMIT);
        for error in errors {
            let error = error.map(LedgerError::from);
            assert!(matches!(error, Some(LedgerError::TimedOut)), "{error:?}");
        }
    }
}
