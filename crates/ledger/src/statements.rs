//! The reads that a settlement file is compared with.

use std::ops::{Range, RangeInclusive};

use sea_orm::FromQueryResult;

use crate::rows::Rows;
use crate::{
    BEIJING_OFFSET_MS, DAY_MS, Doubts, MovementKind, PaymentStatus, Receipts, Result,
    RevenueMovement, Search, sql,
};

const COLUMNS: &str =
    "id, platform_order_id, reused_id, amount_fen, hold_reason AS doubts, created_at,
    CASE status WHEN 'imported' THEN 'fulfilled' WHEN 'import_refunded' THEN 'reversed' ELSE status END AS status,
    CASE status WHEN 'reversed' THEN amount_fen ELSE refunded_fen END AS refunded_fen";

const COUNTS: &str = "NOT test AND status NOT IN ('row_withdrawn', 'grant_withdrawn')";

/// A payment as it is compared with a settlement file. Every payment that was reported as paid has a receipt, whatever
/// became of it, except test payments and withdrawn ones. A channel's receipts include those under its other names.
#[derive(Clone, Debug, PartialEq, Eq, FromQueryResult)]
pub struct Receipt {
    pub id: i64,
    pub platform_order_id: String,
    /// The id that the platform gave it, if that was another payment's too.
    pub reused_id: Option<String>,
    pub amount_fen: i64,
    /// All that went back to the player.
    pub refunded_fen: i64,
    pub status: PaymentStatus,
    pub doubts: Doubts,
    pub created_at: i64,
}

/// A payment or an order, on any channel, that has an id which a settlement file lists.
#[derive(Clone, Debug, PartialEq, Eq, FromQueryResult)]
pub struct Namesake {
    pub id: String,
    pub game: String,
    pub channel: String,
    pub amount_fen: i64,
}

#[derive(Clone, Debug, Default)]
pub struct Namesakes {
    pub payments: Vec<Namesake>,
    pub orders: Vec<Namesake>,
}

