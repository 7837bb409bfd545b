use sea_orm::entity::prelude::*;

use crate::{Outcome, Source};

/// A notice as it was received, and what came of it.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "notices")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub payment_id: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: i64,
    pub source: Source,
    pub outcome: Outcome,
    pub raw: String,
    pub trace_id: String,
    pub received_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
