//! The report as a terminal shows it.

use std::fmt::{self, Display, Formatter};

use topup_ledger::{ActiveEnum, BEIJING_OFFSET_MS, rfc3339};

use crate::{Doubt, Proof, Refund, Report, Spot, Warning};

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let layout = &self.layout;
        writeln!(
            f,
            "{}/{}: {} rows, with ids from {:?} and amounts from {:?}, in {}",
            self.game, self.channel, self.rows, layout.id_column, layout.amount_column, layout.unit
        )?;
        self.reading(f)?;
        for doubt in &self.doubts {
            writeln!(f, "This comparison looks wrong: {doubt}.")?;
        }
        self.differences(f)?;
        writeln!(
            f,
            "\nMatched: {} ({})",
            self.matched,
            Yuan(self.matched_fen)
        )?;
        if self.matched_held > 0 {
            writeln!(
                f,
                "Of those, held for an operator, and no revenue until granted: {}",
                self.matched_held
            )?;
        }
        for held in &self.held {
            writeln!(
                f,
                "  {}  {}  {}",
                held.at,
                held.platform_order_id,
                Yuan(held.amount_fen)
            )?;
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
        self.wholeness(f)?;
        if self.is_clean() {
            writeln!(f, "The file and the ledger agree.")?;
        }
        Ok(())
    }
}

impl Report {
    fn wholeness(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let proof = |proof: &Proof| match proof {
            Proof::Count { at, count } => format!("the count of {count} {}", source(at)),
            Proof::Total { at, total_fen } => {
                format!("the total of {} {}", Yuan(*total_fen), source(at))
            }
        };
        if self.proved_whole {
            let proofs = Vec::from_iter(self.proofs.iter().map(proof));
            writeln!(f, "The file is proved whole by {}.", proofs.join(", and "))
        } else if self.warnings.iter().any(Warning::is_difference) {
            writeln!(
                f,
                "The file is not proved whole: rows may be missing. If a title or a note is about something else, give its first words with --ignore-note."
            )
        } else {
            writeln!(
                f,
                "The file is not proved whole, since it states no count or total that settles it. Give the platform's with --count or --total."
            )
        }
    }

    fn reading(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let layout = &self.layout;
        if layout.sheets.len() + layout.sheets_left.len() > 1 {
            writeln!(f, "Sheets or files read: {:?}", layout.sheets)?;
        }
        for (title, names) in [
            ("Sheets or files", &layout.sheets_left),
            ("Columns", &layout.columns_left),
        ] {
            if !names.is_empty() {
                writeln!(f, "{title} left out: {names:?}")?;
            }
        }
        for (what, column) in [
            ("Times", &layout.time_column),
            ("Players", &layout.player_column),
        ] {
            if let Some(column) = column {
                writeln!(f, "{what} from {column:?}")?;
            }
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
                "{}  {}  {}{note}",
                item.at,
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

        // With the wrong unit, every order differs.
        let is_hundredfold = |doubt: &Doubt| matches!(doubt, Doubt::Hundredfold { .. });
        let shown = if self.doubts.iter().any(is_hundredfold) {
            3
        } else {
            usize::MAX
        };
        let differing = &self.amount_differs[..self.amount_differs.len().min(shown)];
        let title = match self.amount_differs.len() {
            all if all > shown => format!("Amounts that differ, of {all} in all"),
            _ => "Amounts that differ".to_owned(),
        };
        section(f, &title, differing, |item| {
            let (file, ledger) = (Yuan(item.file_fen), Yuan(item.ledger_fen));
            format!(
                "{}  {}  {file} in the file, {ledger} in the ledger",
                item.at, item.platform_order_id
            )
        })?;
        section(f, "Duplicates in the file", &self.duplicates, |item| {
            let amount = Yuan(item.amount_fen);
            format!(
                "{}  {}  {amount}  first in {}",
                item.at,
                item.platform_order_id,
                Spot {
                    sheet: item.first_sheet.clone(),
                    row: item.first_row
                }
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
                "{}  {}  {amount}{recorded}",
                item.at, item.platform_order_id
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

        let title = "Refunded in the ledger within the period, not in the file";
        section(f, title, &self.refunds_missing_there, |item| {
            format!("{}  {}", item.platform_order_id, Yuan(item.amount_fen))
        })?;

        let title = "Paid in the file, rejected or reversed in the ledger";
        section(f, title, &self.reversed_here, |item| {
            let (paid, reversed) = (Yuan(item.amount_fen), Yuan(item.reversed_fen));
            let (id, status) = (&item.platform_order_id, item.status.to_value());
            format!(
                "{}  {id}  {paid}  {status}, with {reversed} given up",
                item.at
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

fn source(at: &Option<Spot>) -> String {
    at.as_ref()
        .map_or("on the bill".into(), |at| format!("in {at}"))
}

fn describe(warning: &Warning) -> String {
    match warning {
        Warning::TotalDiffers {
            at,
            total_fen,
            rows_fen,
        } => format!(
            "the total {} is {}, but the {}rows add up to {}",
            source(at),
            Yuan(*total_fen),
            if at.is_none() { "paid " } else { "" },
            Yuan(*rows_fen)
        ),
        Warning::CountDiffers { at, count, rows } => {
            let paid = if at.is_none() { " that were paid" } else { "" };
            format!(
                "the count {} is {count}, but there are {rows} rows{paid}",
                source(at)
            )
        }
        Warning::PagesMissing { at, pages, found } => {
            format!("{at} tells of {pages} pages, but the file has {found} of them")
        }
        Warning::LimitReached { at, limit } => {
            format!("{at} says that the export stops at {limit} rows, and it has that many")
        }
        Warning::NumberMissing { at, number } => format!(
            "the rows are numbered, and {number} is missing before {at}. If the numbers may have gaps, give their column with --ignore-column"
        ),
        Warning::FigureUnchecked { at } => {
            format!(
                "a figure in {at} is rounded or about only some of the rows, so it proves nothing"
            )
        }
        Warning::FigureAmbiguous { at } => format!(
            "a figure in {at} fits only if it takes in unpaid or refunded orders, which could stand in for a missing one"
        ),
        Warning::TimesInFuture { first, count } => {
            format!("times after today were not read: {count}, starting with {first}")
        }
        Warning::ZoneUnknown { at } => {
            format!("{at} leaves the time zone in doubt, so no times were read")
        }
        Warning::RowsIgnored { first, count } => {
            format!("rows that name no order were ignored: {count}, starting with {first}")
        }
        Warning::RowsSkipped {
            first,
            count,
            amount_fen,
        } => format!(
            "rows were skipped as asked: {count}, with {}, starting with {first}",
            Yuan(*amount_fen)
        ),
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
