//! Set-based statements: any number of rows in one round trip, with SQL that does not grow with their number.

use sea_orm::sea_query::ArrayType;
use sea_orm::{
    ConnectionTrait, DbBackend, EntityTrait, FromQueryResult, IdenStatic, Iterable, ModelTrait,
    TryGetableMany, Value,
};

use crate::{Result, sql};

/// With at least this many rows, a value that all rows share is bound once instead of as an array. Each pattern of
/// shared columns then needs its own SQL text and plan, which pays off only for many rows.
const MANY: usize = 64;
const SKIP_LOCKED: &str = "FOR UPDATE SKIP LOCKED";

/// SQL to put at the start of an insert's `tail`. It skips the games whose row in `table` is locked by another
/// transaction.
pub(crate) fn unless_locked(db: &impl ConnectionTrait, table: &str) -> String {
    let own = format!("SELECT 1 FROM {table} t WHERE t.game = r.game");
    match db.get_database_backend() {
        DbBackend::Sqlite => String::new(),
        _ => format!("AND (NOT EXISTS ({own}) OR EXISTS ({own} {SKIP_LOCKED}))"),
    }
}

/// What to do about a row that another transaction has locked.
#[derive(Clone, Copy)]
pub(crate) enum IfLocked {
    Wait,
    Skip,
}

/// A table made from a slice, a column at a time. With no items, no statement is sent.
pub(crate) struct Rows<'a, T> {
    items: &'a [T],
    columns: Vec<Column>,
}

struct Column {
    name: &'static str,
    kind: ArrayType,
    /// One value for each row, or a single value that all rows share. The first column always has one for each row.
    values: Vec<Value>,
}

impl<'a, M: ModelTrait> Rows<'a, &'a M> {
    /// All the columns of an entity, except the one named by `generated`, which the database fills in.
    pub fn models(items: &'a [&'a M], generated: Option<&str>) -> Self {
        let columns = <M::Entity as EntityTrait>::Column::iter();
        let columns = columns.filter(|column| Some(column.as_str()) != generated);
        columns.fold(Self::of(items), |rows, column| {
            let kind = items.first().map(|item| item.get(column).array_type());
            rows.column(column.as_str(), kind.unwrap_or(ArrayType::String), |item| {
                item.get(column)
            })
        })
    }
}

impl<'a, T> Rows<'a, T> {
    pub fn of(items: &'a [T]) -> Self {
        Self {
            items,
            columns: Vec::new(),
        }
    }

