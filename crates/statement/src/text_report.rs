//! The report as a terminal shows it.

use std::fmt::{self, Display, Formatter};

use topup_ledger::{ActiveEnum, BEIJING_OFFSET_MS, rfc3339};

use crate::{Report, Warning};

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let layout = &self.layout;
        writeln!(
            f,
            "{}/{}: {} rows, with ids from {:?} and amounts from {:?}, in {}",
            self.game, self.channel, self.rows, layout.id_column, layout.amount_column, layout.unit
        )?;
        self.differences(f)?;
        writeln!(
            f,
            "\nMatched: {} ({})",
            self.matched,
            Yuan(self.matched_fen)
        )?;
        if self.matched_held > 0 {
            writeln!(f, "Of those, held for an operator: {}", self.matched_held)?;
        }
        if self.not_paid > 0 {
            writeln!(
                f,
                "Failed, free or refunded on both sides: {}",
                self.not_paid
            )?;
        }
        for warning in &self.warnings {
            writeln!(f, "Warning: {warning}")?;
        }
        if self.is_clean() {
            writeln!(f, "The file and the ledger agree.")?;
        }
        Ok(())
    }
}

impl Report {
    fn differences(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let title = "Missing here (paid in the file, not in the ledger)";
        section(f, title, &self.missing_here, |item| {
            let note = if item.disputed {
                "  (the file also has a refund or another amount)"
            } else {
                ""
            };
            format!(
                "row {}  {}  {}{note}",
                item.row,
                item.platform_order_id,
                Yuan(item.amount_fen)
            )
        })?;

        let title = "Missing there (paid in the ledger, not in the file)";
        section(f, title, &self.missing_there, |item| {
            let beijing = rfc3339(item.paid_at_ms.saturating_add(BEIJING_OFFSET_MS));
            let time = beijing.trim_end_matches('Z').replace('T', " ");
            let status = item.status.to_value();
            format!(
                "{time}  {}  {}  {status}",
                item.platform_order_id,
                Yuan(item.amount_fen)
            )
        })?;
        if self.missing_there_unlisted > 0 {
            writeln!(f, "  and {} more", self.missing_there_unlisted)?;
        }
        if !self.missing_there.is_empty() && self.from.is_none() && self.to.is_none() {
            writeln!(
                f,
                "  That is over all time. Give the file's period with --from and --to."
            )?;
        }

        section(f, "Amounts that differ", &self.amount_differs, |item| {
            let (file, ledger) = (Yuan(item.file_fen), Yuan(item.ledger_fen));
            format!(
                "row {}  {}  {file} in the file, {ledger} in the ledger",
                item.row, item.platform_order_id
            )
        })?;
        section(f, "Duplicates in the file", &self.duplicates, |item| {
            let amount = Yuan(item.amount_fen);
            format!(
                "row {}  {}  {amount}  first in row {}",
                item.row, item.platform_order_id, item.first_row
            )
        })?;
        section(
            f,
            "Refunded in the file, not in the ledger",
            &self.refunds,
            |item| {
                format!(
                    "row {}  {}  {}",
                    item.row,
                    item.platform_order_id,
                    Yuan(item.amount_fen)
                )
            },
        )
    }
}

fn section<T>(
    f: &mut Formatter<'_>,
    title: &str,
    items: &[T],
    line: impl Fn(&T) -> String,
) -> fmt::Result {
    if !items.is_empty() {
        writeln!(f, "\n{title}: {}", items.len())?;
    }
    items
        .iter()
        .try_for_each(|item| writeln!(f, "  {}", line(item)))
}

impl Display for Warning {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::TotalDiffers {
                row,
                total_fen,
                rows_fen,
            } => write!(
                f,
                "the total in row {row} is {}, but the rows above it add up to {}",
                Yuan(total_fen),
                Yuan(rows_fen)
            ),
            Self::RowsIgnored { first_row, count } => write!(
                f,
                "rows that name no order were ignored: {count}, starting with row {first_row}"
            ),
        }
    }
}

/// Unlike `Fen`, it can show a sum of any size or sign.
struct Yuan(i64);

impl Display for Yuan {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (sign, fen) = (if self.0 < 0 { "-" } else { "" }, self.0.unsigned_abs());
        write!(f, "{sign}¥{}.{:02}", fen / 100, fen % 100)
    }
}
