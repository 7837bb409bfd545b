use std::collections::HashMap;

use serde::Serialize;
use topup_ledger::{DifferenceKind, PaymentStatus};
use topup_statement_reader::{Layout, Proof, Spot, StatusCount, Warning};

use crate::{Day, Doubt};

/// How a settlement file and the ledger differ. "Here" is the ledger, and "there" is the file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Report {
    pub game: String,
    pub channel: String,
    pub from: Option<Day>,
    pub to: Option<Day>,
    pub layout: Layout,
    /// Rows that name an order.
    pub rows: u64,
    /// Orders that both sides have, with the same amount.
    pub matched: u64,
    pub matched_fen: i64,
    /// Matched orders that still wait for an operator.
    pub matched_held: u64,
    /// The first of those.
    pub held: Vec<Held>,
    /// Orders that neither side counts as paid: failed, free, or refunded on both.
    pub not_paid: u64,
    pub missing_here: Vec<MissingHere>,
    pub missing_there: Vec<MissingThere>,
    /// Missing there too, but past the million that are listed.
    pub missing_there_unlisted: u64,
    pub amount_differs: Vec<AmountDiffers>,
    pub duplicates: Vec<Duplicate>,
    pub refunds: Vec<Refund>,
    /// Refunds of payments that neither the file nor the ledger has.
    pub unmatched_refunds: Vec<Refund>,
    pub refunds_missing_there: Vec<RefundMissingThere>,
    pub reversed_here: Vec<ReversedHere>,
    pub statuses: Vec<StatusCount>,
    pub warnings: Vec<Warning>,
    /// Whether a count or a total, the file's own or the bill's, shows that no row is missing.
    pub proved_whole: bool,
    pub proofs: Vec<Proof>,
    /// Signs that this is the wrong file, or that it was read wrongly. With any, filing must be forced.
    pub doubts: Vec<Doubt>,
    #[serde(skip)]
    pub(crate) unlisted: Unlisted,
    /// Whether a title or the ledger suggests that the file may be of an earlier month than this one.
    #[serde(skip)]
    pub(crate) may_be_earlier: bool,
}

/// The differences that their lists have no room for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unlisted {
    room: usize,
    /// How many there are, and the sum of their amounts.
    of_kind: HashMap<DifferenceKind, (u64, i64)>,
}

impl Unlisted {
    /// All time's payments may be missing from a file, however small that is.
    const MAX_MISSING_THERE: usize = 1_000_000;

    pub fn new(room: usize) -> Self {
        let of_kind = HashMap::new();
        Self { room, of_kind }
    }

    /// Adds `item` to `list`, or else counts it.
    pub fn add<T>(&mut self, kind: DifferenceKind, fen: i64, list: &mut Vec<T>, item: T) {
        let is_full = kind == DifferenceKind::MissingThere && list.len() >= Self::MAX_MISSING_THERE;
        if list.len() < self.room && !is_full {
            return list.push(item);
        }
        let (count, sum) = self.of_kind.entry(kind).or_default();
        (*count, *sum) = (*count + 1, sum.saturating_add(fen));
    }

    pub fn of(&self, kind: DifferenceKind) -> (u64, i64) {
        self.of_kind.get(&kind).copied().unwrap_or_default()
    }
}

impl Report {
    pub fn is_clean(&self) -> bool {
        self.missing_here.is_empty()
            && self.missing_there.is_empty()
            && self.amount_differs.is_empty()
            && self.duplicates.is_empty()
            && self.refunds.is_empty()
            && self.unmatched_refunds.is_empty()
            && self.refunds_missing_there.is_empty()
            && self.reversed_here.is_empty()
            && !self.warnings.iter().any(Warning::is_difference)
    }
}

/// The file lists it as paid, and the ledger does not.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct MissingHere {
    #[serde(flatten)]
    pub at: Spot,
    pub platform_order_id: String,
    pub amount_fen: i64,
    /// The file also gives it another amount, or a refund. Filing leaves it out.
    pub disputed: bool,
    /// The row's own time, in milliseconds since the Unix epoch.
    pub paid_at_ms: Option<i64>,
    /// The place of its sheet and its row, by which the reader finds it again.
    #[serde(skip)]
    pub(crate) key: (u16, u64),
}

/// Both sides have it, but it is no revenue until an operator grants it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Held {
    #[serde(flatten)]
    pub at: Spot,
    pub platform_order_id: String,
    pub amount_fen: i64,
}

/// Paid within the period, and not in the file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct MissingThere {
    #[serde(skip)]
    pub payment_id: i64,
    pub platform_order_id: String,
    pub amount_fen: i64,
    pub status: PaymentStatus,
    /// Milliseconds since the Unix epoch.
    pub paid_at_ms: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct AmountDiffers {
    #[serde(flatten)]
    pub at: Spot,
    pub platform_order_id: String,
    /// Zero if the file says that the order was not paid.
    pub file_fen: i64,
    pub ledger_fen: i64,
}

/// A further row for an order. Only the first row is compared with the ledger.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Duplicate {
    #[serde(flatten)]
    pub at: Spot,
    pub platform_order_id: String,
    pub amount_fen: i64,
    pub first_row: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_sheet: Option<String>,
}

/// The file shows more of a payment as refunded than the ledger does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Refund {
    #[serde(flatten)]
    pub at: Spot,
    pub platform_order_id: String,
    /// All of the order's refunds in the file. Unknown if it gives no figure.
    pub amount_fen: Option<i64>,
    /// What the ledger has as refunded. If the payment is in an earlier file, only since the period began.
    pub recorded_fen: i64,
    /// The payment's id, and all that the ledger has as refunded of it.
    #[serde(skip)]
    pub(crate) payment: Option<(i64, i64)>,
}

/// The ledger has more of an earlier payment as refunded within the period than the file does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct RefundMissingThere {
    pub platform_order_id: String,
    /// All that the ledger has as refunded within the period.
    pub amount_fen: i64,
}

/// The file lists it as paid, and the ledger has rejected it or refunded more of it than the file has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct ReversedHere {
    #[serde(flatten)]
    pub at: Spot,
    pub platform_order_id: String,
    pub amount_fen: i64,
    pub status: PaymentStatus,
    /// How much of it the ledger no longer counts on.
    pub reversed_fen: i64,
}
