//! The report as a terminal shows it.

use std::fmt::{self, Display, Formatter};

use topup_ledger::{ActiveEnum, BEIJING_OFFSET_MS, rfc3339};

use crate::{Refund, Report, Warning};

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let layout = &self.layout;
        writeln!(
            f,
            "{}/{}: {} rows, with ids from {:?} and amounts from {:?}, in {}",
            self.game, self.channel, self.rows, layout.id_column, layout.amount_column, layout.unit
        )?;
        self.reading(f)?;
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
            writeln!(f, "Warning: {}", describe(warning))?;
        }
        for doubt in &self.doubts {
            writeln!(f, "This comparison looks wrong: {doubt}.")?;
        }
        if self.is_clean() {
            writeln!(f, "The file and the ledger agree.")?;
        }
        Ok(())
    }
}

impl Report {
    fn reading(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let (Some(sheet), left @ [_, ..]) = (&self.layout.sheet, &*self.layout.sheets_left) {
            writeln!(
                f,
                "Read {sheet:?}. Left out, as hidden or with no orders: {left:?}."
            )?;
        }
        for statuses in self.statuses.chunk_by(|a, b| a.column == b.column) {
            let counts = statuses.iter().map(|status| {
                format!(
                    "{:?} {} ({} paid)",
                    status.value, status.rows, status.paid_rows
                )
            });
            let (column, counts) = (&statuses[0].column, Vec::from_iter(counts).join(", "));
            writeln!(f, "Rows by {column:?}: {counts}")?;
        }
        Ok(())
    }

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
        let refund = |item: &Refund| {
            let amount = item.amount_fen.map(|fen| Yuan(fen).to_string());
            let amount = amount.unwrap_or_else(|| "an amount that the file does not give".into());
            let recorded = match item.recorded_fen {
                0 => String::new(),
                fen => format!(", of which the ledger has {}", Yuan(fen)),
            };
            format!(
                "row {}  {}  {amount}{recorded}",
                item.row, item.platform_order_id
            )
        };
        section(
            f,
            "Refunded in the file, not in the ledger",
            &self.refunds,
            refund,
        )?;
        let title = "Refunds in the file of payments that neither side has";
        section(f, title, &self.unmatched_refunds, refund)?;

        let title = "Paid in the file, rejected or reversed in the ledger";
        section(f, title, &self.reversed_here, |item| {
            let (paid, reversed) = (Yuan(item.amount_fen), Yuan(item.reversed_fen));
            let (id, status) = (&item.platform_order_id, item.status.to_value());
            format!(
                "row {}  {id}  {paid}  {status}, with {reversed} given up",
                item.row
            )
        })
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

fn describe(warning: &Warning) -> String {
    match *warning {
        Warning::TotalDiffers {
            row,
            total_fen,
            rows_fen,
        } => format!(
            "the total in row {row} is {}, but its rows add up to {}, so rows may be missing. \
             If it is a total of something else, give --skip-row {row}",
            Yuan(total_fen),
            Yuan(rows_fen)
        ),
        Warning::RowsIgnored { first_row, count } => {
            format!("rows that name no order were ignored: {count}, starting with row {first_row}")
        }
        Warning::RowsSkipped { first_row, count } => {
            format!("rows were skipped as asked: {count}, starting with row {first_row}")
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
