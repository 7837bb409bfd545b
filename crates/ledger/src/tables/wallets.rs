use sea_orm::entity::prelude::*;

/// A player's coins on one server.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "wallets")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub player: String,
    pub game: String,
    pub server_id: String,
    pub balance: i64,
    pub entry_count: i64,
    pub grant_count: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
