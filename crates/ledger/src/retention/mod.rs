//! Deletes what has expired, a batch a call, and says how many rows went. Idempotency rests on none of it.

mod orders;

pub(crate) use orders::{pruned_among, require_pruned_orders};

use crate::{Result, Retention, beijing_day, now_ms, sql};

const BATCH: i64 = 1000;
const MARKS: &str = "retention";
const CLAIMS: &str = "claims";
/// Fewer expired claims than this that must be kept are cheap to look at again.
const MANY_KEPT: i64 = 100;

impl Retention<'_> {
    /// A claim that a finding is about is kept, so that it can still be granted. So is one that still waits.
    pub async fn prune_claims(self, before_ms: i64) -> Result<u64> {
        // Those pile up, so they are passed over, and looked at again once a day.
        let mark = self.jobs().mark(MARKS, CLAIMS).await?;
        let of_today = mark.filter(|(_, moved_at)| beijing_day(*moved_at) == beijing_day(now_ms()));
        let after = of_today.map_or(i64::MIN, |(position, _)| position);
        let prune = "DELETE FROM claims WHERE (payment_id, id) IN (SELECT payment_id, id FROM claims c WHERE received_at < $1
            AND received_at > $3
            AND (SELECT count(*) FROM findings f WHERE f.payment_id = c.payment_id AND f.claim_id = c.id) = 0
            AND (outcome <> 'waiting' OR (SELECT count(*) FROM payments p WHERE p.id = c.payment_id AND p.status = 'held') = 0)
            ORDER BY received_at LIMIT $2)";
        let deleted = sql::execute(
            &self.writer,
            prune,
            [before_ms, BATCH, after].map(Into::into),
        )
        .await?;
        if deleted == 0 {
            let kept = "SELECT count(*), max(received_at) FROM claims WHERE received_at < $1 AND received_at > $2";
            let kept: Vec<(i64, Option<i64>)> =
                sql::tuples(&self.writer, kept, [before_ms.into(), after.into()]).await?;
            if let [(MANY_KEPT.., Some(last))] = kept[..] {
                self.jobs().set_mark(MARKS, CLAIMS, last).await?;
            }
        }
        Ok(deleted)
    }

    pub async fn prune_refusals(self, before_ms: i64) -> Result<u64> {
        let prune = "DELETE FROM refusals WHERE id IN (SELECT id FROM refusals WHERE received_at < $1 LIMIT $2)";
        sql::execute(&self.writer, prune, [before_ms.into(), BATCH.into()]).await
    }

    /// Deletes a batch of the attempts made before `time_ms`, and says how many. Repeat until it gives 0.
    pub async fn prune_delivery_attempts(self, time_ms: i64) -> Result<u64> {
        let prune = format!(
            "DELETE FROM webhook_attempts WHERE started_at <= (SELECT max(started_at) FROM
                (SELECT started_at FROM webhook_attempts WHERE started_at < $1
                 ORDER BY started_at LIMIT {BATCH}) oldest)"
        );
        sql::execute(&self.writer, &prune, [time_ms.into()]).await
    }
}
