//! The console's sessions. They live here so that every copy of the console knows them, and signing out ends one for all.

use crate::{Ledger, Result, now_ms, sql};

impl Ledger {
    /// Stores a session, and forgets those that have expired.
    pub async fn start_session(&self, digest: &str, proof: &str, expires_at: i64) -> Result<()> {
        let txn = self.begin().await?;
        sql::execute(
            &txn,
            "DELETE FROM console_sessions WHERE expires_at <= $1",
            [now_ms().into()],
        )
        .await?;
        let insert = "INSERT INTO console_sessions (digest, proof, expires_at) VALUES ($1, $2, $3)";
        sql::execute(
            &txn,
            insert,
            [digest.into(), proof.into(), expires_at.into()],
        )
        .await?;
        Ok(txn.commit().await?)
    }

    /// The proof that a session was started with, unless it has ended.
    pub async fn session_proof(&self, digest: &str) -> Result<Option<String>> {
        let query = "SELECT proof FROM console_sessions WHERE digest = $1 AND expires_at > $2";
        Ok(
            sql::tuples(&self.reader, query, [digest.into(), now_ms().into()])
                .await?
                .pop(),
        )
    }

    pub async fn end_session(&self, digest: &str) -> Result<()> {
        sql::execute(
            &self.writer,
            "DELETE FROM console_sessions WHERE digest = $1",
            [digest.into()],
        )
        .await?;
        Ok(())
    }
}
