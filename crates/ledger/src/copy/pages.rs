//! Reads a table of any size a page at a time, and computes a digest of its rows.

use sea_orm::{ConnectionTrait, DbBackend, DbErr, QueryResult, Statement, Value};
use sha2::{Digest as _, Sha256};

use super::CopyError;
use super::table::{Kind, Table, quote};

/// Each page becomes one INSERT, so it must stay under SQLite's limit of 32,766 values in a statement. PostgreSQL's
/// limit is higher.
const PAGE_ROWS: usize = 200;

pub(super) struct Pages<'a, C> {
    table: &'a Table,
    db: &'a C,
    select: String,
    /// The rowid of the last row read on SQLite. PostgreSQL has a cursor.
    after: i64,
}

impl<'a, C: ConnectionTrait> Pages<'a, C> {
    /// On PostgreSQL `db` must be a transaction.
    pub async fn of(table: &'a Table, db: &'a C) -> Result<Self, DbErr> {
        let is_sqlite = db.get_database_backend() == DbBackend::Sqlite;
        let column = |(name, kind): &(String, Kind)| match kind {
            Kind::Integer if !is_sqlite => format!("{}::bigint", quote(name)),
            _ => quote(name),
        };
        let columns = table
            .columns
            .iter()
            .map(column)
            .collect::<Vec<_>>()
            .join(", ");
        let name = table.quoted();
        let select = if is_sqlite {
            format!(
                "SELECT {columns}, rowid FROM {name} WHERE rowid > $1 ORDER BY rowid LIMIT {PAGE_ROWS}"
            )
        } else {
            // Each table gets a cursor of its own name. A prepared FETCH remembers its columns, so one name can't serve
            // tables with different columns.
            let declare =
                format!("DECLARE {name} NO SCROLL CURSOR FOR SELECT {columns} FROM {name}");
            db.execute_unprepared(&declare).await?;
            format!("FETCH {PAGE_ROWS} FROM {name}")
        };
        Ok(Self {
            table,
            db,
            select,
            after: i64::MIN,
        })
    }

    pub async fn next(&mut self) -> Result<Option<Vec<Vec<Value>>>, CopyError> {
        let backend = self.db.get_database_backend();
        let is_sqlite = backend == DbBackend::Sqlite;
        let after = is_sqlite.then(|| self.after.into());
        let statement = Statement::from_sql_and_values(backend, &self.select, after);
        let mut page = Vec::new();
        for row in self.db.query_all_raw(statement).await? {
            if is_sqlite {
                self.after = row.try_get_by_index(self.table.columns.len())?;
            }
            let cell = |(index, (column, kind)): (usize, &(String, Kind))| {
                read(&row, index, *kind).map_err(|fault| CopyError::BadValue {
                    table: self.table.name.clone(),
                    column: column.clone(),
                    row: self.after,
                    fault: fault.to_owned(),
                })
            };
            let cells = self.table.columns.iter().enumerate().map(cell);
            page.push(cells.collect::<Result<_, _>>()?);
        }
        Ok((!page.is_empty()).then_some(page))
    }
}

/// SQLite lets any column hold any value, so one that was edited by hand may be of the wrong kind.
fn read(row: &QueryResult, index: usize, kind: Kind) -> Result<Value, &'static str> {
    let (value, fault) = match kind {
        Kind::Integer => (
            row.try_get_by_index(index).map(Value::BigInt),
            "is not a whole number",
        ),
        Kind::Boolean => (
            row.try_get_by_index(index).map(Value::Bool),
            "is not true or false",
        ),
        Kind::Bytes => (
            row.try_get_by_index(index).map(Value::Bytes),
            "is not bytes",
        ),
        Kind::Text => (
            row.try_get_by_index(index).map(Value::String),
            "is not text in UTF-8",
        ),
    };
    match value.map_err(|_| fault)? {
        Value::String(Some(text)) if text.contains('\0') => {
            Err("has a NUL character, which PostgreSQL can't store")
        }
        value => Ok(value),
    }
}

/// A digest of a table's rows that ignores their order, since the two databases may return them in different orders.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Digest {
    pub rows: u64,
    sum: u128,
}

impl Digest {
    pub fn add(&mut self, page: &[Vec<Value>]) {
        for row in page {
            let mut hash = Sha256::new();
            let mut cell = |bytes: &[u8]| {
                hash.update((bytes.len() as u64).to_be_bytes());
                hash.update(bytes);
            };
            for value in row {
                cell(&[value.is_some().into()]);
                match value {
                    Value::BigInt(Some(number)) => cell(&number.to_be_bytes()),
                    Value::Bool(Some(truth)) => cell(&[(*truth).into()]),
                    Value::Bytes(Some(bytes)) => cell(bytes),
                    Value::String(Some(text)) => cell(text.as_bytes()),
                    _ => {}
                }
            }
            let hash = hash.finalize();
            let half = hash[..16]
                .iter()
                .fold(0, |half, byte| half << 8 | u128::from(*byte));
            self.sum = self.sum.wrapping_add(half);
            self.rows += 1;
        }
    }
}
