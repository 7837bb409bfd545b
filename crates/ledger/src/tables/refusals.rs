use sea_orm::entity::prelude::*;

/// A request that ingress turned away.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "refusals")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub game: String,
    pub channel: String,
    pub cause: String,
    pub detail: String,
    pub raw: String,
    pub address: String,
    pub received_at: i64,
    pub request: Option<Vec<u8>>,
    pub shelf: crate::Shelf,
    pub bytes: i64,
    pub settled_at: Option<i64>,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
