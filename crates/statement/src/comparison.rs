//! Sorts each order of the file, and each payment of the ledger, into the report. It does no I/O.

use topup_ledger::{DifferenceKind, PaymentStatus, Receipt};
use topup_statement_reader::{Back, Kind, Line, ReadError, Statement, refuse_rounded_ids};

use crate::claim::{Claim, Refunded};
use crate::refunds::Outside;
use crate::report::Unlisted;
use crate::{
    AmountDiffers, Duplicate, Held, MissingHere, MissingThere, Options, Refund, RefundMissingThere,
    Report, ReversedHere,
};

const LISTED_HELD: usize = 200;

pub(crate) struct Comparison {
    /// In order of id, then kind, then row.
    pub lines: Vec<Line>,
    /// How many of the file's orders the ledger has.
    pub known: usize,
    report: Report,
}

impl Comparison {
    pub fn new(game: &str, channel: &str, options: &Options, statement: Statement) -> Self {
        let report = Report {
            game: game.to_owned(),
            channel: channel.to_owned(),
            from: options.from,
            to: options.to,
            layout: statement.layout,
            rows: statement.lines.len() as u64,
            matched: 0,
            matched_fen: 0,
            matched_held: 0,
            held: Vec::new(),
            not_paid: statement.unpaid_without_id,
            missing_here: Vec::new(),
            missing_there: Vec::new(),
            missing_there_unlisted: 0,
            amount_differs: Vec::new(),
            duplicates: Vec::new(),
            refunds: Vec::new(),
            unmatched_refunds: Vec::new(),
            refunds_missing_there: Vec::new(),
            reversed_here: Vec::new(),
            statuses: statement.statuses,
            warnings: statement.warnings,
            proved_whole: !statement.proofs.is_empty(),
            proofs: statement.proofs,
            doubts: Vec::new(),
            unlisted: Unlisted::new(
                options
                    .bounds
                    .map_or(usize::MAX, |bounds| bounds.differences),
            ),
            may_be_earlier: false,
        };
        Self {
            lines: statement.lines,
            known: 0,
            report,
        }
    }

    /// Where a platform gave two payments one id, gives the later its rows, which only their amount can tell.
    pub fn tell_apart(&mut self, with_reused_ids: &[Receipt]) {
        for receipt in with_reused_ids {
            let rows = rows_of(
                &mut self.lines,
                receipt.reused_id.as_deref().unwrap_or_default(),
            );
            let (payments, refunds) =
                rows.split_at_mut(rows.partition_point(|line| line.kind <= Kind::Refunded));
            let is_own = |line: &&mut Line| line.fen == receipt.amount_fen;
            let is_only_payment = matches!(payments, [only] if only.fen == receipt.amount_fen);
            let own_refunds = refunds
                .iter_mut()
                .filter(|line| is_only_payment || is_own(line));
            for line in own_refunds.chain(payments.iter_mut().rfind(is_own)) {
                line.id = receipt.platform_order_id.as_str().into();
            }
            self.lines.sort();
        }
    }

    /// Compares one of the ledger's payments with the file's rows for it.
    pub fn meet(&mut self, receipt: &Receipt, outside: Outside) {
        let rows = rows_of(&mut self.lines, &receipt.platform_order_id);
        match rows.first() {
            None => self.report.note_absence(receipt, outside),
            Some(first) if first.met => {}
            Some(_) => {
                self.known += 1;
                self.report.note_pair(rows, receipt, outside);
            }
        }
        rows.iter_mut().for_each(|line| line.met = true);
    }

