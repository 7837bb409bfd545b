use sea_orm::entity::prelude::*;

use crate::AttemptOutcome;

/// One request to a game's webhook.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "webhook_attempts")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub game: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub sequence: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub claim: i64,
    pub outcome: AttemptOutcome,
    pub host: String,
    pub http_status: Option<i64>,
    pub detail: String,
    pub started_at: i64,
    pub duration_ms: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
