use sea_orm::entity::prelude::*;

use crate::Action;

/// A line of the audit log.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "operator_actions")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub submission: String,
    pub action: Action,
    pub subject: String,
    pub operator: String,
    pub reason: String,
    pub game: String,
    pub payment_id: Option<i64>,
    pub created_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
