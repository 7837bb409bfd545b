//! Things that a person should look at. Each kind and subject is raised once.

pub(crate) mod conflict_names;
mod watched;

use sea_orm::sea_query::Expr;
use sea_orm::{
    ActiveEnum, ColumnTrait, ConnectionTrait, DeriveActiveEnum, EntityTrait, EnumIter, QueryFilter,
    UpdateMany,
};
use serde::Serialize;
pub use watched::Subjects;

use crate::rows::Rows;
pub use crate::tables::findings::Model as Finding;
use crate::tables::findings::{Column, Entity};
use crate::{Detail, Result};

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
    /// A rejected payment, until its refund is recorded.
    RefundOwed,
    /// An order was paid whose `once` key the wallet had used.
    OnceUsed,
    /// An order's product was withheld, though money and a coupon together reach its price.
    CouponShort,
    /// A channel's `renamed_from` seems to be missing or wrong, so its players may have lost their wallets or got other
    /// players'.
    ChannelRenamed,
    /// The subject is `game/channel`. It stands for all the payments that wait there.
    PausedChannel,
    /// The subject is the approval's id.
    AwaitingApproval,
    /// An import lists a payment that topup has granted too. The subject is the payment's id.
    DeliveredTwice,
    /// An imported payment was refunded, and topup has no grant to take back. The subject is the payment's id.
    ImportRefunded,
    /// A wallet changed in a way that the game's delivery call can't express, so a person must make the same change in
    /// the game.
    NotSent,
    /// Checkouts go on, and payments have stopped. The subject is `game/channel`.
    SilentChannel,
    /// A notice was acknowledged, but may tell of a payment or a refund that the ledger has not counted.
    UnclearNotice,
    /// A platform does not answer the lookups of its hints, or does not accept the confirmation of a grant.
    PlatformStalled,
}

impl FindingKind {
    /// False for the kinds where a player is still waiting for coins or a refund. Those stay open until the matter is
    /// decided.
    pub fn can_be_dismissed(self) -> bool {
        !matches!(
            self,
            Self::HeldPayment | Self::RefundOwed | Self::PausedChannel | Self::AwaitingApproval
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NewFinding {
    pub kind: FindingKind,
    pub subject: String,
    pub game: String,
    pub payment_id: Option<i64>,
    pub detail: Detail,
}

impl Finding {
    pub fn detail(&self) -> Detail {
        Detail::stored(&self.code, &self.params)
    }
}

pub(crate) fn rows(findings: &[NewFinding], now: i64) -> Rows<'_, NewFinding> {
    Rows::of(findings)
        .text("kind", |f| f.kind.to_value())
        .text("subject", |f| &f.subject)
        .text("game", |f| &f.game)
        .int("payment_id", |f| f.payment_id)
        .text("code", |f| f.detail.code())
        .text("params", |f| f.detail.params())
        .int("raised_at", |_| now)
}

/// Raises `finding` unless it has ever been raised.
pub(crate) async fn raise(db: &impl ConnectionTrait, finding: NewFinding) -> Result<()> {
    (rows(&[finding], crate::now_ms()).insert(db, "findings", "ON CONFLICT DO NOTHING")).await
}

pub(crate) async fn resolve(
    db: &impl ConnectionTrait,
    kind: FindingKind,
    subject: &str,
    operator: Option<&str>,
    now: i64,
) -> Result<()> {
    update(kind, subject)
        .col_expr(Column::ResolvedAt, Expr::val(now))
        .col_expr(Column::ResolvedBy, Expr::val(operator))
        .filter(Column::ResolvedAt.is_null())
        .exec(db)
        .await?;
    Ok(())
}

fn update(kind: FindingKind, subject: &str) -> UpdateMany<Entity> {
    Entity::update_many()
        .filter(Column::Kind.eq(kind))
        .filter(Column::Subject.eq(subject))
}
