//! Stores a comparison, so that its differences can be worked through and its month counts as compared.

use std::fs::File;
use std::io::{self, Read};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use topup_config::Channel;
use topup_ledger::{
    ActiveEnum, Comparison, Difference, DifferenceKind, LedgerError, ScopedLedger, beijing_day,
    now_ms,
};

use crate::apply::{FileRow, file_rows};
use crate::compare::aside;
use crate::report::Unlisted;
use crate::{
    Day, Doubt, Input, Layout, Options, Proof, ReadError, Refund, Report, Spot, StatementError,
    StatusCount, Warning,
};

/// Of each kind. More than this means the wrong file, and the rest are only counted.
pub const STORED_DIFFERENCES: usize = 20_000;

/// One file, as it was compared.
pub struct Compared<'a> {
    pub channel: &'a Channel,
    pub input: Input,
    pub options: &'a Options,
    pub report: &'a Report,
}

/// All of a [`Report`] but its lists.
#[derive(Serialize, Deserialize)]
pub struct Summary {
    pub layout: Layout,
    pub rows: u64,
    pub matched: u64,
    pub matched_fen: i64,
    pub matched_held: u64,
    pub not_paid: u64,
    /// For each kind of difference that there is: its name, how many, and the sum of their amounts.
    pub differences: Vec<(String, i64, i64)>,
    pub statuses: Vec<StatusCount>,
    pub warnings: Vec<Warning>,
    pub proofs: Vec<Proof>,
    pub doubts: Vec<Doubt>,
    /// The day for rows with no time, unless a person must say.
    pub undated_at_ms: Option<i64>,
}

/// What a difference has besides its order and its two amounts.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Particulars {
    pub at: Option<Spot>,
    /// The row that a duplicate repeats.
    pub first: Option<Spot>,
    /// Of a payment that only the ledger has, or whose refund it lacks.
    pub payment_id: Option<i64>,
    /// All that the ledger had as refunded of the latter.
    pub refunded_fen: Option<i64>,
    /// The payment's, in the ledger.
    pub status: Option<String>,
    pub paid_at_ms: Option<i64>,
    pub warning: Option<Warning>,
    /// What filing needs. `None` for a row that the file itself disputes.
    pub row: Option<FileRow>,
}

impl Summary {
    pub fn of(comparison: &Comparison) -> Result<Self, LedgerError> {
        Ok(serde_json::from_str(&comparison.summary)?)
    }
}

impl Particulars {
    pub fn of(difference: &Difference) -> Result<Self, LedgerError> {
        Ok(serde_json::from_str(&difference.detail)?)
    }

    fn in_row(at: &Spot) -> Self {
        Self {
            at: Some(at.clone()),
            ..Self::default()
        }
    }
}

/// An order's id, its amounts in the file and in the ledger, and the rest.
type Found<'a> = (&'a str, Option<i64>, Option<i64>, Particulars);

struct Lists<'a> {
    unlisted: &'a Unlisted,
    differences: Vec<Difference>,
    sums: Vec<(String, i64, i64)>,
}

impl Lists<'_> {
    fn add<'a>(
        &mut self,
        kind: DifferenceKind,
        found: impl Iterator<Item = Found<'a>>,
    ) -> Result<(), LedgerError> {
        let (mut count, (unlisted, mut sum)) = (0, self.unlisted.of(kind));
        for (id, file_fen, ledger_fen, particulars) in found {
            count += 1;
            sum = sum.saturating_add(file_fen.or(ledger_fen).unwrap_or(0));
            if count <= STORED_DIFFERENCES {
                self.differences.push(Difference {
                    comparison_id: 0,
                    number: self.differences.len() as i64 + 1,
                    kind,
                    platform_order_id: id.to_owned(),
                    file_fen,
                    ledger_fen,
                    detail: serde_json::to_string(&particulars)?,
                    resolution: None,
                    resolved_by: None,
                    reason: None,
                });
            }
        }
        self.sums
            .extend((count > 0).then(|| (kind.to_value(), count as i64 + unlisted as i64, sum)));
        Ok(())
    }
}

/// `answers` is the console's form, to offer again.
pub async fn record(
    ledger: &ScopedLedger,
    compared: &Compared<'_>,
    file_name: &str,
    operator: &str,
    answers: &str,
) -> Result<Comparison, StatementError> {
    let Compared {
        options, report, ..
    } = compared;
    let clear = report
        .missing_here
        .iter()
        .take(STORED_DIFFERENCES)
        .filter(|it| !it.disputed);
    let rows = file_rows(compared, &Vec::from_iter(clear)).await?;
    let Lists {
        differences, sums, ..
    } = lists(report, rows)?;
    let input = compared.input.clone();
    let digest = aside(|| digest(input).map_err(ReadError::Io)).await?;

    let (now, found) = (now_ms(), sums.iter().map(|(_, count, _)| count).sum());
    let summary = Summary {
        layout: report.layout.clone(),
        rows: report.rows,
        matched: report.matched,
        matched_fen: report.matched_fen,
        matched_held: report.matched_held,
        not_paid: report.not_paid,
        differences: sums,
        statuses: report.statuses.clone(),
        warnings: report.warnings.clone(),
        proofs: report.proofs.clone(),
        doubts: report.doubts.clone(),
        undated_at_ms: compared.time_of_undated_rows(),
    };
    let comparison = Comparison {
        id: 0,
        game: report.game.clone(),
        channel: report.channel.clone(),
        file_name: file_name.to_owned(),
        digest,
        first_day: options.from.map(Day::number),
        last_day: options
            .to
            .map_or(i64::MAX, Day::number)
            .min(beijing_day(now)),
        is_doubted: !report.doubts.is_empty(),
        found,
        still_open: found,
        summary: serde_json::to_string(&summary).map_err(LedgerError::from)?,
        answers: answers.to_owned(),
        operator: operator.to_owned(),
        created_at: now,
    };
    Ok(ledger.comparisons().store(comparison, differences).await?)
}

