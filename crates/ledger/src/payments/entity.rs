use sea_orm::entity::prelude::*;
use serde::Serialize;

use crate::digest::hex_digest;
use crate::outbox::EventType;

/// One order on a platform's side. Its key is game, channel and `platform_order_id`.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "payments")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub game: String,
    pub channel: String,
    pub platform: String,
    pub platform_order_id: String,
    /// Our order's id as the platform echoed it.
    pub reference: String,
    /// `reference`, if there is such an order. Otherwise empty.
    pub order_id: String,
    /// Who paid, without the channel prefix. Empty while a settlement file is the only witness.
    pub payer: String,
    /// Whose wallet gets the coins. Empty while nobody knows.
    pub player: String,
    pub server_id: String,
    pub role_id: String,
    pub product_id: String,
    pub amount_fen: i64,
    pub coupon_fen: i64,
    pub ordered_fen: i64,
    /// What was granted, or what a grant would give.
    pub coins: i64,
    pub status: PaymentStatus,
    /// Stays after an operator has decided.
    pub hold_reason: Option<HoldReason>,
    pub flag: Option<Flag>,
    pub source: Source,
    pub trace_id: String,
    /// When the notice that decided the payment was received.
    pub created_at: i64,
    pub updated_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}

impl Model {
    /// The id of this payment's event of one type.
    ///
    /// It follows from the payment's key, so a payment settled again after a restore from backup is no news to its game.
    pub fn event_id(&self, event_type: EventType) -> String {
        let parts = [
            event_type.name(),
            &self.game,
            &self.channel,
            &self.platform_order_id,
        ];
        format!("evt_{}", hex_digest(&parts.map(str::as_bytes)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum PaymentStatus {
    Unpaid,
    Fulfilled,
    Held,
    Rejected,
    Reversed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum HoldReason {
    SignatureReused,
    NoOrder,
    AmountDiffers,
    PayerDiffers,
    OnlyInStatement,
}

impl HoldReason {
    pub fn explanation(self) -> &'static str {
        match self {
            Self::SignatureReused => "its signature was seen before, over differently split fields",
            Self::NoOrder => "no order matches, and the channel sets require_order",
            Self::AmountDiffers => "the amount paid is not the amount signed at checkout",
            Self::PayerDiffers => "the payer is not the order's player",
            Self::OnlyInStatement => {
                "a settlement file lists it, but the platform never reported it paid"
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Flag {
    /// Another payment had already paid the same order.
    SecondPayment,
}

/// What brought about a notice or a grant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Callback,
    Reconciler,
    /// Never the source of a grant.
    Statement,
    Operator,
}
