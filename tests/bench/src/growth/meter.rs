//! Counts what topup's statements read, with pg_stat_statements.

use std::collections::{BTreeMap, HashSet};

use topup_harness::{Service, Sql, TestApp, eventually};

/// What one piece of work cost.
#[derive(Debug)]
pub struct Reading {
    pub name: String,
    pub buffers: i64,
    pub statements: i64,
    /// The size of its answer, if it has one.
    pub bytes: i64,
    /// The buffers of each statement, by its text.
    pub parts: BTreeMap<String, i64>,
}

/// One statement's totals since the meter was reset.
pub struct Statement {
    pub text: String,
    calls: i64,
    buffers: i64,
}

impl Reading {
    pub fn of(name: impl Into<String>, statements: &[Statement]) -> Self {
        let mut parts = BTreeMap::new();
        for statement in statements {
            *parts.entry(statement.text.clone()).or_default() += statement.buffers;
        }
        Self {
            name: name.into(),
            buffers: statements.iter().map(|statement| statement.buffers).sum(),
            statements: statements.iter().map(|statement| statement.calls).sum(),
            bytes: 0,
            parts,
        }
    }

    /// For work that is repeated on a timer: one call of each statement.
    pub fn of_each_once(name: &str, mut statements: Vec<Statement>) -> Self {
        for statement in &mut statements {
            (statement.buffers, statement.calls) = (statement.buffers / statement.calls, 1);
        }
        Self::of(name, &statements)
    }
}

pub struct Meter {
    /// Its own statements are not counted.
    pub sql: Sql,
    games: i64,
}

impl Meter {
    pub async fn connect(app: &TestApp, games: i64) -> Self {
        let uncounted = "options=-c%20pg_stat_statements.track%3Dnone";
        let sql = Sql::connect(&format!("{}?{uncounted}", app.database_url)).await;
        sql.execute("CREATE EXTENSION pg_stat_statements").await;
        Self { sql, games }
    }

    pub async fn reset(&self) {
        self.sql.execute("SELECT pg_stat_statements_reset()").await;
    }

    /// The statements since the reset, but for leases' and those whose text is in `left_out`.
    pub async fn read(&self, left_out: &HashSet<String>) -> Vec<Statement> {
        let query = "SELECT query, calls, shared_blks_hit + shared_blks_read AS buffers FROM pg_stat_statements
            WHERE calls > 0 AND query NOT LIKE '%leases%'";
        let rows = self.sql.rows(query).await;
        let statements = rows.iter().map(|row| Statement {
            text: row["query"].as_str().unwrap_or_default().to_owned(),
            calls: row["calls"].as_i64().unwrap_or(1),
            buffers: row["buffers"].as_i64().unwrap_or(0),
        });
        statements
            .filter(|statement| !left_out.contains(&statement.text))
            .collect()
    }

    /// Starts a service, and waits out its start-up work, which ends with a read of each game's merges.
    pub async fn start(&self, app: &TestApp, service: Service) {
        self.reset().await;
        app.instance(service).start().await;
        let done = format!(
            "pg_stat_statements WHERE query LIKE '%FROM \"merges\"%' AND calls >= {}",
            self.games
        );
        eventually("the channels to be noted", async || {
            self.sql.count(&done).await > 0
        })
        .await;
    }
}
