use sea_orm::entity::prelude::*;

use crate::FindingKind;

/// Something that a person should look at.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "findings")]
pub struct Model {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub kind: FindingKind,
    pub subject: String,
    /// Empty if it concerns no one game.
    pub game: String,
    pub payment_id: Option<i64>,
    /// In English.
    pub detail: String,
    pub raised_at: i64,
    pub resolved_at: Option<i64>,
    /// The operator. `None` if the cause went by itself.
    pub resolved_by: Option<String>,
    /// When the reconciler saw the cause go, which may be after an operator dismissed it.
    pub cleared_at: Option<i64>,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
