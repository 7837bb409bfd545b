//! Things that a person should look at. Each kind and subject is raised once.

mod watched;

use sea_orm::{ActiveEnum, ConnectionTrait, DeriveActiveEnum, EnumIter, FromQueryResult};
use serde::Serialize;
pub use watched::Subjects;

use crate::rows::Rows;
use crate::{Ledger, Result, sql};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum FindingKind {
    /// The subject is the payment's id.
    HeldPayment,
    /// A notice disagreed with the payment that it names.
    Conflict,
    /// The subject is the later payment's id.
    SecondPayment,
    /// The subject is the parked message's id.
    ParkedMessage,
    UndeliveredWebhook,
    StalledConsumer,
    /// The game's own order query does not know a grant, or describes it differently.
    GameDisagrees,
    BrokenInvariant,
    /// NATS has an event that the outbox lacks: the database was restored, or failed over to a standby that was behind.
    LedgerRolledBack,
}

#[derive(Clone, Debug, PartialEq, Eq, FromQueryResult)]
pub struct Finding {
    pub id: i64,
    pub kind: FindingKind,
    pub subject: String,
    pub game: String,
    pub payment_id: Option<i64>,
    pub detail: String,
    pub raised_at: i64,
    pub resolved_at: Option<i64>,
    /// The operator. `None` if the cause went by itself.
    pub resolved_by: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NewFinding {
    pub kind: FindingKind,
    pub subject: String,
    pub game: String,
    pub payment_id: Option<i64>,
    pub detail: String,
}

impl Ledger {
    /// Up to `limit` open findings with an id above `after`, oldest first.
    pub async fn open_findings(&self, after: i64, limit: i64) -> Result<Vec<Finding>> {
        let query =
            "SELECT * FROM findings WHERE resolved_at IS NULL AND id > $1 ORDER BY id LIMIT $2";
        sql::models(&self.reader, query, [after.into(), limit.into()]).await
    }
}

pub(crate) fn rows(findings: &[NewFinding], now: i64) -> Rows<'_, NewFinding> {
    Rows::of(findings)
        .text("kind", |f| f.kind.to_value())
        .text("subject", |f| &f.subject)
        .text("game", |f| &f.game)
        .int("payment_id", |f| f.payment_id)
        .text("detail", |f| &f.detail)
        .int("raised_at", |_| now)
}

/// Raises those of `findings` that have never been raised.
pub(crate) async fn raise(
    db: &impl ConnectionTrait,
    findings: &[NewFinding],
    now: i64,
) -> Result<()> {
    rows(findings, now)
        .insert(db, "findings", "ON CONFLICT DO NOTHING")
        .await
}

pub(crate) async fn resolve(
    db: &impl ConnectionTrait,
    kind: FindingKind,
    subject: &str,
    operator: Option<&str>,
    now: i64,
) -> Result<()> {
    let resolve = "UPDATE findings SET resolved_at = $3, resolved_by = $4
        WHERE kind = $1 AND subject = $2 AND resolved_at IS NULL";
    sql::execute(
        db,
        resolve,
        [kind.into(), subject.into(), now.into(), operator.into()],
    )
    .await?;
    Ok(())
}
