use sea_orm::entity::prelude::*;

/// What one channel granted and reversed on one Beijing day.
#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "daily_totals")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub day: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub game: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub channel: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub platform: String,
    pub payments: i64,
    pub amount_fen: i64,
    pub coins: i64,
    pub reversals: i64,
    pub reversed_fen: i64,
    /// Zero if none came that day.
    pub last_callback_at: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
