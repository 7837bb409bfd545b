//! Named positions that the reconciler's copies share and that outlive them.

use std::collections::HashMap;
use std::time::Duration;

use crate::{Ledger, Result, millis, now_ms, sql};

/// A turn further off than this was left by a wrong clock.
const MAX_WAIT_MS: i64 = 600_000;

impl Ledger {
    /// The position of each mark in `group`, and when it last moved.
    pub async fn marks(&self, group: &str) -> Result<HashMap<String, (i64, i64)>> {
        // `0` is the character after `/`.
        let query = "SELECT substr(name, length($1) + 2), position, moved_at FROM marks
            WHERE name > $1 || '/' AND name < $1 || '0'";
        let rows: Vec<(String, i64, i64)> =
            sql::tuples(&self.reader, query, [group.into()]).await?;
        Ok(rows
            .into_iter()
            .map(|(name, position, moved_at)| (name, (position, moved_at)))
            .collect())
    }

    pub async fn set_mark(&self, group: &str, name: &str, position: i64) -> Result<()> {
        let set = "INSERT INTO marks (name, position, moved_at) VALUES ($1, $2, $3)
            ON CONFLICT (name) DO UPDATE SET position = excluded.position, moved_at = excluded.moved_at";
        let values = [
            format!("{group}/{name}").into(),
            position.into(),
            now_ms().into(),
        ];
        sql::execute(&self.writer, set, values).await?;
        Ok(())
    }

    pub async fn remove_mark(&self, group: &str, name: &str) -> Result<()> {
        let name = format!("{group}/{name}");
        sql::execute(
            &self.writer,
            "DELETE FROM marks WHERE name = $1",
            [name.into()],
        )
        .await?;
        Ok(())
    }

    /// Books a call to `target`, `gap` after the last one that any process booked, and says how long to wait for it.
    pub async fn book_turn(&self, target: &str, gap: Duration) -> Result<Duration> {
        let book = "INSERT INTO marks (name, position, moved_at) VALUES ($1, $2, $2)
            ON CONFLICT (name) DO UPDATE SET moved_at = $2, position =
                CASE WHEN marks.position + $3 BETWEEN $2 AND $2 + $4 THEN marks.position + $3 ELSE $2 END
            RETURNING position";
        let values = [
            format!("turn/{target}").into(),
            now_ms().into(),
            millis(gap).into(),
            MAX_WAIT_MS.into(),
        ];
        let turn: i64 = sql::tuples(&self.writer, book, values)
            .await?
            .pop()
            .unwrap_or(0);
        Ok(Duration::from_millis(
            (turn - now_ms()).try_into().unwrap_or(0),
        ))
    }
}
