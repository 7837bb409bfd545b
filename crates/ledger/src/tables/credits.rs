use sea_orm::entity::prelude::*;

/// Free coins put in a wallet.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "credits")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub game: String,
    pub idempotency_key: String,
    pub player: String,
    pub server_id: String,
    pub coins: i64,
    /// What it left in the wallet.
    pub balance: i64,
    pub reason: String,
    pub created_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