    /// Takes a payment from before the period, whose refunds within it the file should list.
    pub fn meet_refunds(&mut self, receipt: &Receipt, outside: Outside) {
        let amount_fen = receipt.refunded_fen - outside.before - outside.after;
        let rows = &*rows_of(&mut self.lines, &receipt.platform_order_id);
        let Claim { paid, refund } = Claim::of(rows);
        let is_listed = refund.is_some_and(|refund| refund.is_more || refund.fen >= amount_fen);
        // With the payment's own row, `meet` has compared all of its refunds.
        if amount_fen > 0 && paid.is_none() && !is_listed {
            let platform_order_id = receipt.platform_order_id.clone();
            let item = RefundMissingThere {
                platform_order_id,
                amount_fen,
            };
            let (kind, report) = (DifferenceKind::RefundMissingThere, &mut self.report);
            (report.unlisted).add(kind, amount_fen, &mut report.refunds_missing_there, item);
        }
    }

    pub fn finish(self) -> Result<Report, ReadError> {
        let (lines, mut report) = (self.lines, self.report);
        refuse_rounded_ids(&lines)?;
        for rows in lines.chunk_by(|a, b| a.id == b.id) {
            report.note_duplicates(rows);
            if !rows[0].met {
                report.note_file_only(rows);
            }
        }
        report.missing_there_unlisted = report.unlisted.of(DifferenceKind::MissingThere).0;
        report.missing_here.sort_unstable_by_key(|item| item.key);
        report
            .amount_differs
            .sort_unstable_by(|a, b| a.at.cmp(&b.at));
        report.duplicates.sort_unstable_by(|a, b| a.at.cmp(&b.at));
        report.refunds.sort_unstable_by(|a, b| a.at.cmp(&b.at));
        report
            .unmatched_refunds
            .sort_unstable_by(|a, b| a.at.cmp(&b.at));
        report
            .reversed_here
            .sort_unstable_by(|a, b| a.at.cmp(&b.at));
        Ok(report)
    }
}

fn rows_of<'a>(lines: &'a mut [Line], id: &str) -> &'a mut [Line] {
    let start = lines.partition_point(|line| &*line.id < id);
    let count = lines[start..].partition_point(|line| &*line.id == id);
    &mut lines[start..start + count]
}

/// Whether we count on the platform to pay any of this out.
fn stands(receipt: &Receipt) -> bool {
    matches!(
        receipt.status,
        PaymentStatus::Fulfilled | PaymentStatus::Held
    )
}

/// How much of a payment we no longer count on.
fn given_up(receipt: &Receipt) -> i64 {
    if stands(receipt) {
        receipt.refunded_fen
    } else {
        receipt.amount_fen
    }
}

impl Report {
    fn note_refund(&mut self, refund: &Refunded, recorded_fen: i64, of: Option<&Receipt>) {
        let item = Refund {
            at: self.layout.spot(refund.line),
            platform_order_id: refund.line.id.to_string(),
            amount_fen: (!refund.is_more).then_some(refund.fen),
            recorded_fen,
            payment: of.map(|receipt| (receipt.id, receipt.refunded_fen)),
        };
        let (kind, list) = match of {
            Some(_) => (DifferenceKind::Refund, &mut self.refunds),
            None => (DifferenceKind::UnmatchedRefund, &mut self.unmatched_refunds),
        };
        self.unlisted.add(kind, refund.fen, list, item);
    }

    fn note_absence(&mut self, receipt: &Receipt, outside: Outside) {
        if !stands(receipt) && outside.after == 0 {
            return;
        }
        let item = MissingThere {
            payment_id: receipt.id,
            platform_order_id: receipt.platform_order_id.clone(),
            amount_fen: receipt.amount_fen,
            status: receipt.status,
            paid_at_ms: receipt.created_at,
        };
        let kind = DifferenceKind::MissingThere;
        (self.unlisted).add(kind, item.amount_fen, &mut self.missing_there, item);
    }

