//! The console's sessions. They live here so that every copy of the console knows them, and signing out ends one for all.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, Set};

use crate::tables::console_sessions::{ActiveModel, Column, Entity};
use crate::{Result, Sessions, now_ms};

impl Sessions<'_> {
    /// Stores a session, and forgets those that have expired.
    pub async fn start(self, digest: &str, proof: &str, expires_at: i64) -> Result<()> {
        let session = ActiveModel {
            digest: Set(digest.to_owned()),
            proof: Set(proof.to_owned()),
            expires_at: Set(expires_at),
        };
        let txn = self.begin().await?;
        let expired = Entity::delete_many().filter(Column::ExpiresAt.lte(now_ms()));
        expired.exec(&txn).await?;
        Entity::insert(session).exec_without_returning(&txn).await?;
        Ok(txn.commit().await?)
    }

    /// The stored proof that ties a session to its sign-in token. `None` if the session has ended.
    pub async fn proof(self, digest: &str) -> Result<Option<String>> {
        let live = Entity::find_by_id(digest).filter(Column::ExpiresAt.gt(now_ms()));
        Ok(live.one(&self.reader).await?.map(|session| session.proof))
    }

    pub async fn end(self, digest: &str) -> Result<()> {
        Entity::delete_by_id(digest).exec(&self.writer).await?;
        Ok(())
    }
}
