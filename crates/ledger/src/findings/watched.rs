//! Findings whose cause the reconciler checks regularly. They open when the cause appears, and close when it goes.

use std::collections::HashMap;

use sea_orm::sea_query::{Expr, Func};
use sea_orm::{ActiveEnum, ColumnTrait, EntityTrait, QueryFilter};

use crate::tables::findings::{Column, Entity};
use crate::{FindingKind, Findings, NewFinding, Result, now_ms, sql};

/// Which subjects of a kind have just been looked at.
#[derive(Clone, Copy, Debug)]
pub enum Subjects<'a> {
    All,
    One(&'a str),
    /// The subjects from the first to the second inclusive, in byte order.
    Between(&'a str, &'a str),
}

impl Findings<'_> {
    /// Brings the findings of `kind` among `subjects` into line with `current`: raises the new ones, and resolves those
    /// that are no longer listed.
    ///
    /// A finding that an operator dismissed stays closed until its detail changes, or its cause goes and comes back.
    pub async fn update(
        self,
        kind: FindingKind,
        subjects: Subjects<'_>,
        current: &[NewFinding],
    ) -> Result<()> {
        let (low, high) = match subjects {
            Subjects::All => ("", "\u{10ffff}"),
            Subjects::One(subject) => (subject, subject),
            Subjects::Between(low, high) => (low, high),
        };
        let known = Entity::find()
            .filter(Column::Kind.eq(kind))
            .filter(Column::Subject.between(low, high))
            .filter(Column::ClearedAt.is_null())
            .all(&self.reader)
            .await?;
        let mut gone: HashMap<_, _> = known
            .iter()
            .map(|old| (&old.subject, old.detail()))
            .collect();
        let is_news = |new: &&NewFinding| gone.remove(&new.subject).as_ref() != Some(&new.detail);
        let news: Vec<_> = current.iter().filter(is_news).cloned().collect();

        let now = now_ms();
        let reopen = "ON CONFLICT (kind, subject) DO UPDATE SET code = excluded.code, params = excluded.params,
            raised_at = CASE WHEN findings.resolved_at IS NULL THEN findings.raised_at ELSE excluded.raised_at END,
            resolved_at = NULL, resolved_by = NULL, cleared_at = NULL";
        super::rows(&news, now)
            .insert(&self.writer, "findings", reopen)
            .await?;
        for finding in &news {
            tracing::warn!(
                kind = kind.to_value(),
                game = finding.game,
                detail = %finding.detail,
                "a finding needs review"
            );
        }
        for subject in gone.into_keys() {
            super::update(kind, subject)
                .col_expr(Column::ClearedAt, Expr::val(now))
                .col_expr(
                    Column::ResolvedAt,
                    Func::coalesce([Column::ResolvedAt.into_expr(), Expr::val(now)]).into(),
                )
                .exec(&self.writer)
                .await?;
        }
        Ok(())
    }

    pub async fn is_dismissed(self, kind: FindingKind, subject: &str) -> Result<bool> {
        let dismissed = Entity::find()
            .filter(Column::Kind.eq(kind))
            .filter(Column::Subject.eq(subject))
            .filter(Column::ResolvedBy.is_not_null());
        Ok(dismissed.one(&self.reader).await?.is_some())
    }

    /// Each game and kind that has any, with their number. The game is empty for a finding about none.
    pub async fn open_counts(self) -> Result<Vec<(String, String, i64)>> {
        let count = "SELECT game, kind, count(*) FROM findings WHERE resolved_at IS NULL GROUP BY game, kind";
        sql::tuples(&self.reader, count, []).await
    }
}
