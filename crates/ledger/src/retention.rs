//! Deletes what has expired, a batch a call, and says how many rows went. Idempotency rests on none of it.

use crate::{Ledger, Result, sql};

const BATCH: i64 = 1000;

impl Ledger {
    pub async fn prune_notices(&self, before_ms: i64) -> Result<u64> {
        let prune = "DELETE FROM notices WHERE (payment_id, id) IN
            (SELECT payment_id, id FROM notices WHERE received_at < $1 ORDER BY received_at LIMIT $2)";
        sql::execute(&self.writer, prune, [before_ms.into(), BATCH.into()]).await
    }

    pub async fn prune_refusals(&self, before_ms: i64) -> Result<u64> {
        let prune = "DELETE FROM refusals WHERE id IN (SELECT id FROM refusals WHERE received_at < $1 LIMIT $2)";
        sql::execute(&self.writer, prune, [before_ms.into(), BATCH.into()]).await
    }
}
