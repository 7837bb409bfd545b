//! Named positions, such as how far a job has got. They are stored so that all reconcilers share them, and so that they
//! survive a restart.

use std::collections::HashMap;
use std::time::Duration;

use sea_orm::sea_query::OnConflict;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, Set};

use crate::tables::marks::{ActiveModel, Column, Entity, Model};
use crate::{Jobs, Result, millis, now_ms, sql};

/// A booked turn that is further ahead than this must come from a wrong clock, and is ignored.
const MAX_WAIT_MS: i64 = 600_000;

impl Jobs<'_> {
    /// The position of each mark in `group`, and when it last moved.
    pub async fn marks(self, group: &str) -> Result<HashMap<String, (i64, i64)>> {
        let prefix = format!("{group}/");
        // `0` is the character after `/`.
        let marks = Entity::find()
            .filter(Column::Name.gt(&prefix))
            .filter(Column::Name.lt(format!("{group}0")))
            .all(&self.reader)
            .await?;
        let entry = |mark: Model| {
            let name = mark.name.strip_prefix(&prefix)?.to_owned();
            Some((name, (mark.position, mark.moved_at)))
        };
        Ok(marks.into_iter().filter_map(entry).collect())
    }

    pub async fn set_mark(self, group: &str, name: &str, position: i64) -> Result<()> {
        let mark = ActiveModel {
            name: Set(format!("{group}/{name}")),
            position: Set(position),
            moved_at: Set(now_ms()),
        };
        let replace = OnConflict::column(Column::Name)
            .update_columns([Column::Position, Column::MovedAt])
            .to_owned();
        Entity::insert(mark)
            .on_conflict(replace)
            .exec_without_returning(&self.writer)
            .await?;
        Ok(())
    }

    pub async fn remove_mark(self, group: &str, name: &str) -> Result<()> {
        Entity::delete_by_id(format!("{group}/{name}"))
            .exec(&self.writer)
            .await?;
        Ok(())
    }

    /// A rate limit shared by all processes. Books a call to `target` at least `gap` after the last booked call, and
    /// returns how long to wait before making it.
    pub async fn book_turn(self, target: &str, gap: Duration) -> Result<Duration> {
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
        let book = || sql::tuples::<i64>(&self.writer, book, values.clone());
        let turn = self.in_turn(target, book).await?.pop().unwrap_or(0);
        Ok(Duration::from_millis(
            (turn - now_ms()).try_into().unwrap_or(0),
        ))
    }
}
