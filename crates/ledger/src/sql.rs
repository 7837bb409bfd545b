//! Plain SQL that runs on both databases. Values are always bound, as `$1`, `$2` and so on.

use sea_orm::{ConnectionTrait, FromQueryResult, Statement, TryGetableMany, Value};

use crate::Result;

fn statement(
    db: &impl ConnectionTrait,
    sql: &str,
    values: impl IntoIterator<Item = Value>,
) -> Statement {
    Statement::from_sql_and_values(db.get_database_backend(), sql, values)
}

/// Returns the number of rows changed.
pub(crate) async fn execute(
    db: &impl ConnectionTrait,
    sql: &str,
    values: impl IntoIterator<Item = Value>,
) -> Result<u64> {
    Ok(db
        .execute_raw(statement(db, sql, values))
        .await?
        .rows_affected())
}

/// Reads each row into a struct, by column name.
pub(crate) async fn models<M: FromQueryResult>(
    db: &impl ConnectionTrait,
    sql: &str,
    values: impl IntoIterator<Item = Value>,
) -> Result<Vec<M>> {
    Ok(M::find_by_statement(statement(db, sql, values))
        .all(db)
        .await?)
}

/// Reads each row into a tuple or a single value, by position.
pub(crate) async fn tuples<T: TryGetableMany>(
    db: &impl ConnectionTrait,
    sql: &str,
    values: impl IntoIterator<Item = Value>,
) -> Result<Vec<T>> {
    let rows = db.query_all_raw(statement(db, sql, values)).await?;
    rows.iter()
        .map(|row| Ok(row.try_get_many_by_index()?))
        .collect()
}