impl Receipts<'_> {
    /// Up to `limit` of a channel's receipts within `period`, oldest first, from the one after `after`.
    pub async fn within(
        self,
        channel: &str,
        period: &Range<i64>,
        after: Option<&Receipt>,
        limit: i64,
    ) -> Result<Vec<Receipt>> {
        let query = format!(
            "SELECT {COLUMNS} FROM payments
             WHERE game = $1 AND channel = $2 AND status <> 'unpaid' AND {COUNTS}
               AND created_at >= $3 AND (created_at > $3 OR id > $4) AND created_at < $5
             ORDER BY created_at, id LIMIT $6"
        );
        let (time, id) = after.map_or((period.start, i64::MIN), |last| (last.created_at, last.id));
        let mut receipts: Vec<Receipt> = Vec::new();
        for name in self.names_of(channel).await? {
            let values = [
                self.game.into(),
                name.into(),
                time.into(),
                id.into(),
                period.end.into(),
                limit.into(),
            ];
            receipts.extend(sql::models::<Receipt>(&self.ledger.reader, &query, values).await?);
        }
        receipts.sort_by_key(|receipt| (receipt.created_at, receipt.id));
        receipts.truncate(usize::try_from(limit).unwrap_or(0));
        Ok(receipts)
    }

    /// The receipts that have one of these ids, in any order.
    pub async fn with_ids(
        self,
        channel: &str,
        platform_order_ids: &[&str],
    ) -> Result<Vec<Receipt>> {
        let narrow = format!("(SELECT game, channel, {COLUMNS} FROM payments WHERE {COUNTS})");
        let mut receipts: Vec<Receipt> = Vec::new();
        for name in self.names_of(channel).await? {
            let wanted = Rows::of(platform_order_ids)
                .text("platform_order_id", |id| *id)
                .text("game", |_| self.game)
                .text("channel", |_| &name);
            receipts.extend(wanted.find::<Receipt>(&self.ledger.reader, &narrow).await?);
        }
        // Filtered here, because in SQL this condition would let the planner scan the channel's index for each id.
        receipts.retain(|receipt| receipt.status != PaymentStatus::Unpaid);
        Ok(receipts)
    }

    /// The dated refunds of these payments. Only a refund of a granted payment has a date, since only that changes
    /// revenue.
    pub async fn refunds_of(self, payment_ids: &[i64]) -> Result<Vec<RevenueMovement>> {
        let wanted = Rows::of(payment_ids)
            .int("payment_id", |id| *id)
            .text("game", |_| self.game);
        let mut rows: Vec<RevenueMovement> = wanted.find(&self.ledger.reader, "movements").await?;
        rows.retain(|row| row.kind == MovementKind::Refund);
        Ok(rows)
    }

    /// The receipts from before `days` that had a refund recorded during `days`.
    pub async fn refunded_on(
        self,
        channel: &str,
        days: RangeInclusive<i64>,
    ) -> Result<Vec<Receipt>> {
        let query = format!(
            "SELECT {COLUMNS} FROM payments WHERE {COUNTS} AND created_at < $5 AND id IN
                (SELECT payment_id FROM movements WHERE day >= $3 AND day <= $4 AND game = $1 AND channel = $2 AND kind = 'refund')"
        );
        let mut receipts = Vec::new();
        for name in self.names_of(channel).await? {
            let bounds = [
                *days.start(),
                *days.end(),
                days.start() * DAY_MS - BEIJING_OFFSET_MS,
            ]
            .map(Into::into);
            let values = [self.game.into(), name.into()].into_iter().chain(bounds);
            receipts.extend(sql::models::<Receipt>(&self.ledger.reader, &query, values).await?);
        }
        Ok(receipts)
    }

    /// Refunds that were discovered late, as order ids and amounts. Each was missing from the ledger in a comparison
    /// that was made on or after `day`, with a file that ends in the 100 days before `day`.
    pub async fn refunds_found_late(self, channel: &str, day: i64) -> Result<Vec<(String, i64)>> {
        let query = "SELECT d.platform_order_id, max(d.file_fen - d.ledger_fen)
            FROM comparisons c JOIN differences d ON d.comparison_id = c.id
            WHERE c.last_day < $3 AND c.last_day >= $3 - 100 AND c.game = $1 AND c.channel = $2 AND c.created_at >= $4
                AND NOT c.is_doubted AND d.kind = 'refund' AND d.file_fen > d.ledger_fen
            GROUP BY d.platform_order_id";
        let values = [
            self.game.into(),
            channel.into(),
            day.into(),
            (day * DAY_MS - BEIJING_OFFSET_MS).into(),
        ];
        sql::tuples(&self.ledger.reader, query, values).await
    }

    /// The conflicts that operators granted as payments of their own. There are few.
    pub async fn with_reused_ids(self, channel: &str) -> Result<Vec<Receipt>> {
        let query = format!(
            "SELECT {COLUMNS} FROM payments
             WHERE reused_id IS NOT NULL AND game = $1 AND channel = $2 AND {COUNTS}"
        );
        let mut receipts: Vec<Receipt> = Vec::new();
        for name in self.names_of(channel).await? {
            let values = [self.game.into(), name.into()];
            receipts.extend(sql::models::<Receipt>(&self.ledger.reader, &query, values).await?);
        }
        receipts.retain(|receipt| receipt.status != PaymentStatus::Unpaid);
        Ok(receipts)
    }
}

impl Search<'_> {
    pub async fn namesakes(self, ids: &[&str]) -> Result<Namesakes> {
        // Leave out the payments known only from a settlement file, which may itself have been applied to the wrong
        // channel.
        let payments = "(SELECT platform_order_id AS id, game, channel, amount_fen FROM payments
                         WHERE source <> 'statement')";
        let orders = "(SELECT order_id AS id, game, channel, amount_fen FROM orders)";
        let wanted = || Rows::of(ids).text("id", |id| *id);
        let mut found = Namesakes {
            payments: wanted().find(self.reader(), payments).await?,
            orders: wanted().find(self.reader(), orders).await?,
        };
        for list in [&mut found.payments, &mut found.orders] {
            list.retain(|namesake| self.scope.has(&namesake.game));
        }
        Ok(found)
    }
}
