use sea_orm::entity::prelude::*;
use serde::Serialize;

use crate::ids::{OnceKey, OrderId, Payer, PlatformOrderId, PlayerId, ProductId, RoleId, ServerId};

/// One order on a platform's side, as it stands now. Only `machine` changes one.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "payments")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub game: String,
    pub channel: String,
    pub platform: String,
    /// Unique within the game and channel.
    pub platform_order_id: PlatformOrderId,
    /// If the platform gave this payment the id of another, that id. `platform_order_id` is then made from it.
    pub reused_id: Option<PlatformOrderId>,
    /// Our order's id as the platform echoed it. There need be no such order.
    pub reference: Option<OrderId>,
    /// The order that it pays.
    pub order_id: Option<OrderId>,
    /// A settlement file names none, and neither do some platforms.
    pub payer: Option<Payer>,
    /// Whose wallet gets the coins.
    pub player: Option<PlayerId>,
    pub server_id: ServerId,
    pub role_id: Option<RoleId>,
    /// What the grant delivered besides coins.
    pub product_id: Option<ProductId>,
    /// The key of its order that the grant used up.
    pub once: Option<OnceKey>,
    pub amount_fen: i64,
    /// What the platform called the amount: `amount_fen`, less the coupon if the channel added that.
    pub cash_fen: Option<i64>,
    pub coupon_fen: i64,
    /// The order's price, or 0.
    pub ordered_fen: i64,
    /// The refunds so far, without the one that reversed the payment. See [`Model::refunded`].
    pub refunded_fen: i64,
    /// What the whole amount grants. See [`Model::net_coins`].
    pub coins: i64,
    /// What the game's rate and bonus gave, if the order's own terms replaced that in `coins`.
    pub rate_coins: Option<i64>,
    pub status: PaymentStatus,
    /// How many times the grant was corrected.
    pub revision: i64,
    /// Stays after an operator has decided.
    pub hold_reason: Option<HoldReason>,
    pub flag: Option<Flag>,
    /// No real money moved.
    pub test: bool,
    pub source: Source,
    pub trace_id: String,
    /// When the notice that decided the payment was received.
    pub created_at: i64,
    /// When its status or its grant last changed.
    pub updated_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum PaymentStatus {
    Unpaid,
    Fulfilled,
    Held,
    /// Never granted, and closed: by an operator, or by a refund.
    Rejected,
    /// Granted, then refunded in full or withdrawn.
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
    Denied,
    RejectedBefore,
    Lookalike,
    TestPayment,
    /// Only on a `Reversed` payment: an operator took the grant back, since no money was behind it.
    Withdrawn,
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
            Self::Denied => {
                "an order query was answered -1 after this notice had arrived, so the player may have been refunded"
            }
            Self::RejectedBefore => {
                "the platform reports it paid, but an operator had rejected a settlement file's row for it"
            }
            Self::Lookalike => {
                "another channel, which may be this one under another name, has the same payment"
            }
            Self::TestPayment => "it is a test payment, and the channel does not set accept_test",
            Self::Withdrawn => "an operator withdrew its grant",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum, Serialize)]
#[sea_orm(rs_type = "String", db_type = "Text", rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Flag {
    /// Another payment had already paid the same order in full.
    SecondPayment,
    /// The wallet had used the order's `once` key, so the money became plain coins.
    OnceUsed,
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
