//! The audit, a little each round. `new_rows` checks all that has been written since the last round. `old_rows` goes
//! round and round the rest, which catches later damage and notices repairs.

mod new_rows;
mod old_rows;

use topup_ledger::{AuditPage, FindingKind, Ledger, NewFinding, Subjects, Walk};

use self::new_rows::NewRows;
use self::old_rows::OldRows;
use crate::job::{Context, Job, Result};

const KIND: FindingKind = FindingKind::BrokenInvariant;
/// A wrecked table should not bury the other findings. `topup audit` lists everything.
const FINDINGS_A_PAGE: usize = 50;

#[derive(Default)]
pub(crate) struct Audit {
    new_rows: NewRows,
    old_rows: OldRows,
}

impl Job for Audit {
    const NAME: &str = "audit";

    async fn round(&mut self, context: &Context) -> Result {
        let (ledger, interval) = (
            &context.ledger,
            context.config.current().reconciler.interval,
        );
        let walks = ledger.audit().walks().await?;
        self.new_rows.check(ledger, &walks, interval).await?;
        self.old_rows.check(ledger, &walks).await
    }
}

/// Checks a page of the keys above `after` and up to `end`, and opens and closes the findings about those.
async fn check_page(ledger: &Ledger, walk: &Walk, after: i64, end: i64) -> Result<AuditPage> {
    let page = ledger.audit().page_up_to(walk, after, end).await?;
    report(ledger, &walk.name(), after, &page).await?;
    Ok(page)
}

/// Subjects sort by key, so that a page can resolve exactly the findings that it has checked again.
async fn report(ledger: &Ledger, walk: &str, after: i64, page: &AuditPage) -> Result {
    let place = |key: i64| format!("{walk}:{:019}", key.max(0));
    let findings = page
        .violations
        .iter()
        .take(FINDINGS_A_PAGE)
        .map(|violation| NewFinding {
            kind: KIND,
            subject: format!("{}:{:?}", place(violation.key), violation.rule),
            game: violation.game.clone(),
            payment_id: violation.payment_id,
            detail: violation.detail(),
        });
    let mut findings: Vec<_> = findings.collect();
    // A grant, its reversal and a spend can share a key.
    findings.sort_by(|a, b| (&a.subject, &a.detail).cmp(&(&b.subject, &b.detail)));
    findings.dedup_by(|a, b| a.subject == b.subject);

    let low = place(after.saturating_add(1));
    // `;` is the character after `:`.
    let high = place(page.checked_to) + ";";
    Ok(ledger
        .findings()
        .update(KIND, Subjects::Between(&low, &high), &findings)
        .await?)
}
