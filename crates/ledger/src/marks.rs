//! Named positions and checkpoints, which the reconciler's copies share and which outlive them.

use std::collections::HashMap;
use std::time::Duration;

use sea_orm::sea_query::OnConflict;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, Set};
use serde::Serialize;
use serde::de::DeserializeOwned;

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

    /// Like [`Self::marks`], for one.
    pub async fn mark(self, group: &str, name: &str) -> Result<Option<(i64, i64)>> {
        let mark = Entity::find_by_id(format!("{group}/{name}")).one(&self.reader);
        Ok(mark.await?.map(|mark| (mark.position, mark.moved_at)))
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

    /// What was last given to [`Self::save_checkpoint`] under `name`. `None` if this release can't read it.
    pub async fn checkpoint<T: DeserializeOwned>(self, name: &str) -> Result<Option<T>> {
        let read = "SELECT body FROM checkpoints WHERE name = $1";
        let body: Option<String> = sql::tuples(&self.reader, read, [name.into()]).await?.pop();
        Ok(body.and_then(|body| serde_json::from_str(&body).ok()))
    }

    pub async fn save_checkpoint(self, name: &str, value: &impl Serialize) -> Result<()> {
        let save = "INSERT INTO checkpoints (name, body) VALUES ($1, $2)
            ON CONFLICT (name) DO UPDATE SET body = excluded.body WHERE checkpoints.body <> excluded.body";
        let values = [name.into(), serde_json::to_string(value)?.into()];
        sql::execute(&self.writer, save, values).await.map(drop)
    }

    /// Books a call to `target`, `gap` after the last one that any process booked, and says how long to wait for it.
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
