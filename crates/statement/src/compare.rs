//! Walks the ledger's payments of the period, then looks up the file's orders that were not among them.

use std::io;

use topup_config::Channel;
use topup_ledger::{HoldReason, PaymentStatus, Receipt, ScopedLedger};

use crate::read::{self, Kind, Line, Statement};
use crate::{
    AmountDiffers, Duplicate, Input, MissingHere, MissingThere, Options, Refund, Report,
    StatementError,
};

const PAGE: usize = 10_000;
const MAX_MISSING_THERE: usize = 1_000_000;

/// Compares a settlement file with the channel's payments. A payment that is only `unpaid` counts as missing.
pub async fn compare(
    ledger: &ScopedLedger,
    channel: &Channel,
    input: Input,
    options: &Options,
) -> Result<Report, StatementError> {
    let period = options.period()?;
    let reading = options.clone();
    let statement = tokio::task::spawn_blocking(move || read::read(input, &reading));
    let statement = statement.await.map_err(io::Error::other)??;
    let mut comparison = Comparison::new(channel, options, statement);
    let (game, name) = (&channel.game, &channel.name);

    let mut last = None;
    loop {
        let page = ledger.receipts_within(game, name, &period, last.as_ref(), PAGE as i64);
        let mut page = page.await?;
        page.iter().for_each(|receipt| comparison.meet(receipt));
        if page.len() < PAGE {
            break;
        }
        last = page.pop();
    }
    for start in (0..comparison.lines.len()).step_by(PAGE) {
        let lines = comparison.lines[start..].iter().take(PAGE);
        let unmet: Vec<_> = lines
            .filter(|line| !line.met)
            .map(|line| &*line.id)
            .collect();
        let receipts = ledger.receipts_of(game, name, &unmet).await?;
        receipts.iter().for_each(|receipt| comparison.meet(receipt));
    }
    comparison.finish()
}

struct Comparison {
    /// In order of id, then kind, then row.
    lines: Vec<Line>,
    report: Report,
}

impl Comparison {
    fn new(channel: &Channel, options: &Options, statement: Statement) -> Self {
        let report = Report {
            game: channel.game.clone(),
            channel: channel.name.clone(),
            from: options.from,
            to: options.to,
            layout: statement.layout,
            rows: statement.lines.len() as u64,
            matched: 0,
            matched_fen: 0,
            matched_held: 0,
            not_paid: 0,
            missing_here: Vec::new(),
            missing_there: Vec::new(),
            missing_there_unlisted: 0,
            amount_differs: Vec::new(),
            duplicates: Vec::new(),
            refunds: Vec::new(),
            warnings: statement.warnings,
        };
        Self {
            lines: statement.lines,
            report,
        }
    }

    /// Compares one of the ledger's payments with the file's rows for it.
    fn meet(&mut self, receipt: &Receipt) {
        let id = receipt.platform_order_id.as_str();
        let start = self.lines.partition_point(|line| &*line.id < id);
        let count = self.lines[start..]
            .iter()
            .take_while(|line| &*line.id == id)
            .count();
        let rows = &mut self.lines[start..start + count];
        match rows.first() {
            None => self.report.note_absence(receipt),
            Some(first) if first.met => {}
            Some(_) => self.report.note_pair(rows, receipt),
        }
        rows.iter_mut().for_each(|line| line.met = true);
    }

    fn finish(self) -> Result<Report, StatementError> {
        let Self { lines, mut report } = self;
        read::refuse_rounded_ids(&lines)?;
        for rows in lines.chunk_by(|a, b| a.id == b.id) {
            report.note_file_only(rows);
        }
        report.missing_here.sort_unstable_by_key(|item| item.row);
        report.amount_differs.sort_unstable_by_key(|item| item.row);
        report.duplicates.sort_unstable_by_key(|item| item.row);
        report.refunds.sort_unstable_by_key(|item| item.row);
        Ok(report)
    }
}

/// Whether we count on the platform to pay this out.
fn stands(receipt: &Receipt) -> bool {
    matches!(
        receipt.status,
        PaymentStatus::Fulfilled | PaymentStatus::Held
    )
}

impl Report {
    fn note_absence(&mut self, receipt: &Receipt) {
        // A payment from an earlier file bears the time at which it was filed, not paid.
        if !stands(receipt) || receipt.hold_reason == Some(HoldReason::OnlyInStatement) {
            return;
        }
        if self.missing_there.len() == MAX_MISSING_THERE {
            self.missing_there_unlisted += 1;
            return;
        }
        self.missing_there.push(MissingThere {
            platform_order_id: receipt.platform_order_id.clone(),
            amount_fen: receipt.amount_fen,
            status: receipt.status,
            paid_at_ms: receipt.created_at,
        });
    }

    fn note_pair(&mut self, rows: &[Line], receipt: &Receipt) {
        let first = &rows[0];
        let refund = rows.iter().find(|line| line.kind == Kind::Refund);
        if let Some(refund) = refund.filter(|_| stands(receipt)) {
            self.refunds.push(Refund {
                row: refund.row,
                platform_order_id: refund.id.to_string(),
                amount_fen: refund.fen,
            });
        }
        let file_fen = match (first.kind, stands(receipt)) {
            (Kind::Paid, _) => first.fen,
            (Kind::NotPaid, true) => 0,
            (Kind::Refund, true) => return,
            (_, false) => return self.not_paid += 1,
        };
        if file_fen == receipt.amount_fen {
            self.matched += 1;
            self.matched_fen = self.matched_fen.saturating_add(file_fen);
            self.matched_held += u64::from(receipt.status == PaymentStatus::Held);
        } else {
            self.amount_differs.push(AmountDiffers {
                row: first.row,
                platform_order_id: first.id.to_string(),
                file_fen,
                ledger_fen: receipt.amount_fen,
            });
        }
    }

    /// What one order's rows show with no payment to compare them with.
    fn note_file_only(&mut self, rows: &[Line]) {
        let (first, further) = (&rows[0], &rows[1..]);
        let repeats = further.iter().filter(|line| line.kind == Kind::Paid);
        self.duplicates.extend(repeats.map(|line| Duplicate {
            row: line.row,
            platform_order_id: line.id.to_string(),
            amount_fen: line.fen,
            first_row: first.row,
        }));
        match (first.met, first.kind) {
            (true, _) => {}
            (false, Kind::Paid) => self.missing_here.push(MissingHere {
                row: first.row,
                platform_order_id: first.id.to_string(),
                amount_fen: first.fen,
                disputed: further.iter().any(|line| match line.kind {
                    Kind::Paid => line.fen != first.fen,
                    Kind::Refund => true,
                    Kind::NotPaid => false,
                }),
            }),
            (false, _) => self.not_paid += 1,
        }
    }
}
