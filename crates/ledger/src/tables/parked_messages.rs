use sea_orm::entity::prelude::*;

/// A message that could not be settled.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "parked_messages")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub digest: String,
    pub game: String,
    pub channel: String,
    pub platform_order_id: String,
    pub payload: Vec<u8>,
    pub reason: String,
    pub parked_at: i64,
    pub settled_at: Option<i64>,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