    fn note_pair(&mut self, rows: &[Line], receipt: &Receipt, outside: Outside) {
        let (Claim { paid, refund }, given_up) = (Claim::of(rows), given_up(receipt));
        let (refunded, is_more) = (refund.as_ref()).map_or((0, false), |it| (it.fen, it.is_more));
        // A refund that is listed without its payment is one of this period, which an earlier one does not explain.
        let has_payment = rows
            .iter()
            .any(|line| line.kind <= Kind::Refunded && line.fen == receipt.amount_fen);
        let is_all_refunded = given_up == receipt.amount_fen;
        let recorded = given_up
            - if has_payment || is_all_refunded {
                0
            } else {
                outside.before
            };
        if let Some(refund) = &refund
            && (refunded > recorded || (is_more && refunded == recorded))
        {
            self.note_refund(refund, recorded, Some(receipt));
        }
        let Some(paid) = paid else {
            // The payment, and any earlier refund of it, may be in an earlier file.
            if !stands(receipt) {
                self.not_paid += 1;
            } else if refund.is_none() {
                self.note_amounts(&rows[0], 0, receipt);
            }
            return;
        };
        // A refund with no figure covers whatever we recorded, unless the file says that it was only a part.
        let is_covered = is_more && (stands(receipt) || paid.back != Back::Unstated);
        if refunded < given_up - outside.after && !is_covered {
            let item = ReversedHere {
                at: self.layout.spot(paid),
                platform_order_id: paid.id.to_string(),
                amount_fen: paid.fen,
                status: receipt.status,
                reversed_fen: given_up,
            };
            let kind = DifferenceKind::ReversedHere;
            (self.unlisted).add(kind, paid.fen, &mut self.reversed_here, item);
            if paid.fen == receipt.amount_fen {
                return;
            }
        }
        self.note_amounts(paid, paid.fen, receipt);
    }

    fn note_amounts(&mut self, line: &Line, file_fen: i64, receipt: &Receipt) {
        if file_fen == receipt.amount_fen {
            self.matched += 1;
            self.matched_fen = self.matched_fen.saturating_add(file_fen);
            let is_held = receipt.status == PaymentStatus::Held;
            self.matched_held += u64::from(is_held);
            if is_held && self.held.len() < LISTED_HELD {
                self.held.push(Held {
                    at: self.layout.spot(line),
                    platform_order_id: line.id.to_string(),
                    amount_fen: file_fen,
                });
            }
        } else {
            let item = AmountDiffers {
                at: self.layout.spot(line),
                platform_order_id: line.id.to_string(),
                file_fen,
                ledger_fen: receipt.amount_fen,
            };
            let kind = DifferenceKind::AmountDiffers;
            (self.unlisted).add(kind, file_fen, &mut self.amount_differs, item);
        }
    }

    fn note_duplicates(&mut self, rows: &[Line]) {
        for line in rows[1..].iter().filter(|line| line.kind == Kind::Paid) {
            let item = Duplicate {
                at: self.layout.spot(line),
                platform_order_id: line.id.to_string(),
                amount_fen: line.fen,
                first_row: rows[0].row,
                first_sheet: self.layout.spot(&rows[0]).sheet,
            };
            (self.unlisted).add(
                DifferenceKind::Duplicate,
                line.fen,
                &mut self.duplicates,
                item,
            );
        }
    }

    /// What one order's rows show with no payment to compare them with.
    fn note_file_only(&mut self, rows: &[Line]) {
        let is_other_amount =
            |paid: &Line, line: &Line| line.kind == Kind::Paid && line.fen != paid.fen;
        match Claim::of(rows) {
            Claim {
                paid: Some(paid),
                refund,
            } => {
                let item = MissingHere {
                    at: self.layout.spot(paid),
                    platform_order_id: paid.id.to_string(),
                    amount_fen: paid.fen,
                    disputed: refund.is_some()
                        || rows.iter().any(|line| is_other_amount(paid, line)),
                    paid_at_ms: paid.second.map(|second| i64::from(second.get()) * 1000),
                    key: (paid.sheet, paid.row),
                };
                let kind = DifferenceKind::MissingHere;
                (self.unlisted).add(kind, paid.fen, &mut self.missing_here, item);
            }
            // It may be listed under a number of its own, while its payment stands here under another.
            Claim {
                refund: Some(refund),
                ..
            } if refund.line.kind == Kind::Refund => {
                self.note_refund(&refund, 0, None);
            }
            _ => self.not_paid += 1,
        }
    }
}
