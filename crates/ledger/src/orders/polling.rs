//! The schedule on which unpaid orders are polled. Each write is to one row, so none can deadlock with settling.

use crate::{Ledger, Order, Result, sql};

impl Ledger {
    /// Up to `limit` of the orders that were due by `time_ms`, longest due first.
    pub async fn due_orders(&self, time_ms: i64, limit: i64) -> Result<Vec<Order>> {
        let query = "SELECT * FROM orders WHERE next_poll_at <= $1 ORDER BY next_poll_at LIMIT $2";
        sql::models(&self.reader, query, [time_ms.into(), limit.into()]).await
    }

    /// Takes this poll by scheduling the next. False if another process took it, or the order was paid.
    pub async fn claim_poll(&self, order: &Order, next_poll_at: i64) -> Result<bool> {
        // `IS NOT NULL` would let the planner walk every pending order in place of looking up this one.
        let claim = "UPDATE orders SET next_poll_at = $3, polls = polls + 1
            WHERE order_id = $1 AND game = $2 AND polls = $4 AND coalesce(next_poll_at, -1) <> -1";
        let values = [
            (&order.order_id).into(),
            (&order.game).into(),
            next_poll_at.into(),
            order.polls.into(),
        ];
        Ok(sql::execute(&self.writer, claim, values).await? > 0)
    }

    pub async fn stop_polling(&self, order: &Order) -> Result<()> {
        let stop = "UPDATE orders SET next_poll_at = NULL WHERE order_id = $1 AND game = $2";
        sql::execute(
            &self.writer,
            stop,
            [(&order.order_id).into(), (&order.game).into()],
        )
        .await?;
        Ok(())
    }

    /// Stops polling, and marks the order expired unless it was paid meanwhile.
    pub async fn expire_order(&self, order: &Order) -> Result<()> {
        let expire = "UPDATE orders SET next_poll_at = NULL,
                status = CASE status WHEN 'unpaid' THEN 'expired' ELSE status END
            WHERE order_id = $1 AND game = $2";
        sql::execute(
            &self.writer,
            expire,
            [(&order.order_id).into(), (&order.game).into()],
        )
        .await?;
        Ok(())
    }
}