fn lists(report: &Report, rows: Vec<FileRow>) -> Result<Lists<'_>, LedgerError> {
    use DifferenceKind as Kind;
    let mut lists = Lists {
        unlisted: &report.unlisted,
        differences: Vec::new(),
        sums: Vec::new(),
    };
    let mut rows = rows.into_iter().peekable();
    let figures = report
        .warnings
        .iter()
        .filter(|it| it.is_difference())
        .map(|warning| {
            let (stated, found) = match *warning {
                Warning::TotalDiffers {
                    total_fen,
                    rows_fen,
                    ..
                } => (Some(total_fen), Some(rows_fen)),
                _ => (None, None),
            };
            (
                "",
                stated,
                found,
                Particulars {
                    warning: Some(warning.clone()),
                    ..Particulars::default()
                },
            )
        });
    lists.add(Kind::Figure, figures)?;
    let missing_here = report.missing_here.iter().map(|it| {
        let row = rows.next_if(|row| row.platform_order_id == it.platform_order_id);
        let particulars = Particulars {
            row,
            paid_at_ms: it.paid_at_ms,
            ..Particulars::in_row(&it.at)
        };
        (
            &*it.platform_order_id,
            Some(it.amount_fen),
            None,
            particulars,
        )
    });
    lists.add(Kind::MissingHere, missing_here)?;
    let missing_there = report.missing_there.iter().map(|it| {
        let (status, paid_at_ms) = (Some(it.status.to_value()), Some(it.paid_at_ms));
        (
            &*it.platform_order_id,
            None,
            Some(it.amount_fen),
            Particulars {
                payment_id: Some(it.payment_id),
                status,
                paid_at_ms,
                ..Particulars::default()
            },
        )
    });
    lists.add(Kind::MissingThere, missing_there)?;
    let differing = (report.amount_differs.iter()).map(|it| {
        (
            &*it.platform_order_id,
            Some(it.file_fen),
            Some(it.ledger_fen),
            Particulars::in_row(&it.at),
        )
    });
    lists.add(Kind::AmountDiffers, differing)?;
    let duplicates = report.duplicates.iter().map(|it| {
        let first = Some(Spot {
            sheet: it.first_sheet.clone(),
            row: it.first_row,
        });
        (
            &*it.platform_order_id,
            Some(it.amount_fen),
            None,
            Particulars {
                first,
                ..Particulars::in_row(&it.at)
            },
        )
    });
    lists.add(Kind::Duplicate, duplicates)?;
    lists.add(Kind::Refund, report.refunds.iter().map(refund))?;
    lists.add(
        Kind::UnmatchedRefund,
        report.unmatched_refunds.iter().map(refund),
    )?;
    let unlisted = (report.refunds_missing_there.iter()).map(|it| {
        (
            &*it.platform_order_id,
            None,
            Some(it.amount_fen),
            Particulars::default(),
        )
    });
    lists.add(Kind::RefundMissingThere, unlisted)?;
    let reversed = report.reversed_here.iter().map(|it| {
        let particulars = Particulars {
            status: Some(it.status.to_value()),
            ..Particulars::in_row(&it.at)
        };
        (
            &*it.platform_order_id,
            Some(it.amount_fen),
            Some(it.amount_fen - it.reversed_fen),
            particulars,
        )
    });
    lists.add(Kind::ReversedHere, reversed)?;
    Ok(lists)
}

fn refund(it: &Refund) -> Found<'_> {
    (
        &it.platform_order_id,
        it.amount_fen,
        Some(it.recorded_fen),
        Particulars {
            payment_id: it.payment.map(|(id, _)| id),
            refunded_fen: it.payment.map(|(_, fen)| fen),
            ..Particulars::in_row(&it.at)
        },
    )
}

fn digest(input: Input) -> io::Result<String> {
    let mut hash = Sha256::new();
    match input {
        Input::Bytes(bytes) => hash.update(&**bytes),
        Input::Path(path) => {
            let (mut file, mut chunk) = (File::open(path)?, vec![0; 1 << 16]);
            while let count @ 1.. = file.read(&mut chunk)? {
                hash.update(&chunk[..count]);
            }
        }
    }
    Ok(hex::encode(hash.finalize()))
}