    /// Adds a column of `&str`, `String` or an `Option` of either.
    pub fn text<V: Into<Value>>(self, name: &'static str, get: impl Fn(&'a T) -> V) -> Self {
        self.column(name, ArrayType::String, get)
    }

    pub fn int<V: Into<Option<i64>>>(self, name: &'static str, get: impl Fn(&'a T) -> V) -> Self {
        self.column(name, ArrayType::BigInt, |item| get(item).into())
    }

    /// Only the columns that are among `names`.
    pub fn only(mut self, names: &[String]) -> Self {
        self.columns
            .retain(|column| names.iter().any(|name| name == column.name));
        self
    }

    /// For `ON CONFLICT .. DO UPDATE SET`: every column so far takes its new value.
    pub fn all_excluded(&self) -> String {
        self.list(|_, column| format!("{0} = excluded.{0}", column.name))
    }

    pub fn bytes(self, name: &'static str, get: impl Fn(&'a T) -> Vec<u8>) -> Self {
        self.column(name, ArrayType::Bytes, get)
    }

    fn column<V: Into<Value>>(
        mut self,
        name: &'static str,
        kind: ArrayType,
        get: impl Fn(&'a T) -> V,
    ) -> Self {
        let all = || self.items.iter().map(|item| get(item).into());
        let mut values: Vec<Value> = all().take(1).collect();
        if self.columns.is_empty() || all().skip(1).any(|value| value != values[0]) {
            values = all().collect();
        }
        self.columns.push(Column { name, kind, values });
        self
    }

    /// Inserts the rows in order. `tail`, such as an `ON CONFLICT` clause, is appended to `SELECT * FROM r WHERE true`.
    pub async fn insert(self, db: &impl ConnectionTrait, table: &str, tail: &str) -> Result<()> {
        if !self.items.is_empty() {
            let (sql, values) = self.insert_statement(db.get_database_backend(), table, tail)?;
            sql::execute(db, &sql, values).await?;
        }
        Ok(())
    }

    /// Like [`Rows::insert`], for a `tail` that ends in `RETURNING`. Rows come back in any order.
    pub async fn insert_returning<R: TryGetableMany>(
        self,
        db: &impl ConnectionTrait,
        table: &str,
        tail: &str,
    ) -> Result<Vec<R>> {
        if self.items.is_empty() {
            return Ok(Vec::new());
        }
        let (sql, values) = self.insert_statement(db.get_database_backend(), table, tail)?;
        sql::tuples(db, &sql, values).await
    }

    /// Reads the rows of `table` that equal one of these rows in every column.
    pub async fn find<M: FromQueryResult>(
        self,
        db: &impl ConnectionTrait,
        table: &str,
    ) -> Result<Vec<M>> {
        let condition = self.all_equal();
        self.find_where(db, table, &condition).await
    }

    /// Like [`Rows::find`], and keeps others from changing the rows until the transaction ends.
    pub async fn lock<M: FromQueryResult>(
        self,
        db: &impl ConnectionTrait,
        table: &str,
        locked: IfLocked,
    ) -> Result<Vec<M>> {
        let lock = match (db.get_database_backend(), locked) {
            (DbBackend::Sqlite, _) => "",
            (_, IfLocked::Wait) => "FOR UPDATE",
            (_, IfLocked::Skip) => SKIP_LOCKED,
        };
        let condition = format!("{} {lock}", self.all_equal());
        self.find_where(db, table, &condition).await
    }

    /// Reads the rows `t` of `table` that meet `condition` for one of these rows `r`, by one index lookup each.
    pub async fn find_where<M: FromQueryResult>(
        self,
        db: &impl ConnectionTrait,
        table: &str,
        condition: &str,
    ) -> Result<Vec<M>> {
        if self.items.is_empty() {
            return Ok(Vec::new());
        }
        let backend = db.get_database_backend();
        let (rows, values) = self.into_source(backend)?;
        // `CROSS JOIN` on SQLite and `OFFSET 0` on PostgreSQL stop the planner from reordering the join and scanning
        // the table.
        let sql = match backend {
            DbBackend::Sqlite => {
                format!("SELECT t.* FROM {rows} CROSS JOIN {table} t WHERE {condition}")
            }
            _ => format!(
                "SELECT t.* FROM {rows}, LATERAL (SELECT * FROM {table} t WHERE {condition} OFFSET 0) t"
            ),
        };
        sql::models(db, &sql, values).await
    }

    /// Deletes the rows that [`Rows::find`] would read, and returns their `columns`. The columns of `self` must include
    /// a unique key of `table`.
    ///
    /// A row that another transaction has locked is skipped, without waiting.
    pub async fn delete_returning<R: TryGetableMany>(
        self,
        db: &impl ConnectionTrait,
        table: &str,
        columns: &str,
    ) -> Result<Vec<R>> {
        if self.items.is_empty() {
            return Ok(Vec::new());
        }
        let (backend, condition) = (db.get_database_backend(), self.all_equal());
        let (rows, values) = self.into_source(backend)?;
        let places = |id, lock| {
            format!("SELECT (SELECT t.{id} FROM {table} t WHERE {condition} {lock}) FROM {rows}")
        };
        let found = match backend {
            DbBackend::Sqlite => format!("rowid IN ({})", places("rowid", "")),
            _ => format!("ctid = ANY (ARRAY({}))", places("ctid", SKIP_LOCKED)),
        };
        let sql = format!("DELETE FROM {table} WHERE {found} RETURNING {columns}");
        sql::tuples(db, &sql, values).await
    }

    fn all_equal(&self) -> String {
        let equal = |column: &Column| format!("t.{0} = r.{0}", column.name);
        let parts: Vec<_> = self.columns.iter().map(equal).collect();
        parts.join(" AND ")
    }

    fn insert_statement(
        self,
        backend: DbBackend,
        table: &str,
        tail: &str,
    ) -> Result<(String, Vec<Value>)> {
        let names = self.list(|_, column| column.name.to_owned());
        let (rows, values) = self.into_source(backend)?;
        // Without a WHERE, SQLite reads ON CONFLICT as the start of a join condition.
        Ok((
            format!("INSERT INTO {table} ({names}) SELECT * FROM {rows} WHERE true {tail}"),
            values,
        ))
    }

    /// The rows as a table named `r`, and the values to bind.
    fn into_source(self, backend: DbBackend) -> Result<(String, Vec<Value>)> {
        match backend {
            DbBackend::Sqlite => self.into_json(),
            _ => Ok(self.into_arrays()),
        }
    }

    /// SQLite has no arrays, and takes one JSON document.
    fn into_json(self) -> Result<(String, Vec<Value>)> {
        let fields = self.list(|index, column| match column.kind {
            ArrayType::Bytes => format!("unhex(value ->> {index}) AS {}", column.name),
            _ => format!("value ->> {index} AS {}", column.name),
        });
        let row = |index: usize| {
            self.columns
                .iter()
                .map(|column| json(column.values.get(index).unwrap_or(&column.values[0])))
                .collect()
        };
        let rows: Vec<Vec<_>> = (0..self.items.len()).map(row).collect();
        let source = format!("(SELECT {fields} FROM jsonb_each($1)) AS r");
        Ok((source, vec![serde_json::to_string(&rows)?.into()]))
    }

    /// PostgreSQL takes one array for each column. sea-orm panics on a NULL in an array, so a column with NULLs is sent
    /// with a second array that says which values are set.
    fn into_arrays(self) -> (String, Vec<Value>) {
        let (mut fields, mut unnested, mut arrays) = (Vec::new(), Vec::new(), Vec::new());
        // `unnest` goes in the select list, where the arrays are read in step. In FROM, each would first be copied to a
        // temporary table. A shared value's array has one element and gives NULLs after the first row, so `coalesce`
        // falls back on that element.
        let mut bind = |kind, mut values: Vec<Value>| {
            let number = arrays.len() + 1;
            if values.len() == 1 && self.items.len() >= MANY {
                arrays.append(&mut values);
                return format!("${number}");
            }
            // A shared NULL is sent as an empty array, which gives NULL for every row.
            values.retain(Value::is_some);
            arrays.push(Value::Array(kind, Some(Box::new(values))));
            unnested.push(format!("unnest(${number}) AS c{number}"));
            format!("coalesce(c{number}, ${number}[1])")
        };
        for Column {
            name,
            kind,
            mut values,
        } in self.columns
        {
            if (values.len() == 1 && !fields.is_empty()) || values.iter().all(Value::is_some) {
                fields.push(format!("{} AS {name}", bind(kind, values)));
            } else {
                let mask = values.iter().map(|value| value.is_some().into()).collect();
                let is_set = bind(ArrayType::Bool, mask);
                for value in values.iter_mut().filter(|value| !value.is_some()) {
                    *value = value.dummy_value();
                }
                let value = bind(kind, values);
                fields.push(format!("CASE WHEN {is_set} THEN {value} END AS {name}"));
            }
        }
        let (fields, unnested) = (fields.join(", "), unnested.join(", "));
        (
            format!("(SELECT {fields} FROM (SELECT {unnested}) AS u) AS r"),
            arrays,
        )
    }

    fn list(&self, each: impl Fn(usize, &Column) -> String) -> String {
        let parts = self
            .columns
            .iter()
            .enumerate()
            .map(|(index, column)| each(index, column));
        parts.collect::<Vec<_>>().join(", ")
    }
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Json<'a> {
    Text(&'a str),
    Int(i64),
    Hex(String),
    Null,
}

fn json(value: &Value) -> Json<'_> {
    match value {
        Value::String(Some(text)) => Json::Text(text),
        Value::BigInt(Some(number)) => Json::Int(*number),
        Value::Bool(Some(flag)) => Json::Int((*flag).into()),
        Value::Bytes(Some(bytes)) => Json::Hex(hex::encode(bytes)),
        _ => Json::Null,
    }
}
