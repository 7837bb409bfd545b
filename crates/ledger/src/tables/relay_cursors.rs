use sea_orm::entity::prelude::*;

/// How far a game's outbox has gone to NATS.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "relay_cursors")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub game: String,
    pub sequence: i64,
    /// Where the last move started.
    pub previous: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
