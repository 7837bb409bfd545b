use sea_orm::entity::prelude::*;

/// A range of events that an operator wants on NATS again.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "relay_replays")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub game: String,
    /// The last one that has gone.
    pub sequence: i64,
    pub last_sequence: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
