use sea_orm::entity::prelude::*;

use crate::wallets::MergeKind;

/// A server id or a channel's name that now stands for another.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "merges")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub game: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub kind: MergeKind,
    #[sea_orm(primary_key, auto_increment = false)]
    pub merged: String,
    pub merged_into: String,
    pub created_at: i64,
    pub finished_at: Option<i64>,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
