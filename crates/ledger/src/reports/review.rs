//! The review queue: open findings, and the payments that they are about.

use super::Conditions;
use crate::rows::Rows;
use crate::{Finding, FindingKind, Ledger, Payment, Result, sql};

impl Ledger {
    /// How many findings of each kind are open. Kinds with none are left out.
    pub async fn review_counts(&self) -> Result<Vec<(FindingKind, i64)>> {
        let query = "SELECT kind, count(*) FROM findings WHERE resolved_at IS NULL GROUP BY kind ORDER BY 2 DESC, 1";
        sql::tuples(&self.reader, query, []).await
    }

    /// Up to `limit` open findings with an id above `after`, oldest first.
    pub async fn review_queue(
        &self,
        kind: Option<FindingKind>,
        after: i64,
        limit: i64,
    ) -> Result<Vec<(Finding, Option<Payment>)>> {
        let mut filter = Conditions::default()
            .and("resolved_at IS NULL")
            .with("id > ?", after)
            .with_some("kind = ?", kind);
        let limit = filter.bind(limit);
        let query = format!(
            "SELECT * FROM findings WHERE {} ORDER BY id LIMIT {limit}",
            filter.sql()
        );
        let findings: Vec<Finding> = sql::models(&self.reader, &query, filter.values).await?;
        let ids: Vec<_> = findings
            .iter()
            .filter_map(|finding| finding.payment_id)
            .collect();
        let payments: Vec<Payment> = Rows::of(&ids)
            .int("id", |id| *id)
            .find(&self.reader, "payments")
            .await?;
        let with_payment = |finding: Finding| {
            let payment = payments
                .iter()
                .find(|payment| Some(payment.id) == finding.payment_id)
                .cloned();
            (finding, payment)
        };
        Ok(findings.into_iter().map(with_payment).collect())
    }
}
