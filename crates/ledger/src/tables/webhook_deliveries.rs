use sea_orm::entity::prelude::*;

/// A webhook that its game has not accepted yet.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "webhook_deliveries")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub game: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub sequence: i64,
    pub lane: String,
    /// When it was queued, or last replayed.
    pub queued_at: i64,
    pub due_at: Option<i64>,
    pub claim: i64,
    /// Since `queued_at`.
    pub failures: i64,
    pub replays: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
