//! Findings whose cause the reconciler watches, so that they open and close with it.

use std::collections::HashMap;

use sea_orm::ActiveEnum;

use crate::{FindingKind, Ledger, NewFinding, Result, now_ms, sql};

/// Which subjects of a kind have just been looked at.
#[derive(Clone, Copy, Debug)]
pub enum Subjects<'a> {
    All,
    One(&'a str),
    /// From the first to the second, in byte order.
    Between(&'a str, &'a str),
}

impl Ledger {
    /// Makes `current` the findings of `kind` among `subjects`: raises those that are new, resolves the others.
    ///
    /// One that an operator dismissed stays closed until its detail changes, or its cause goes and comes back.
    pub async fn update_findings(
        &self,
        kind: FindingKind,
        subjects: Subjects<'_>,
        current: &[NewFinding],
    ) -> Result<()> {
        let (low, high) = match subjects {
            Subjects::All => ("", "\u{10ffff}"),
            Subjects::One(subject) => (subject, subject),
            Subjects::Between(low, high) => (low, high),
        };
        let query = "SELECT subject, detail FROM findings
            WHERE kind = $1 AND subject BETWEEN $2 AND $3 AND cleared_at IS NULL";
        let known: Vec<(String, String)> =
            sql::tuples(&self.reader, query, [kind.into(), low.into(), high.into()]).await?;
        let mut gone: HashMap<_, _> = known.into_iter().collect();
        let is_news = |new: &&NewFinding| gone.remove(&new.subject).as_ref() != Some(&new.detail);
        let news: Vec<_> = current.iter().filter(is_news).cloned().collect();

        let now = now_ms();
        let reopen = "ON CONFLICT (kind, subject) DO UPDATE SET detail = excluded.detail,
            raised_at = CASE WHEN findings.resolved_at IS NULL THEN findings.raised_at ELSE excluded.raised_at END,
            resolved_at = NULL, resolved_by = NULL, cleared_at = NULL";
        super::rows(&news, now)
            .insert(&self.writer, "findings", reopen)
            .await?;
        for finding in &news {
            tracing::warn!(
                kind = kind.to_value(),
                game = finding.game,
                detail = finding.detail,
                "a finding needs review"
            );
        }
        for subject in gone.into_keys() {
            let clear =
                "UPDATE findings SET cleared_at = $3, resolved_at = coalesce(resolved_at, $3)
                WHERE kind = $1 AND subject = $2";
            sql::execute(
                &self.writer,
                clear,
                [kind.into(), subject.into(), now.into()],
            )
            .await?;
        }
        Ok(())
    }

    pub async fn is_dismissed(&self, kind: FindingKind, subject: &str) -> Result<bool> {
        let query =
            "SELECT id FROM findings WHERE kind = $1 AND subject = $2 AND resolved_by IS NOT NULL";
        let found: Vec<i64> =
            sql::tuples(&self.reader, query, [kind.into(), subject.into()]).await?;
        Ok(!found.is_empty())
    }

    /// Leaves out the kinds that have none.
    pub async fn open_finding_counts(&self) -> Result<HashMap<FindingKind, i64>> {
        let query = "SELECT kind, count(*) FROM findings WHERE resolved_at IS NULL GROUP BY kind";
        let rows: Vec<(String, i64)> = sql::tuples(&self.reader, query, []).await?;
        let known =
            |(kind, count): (String, i64)| Some((FindingKind::try_from_value(&kind).ok()?, count));
        Ok(rows.into_iter().filter_map(known).collect())
    }
}
