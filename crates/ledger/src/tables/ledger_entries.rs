use sea_orm::entity::prelude::*;

use crate::EntryKind;

/// One side of a transfer.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "ledger_entries")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub transfer_id: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub kind: EntryKind,
    #[sea_orm(primary_key, auto_increment = false)]
    pub account: String,
    pub game: String,
    pub coins: i64,
    /// Set, like the next two, for the wallet's side only.
    pub wallet_id: Option<i64>,
    pub position: Option<i64>,
    pub balance: Option<i64>,
    pub created_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
