use sea_orm::entity::prelude::*;

use super::{Doubts, Flag, Source, State, Witness};
use crate::ids::{
    AccountId, ChannelId, GameId, OnceKey, OrderId, Payer, PlatformOrderId, PlayerId, ProductId,
    RoleId, ServerId,
};
use crate::{Coins, Money};

/// One order on a platform's side, as it stands now. Only `machine` changes one.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "payments")]
pub struct Model {
    // Identity. `account`, `platform_order_id` and `occurrence` are the unique key, and never change.
    #[sea_orm(primary_key)]
    pub id: i64,
    /// `None` on a row from an older release whose account is named after its own channel. Use [`Model::account`] to
    /// read it.
    pub account: Option<AccountId>,
    /// The payment's name, which is unique within its game and account. Usually it is the id that the platform
    /// reported.
    pub platform_order_id: PlatformOrderId,
    /// The id that the platform reported, if another payment already had that name. `platform_order_id` is then this id
    /// with a suffix.
    pub reused_id: Option<PlatformOrderId>,
    /// 0, unless another game of the account has a payment of this name.
    pub occurrence: i64,
    /// The `channel/id` from which event ids are made, if it differs from `channel` and `platform_order_id`.
    pub event_key: Option<String>,

    // What the accepted claim says. A more reliable claim, such as a callback after a file's row, replaces all of it.
    pub witness: Witness,
    pub game: GameId,
    pub channel: ChannelId,
    pub platform: String,
    /// Our order's id as the platform echoed it. The order may not exist.
    pub reference: Option<OrderId>,
    /// `None` if the payment comes from a settlement file, or from a platform that does not name the payer.
    pub payer: Option<Payer>,
    /// What counts as paid: the cash, with the coupon if the platform pays for that.
    pub amount_fen: Money,
    /// The amount without the coupon. `None` if that is unknown, as for a settlement file's row.
    pub cash_fen: Option<Money>,
    pub coupon_fen: Money,
    /// No real money moved.
    pub test: bool,
    /// This and `passthrough` affect no decision. They are copied from the claim because events need them, and claims
    /// expire.
    pub platform_product_id: Option<String>,
    pub passthrough: Option<String>,
    pub trace_id: String,
    /// When the claim that decided the payment was received, or the time in a settlement file's row.
    pub created_at: i64,

    // Whose it is, and what it buys.
    /// Whose wallet gets the coins.
    pub player: Option<PlayerId>,
    pub server_id: ServerId,
    pub role_id: Option<RoleId>,
    /// The order that the payment pays. An operator may have chosen another than `reference`.
    pub order_id: Option<OrderId>,
    /// That order's price, or 0.
    pub ordered_fen: Money,
    /// What the grant delivered besides coins.
    pub product_id: Option<ProductId>,
    /// The order's `once` key, if this grant used it up.
    pub once: Option<OnceKey>,
    /// The coins for the whole amount, before refunds. See [`Model::net_coins`].
    pub coins: Coins,
    /// If the order's own terms set `coins`, this keeps what the game's rate and bonus would have given.
    pub rate_coins: Option<Coins>,
    pub flag: Option<Flag>,

    // What was decided.
    #[sea_orm(column_name = "status")]
    pub state: State,
    /// The reasons why the payment was held. They are kept after an operator has decided it.
    #[sea_orm(column_name = "hold_reason")]
    pub doubts: Doubts,
    pub source: Source,
    /// The total refunded so far, not counting a final refund that reversed the payment. [`Model::refunded`] counts
    /// that too.
    pub refunded_fen: Money,
    /// The number of its latest correction, or 0.
    pub revision: i64,
    /// When its state or its grant last changed.
    pub updated_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
