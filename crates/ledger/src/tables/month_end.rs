//! Changes in revenue, closed months, and comparisons with settlement files. Days are Beijing days, numbered from
//! 1970-01-01.

use crate::{DifferenceKind, MovementKind, Resolution};

tables! {
    /// One change in revenue. Its figures are what it added to a row of `daily_totals`.
    movements = "movements" {
        /// 0 for an ordinary grant, which is read from `payments` and has no row in this table.
        #[sea_orm(primary_key)]
        pub id: i64,
        pub payment_id: i64,
        pub game: String,
        pub channel: String,
        pub platform: String,
        pub kind: MovementKind,
        /// The day whose totals include the change. That is `own_day`, unless that day's month was already closed.
        pub day: i64,
        pub own_day: i64,
        pub payments: i64,
        pub amount_fen: i64,
        pub coins: i64,
        pub reversals: i64,
        pub reversed_fen: i64,
        pub created_at: i64,
    }

    closed_months = "closed_months" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub first_day: i64,
        pub operator: String,
        pub closed_at: i64,
    }

    /// One run of a settlement file against the ledger.
    comparisons = "comparisons" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub game: String,
        pub channel: String,
        pub file_name: String,
        /// SHA-256, in hex.
        pub digest: String,
        /// `None` if it was compared with all time.
        pub first_day: Option<i64>,
        /// No later than the day of the comparison.
        pub last_day: i64,
        /// The file looked like the wrong one, or seemed to be in the wrong unit. Its month does not count as checked
        /// by it.
        pub is_doubted: bool,
        /// How many differences were found. If there are very many, only some are stored in `differences`.
        pub found: i64,
        pub still_open: i64,
        /// JSON: its totals, and how the file was read.
        pub summary: String,
        /// The console's form that made it, as a query string.
        pub answers: String,
        pub operator: String,
        pub created_at: i64,
    }

    differences = "differences" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub comparison_id: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub number: i64,
        pub kind: DifferenceKind,
        /// Empty if the difference is in a total or a count, rather than in one payment.
        pub platform_order_id: String,
        pub file_fen: Option<i64>,
        pub ledger_fen: Option<i64>,
        /// JSON.
        pub detail: String,
        /// This, `resolved_by` and `reason` are `None` while the difference is open.
        pub resolution: Option<Resolution>,
        pub resolved_by: Option<String>,
        pub reason: Option<String>,
    }
}
