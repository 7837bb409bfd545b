//! The copying that `topup migrate --from` does first.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use topup_config::Config;
use topup_ledger::{CopyProgress, Ledger, LedgerFile};

pub async fn run(from: &str, config: &Config) -> anyhow::Result<()> {
    // The progress bar is drawn only on a terminal.
    let bar = ProgressBar::new(1)
        .with_style(ProgressStyle::with_template(
            "{msg:30} {wide_bar} {percent:>3}%  {eta} left",
        )?)
        .with_message("reading the source")
        .with_finish(ProgressFinish::AndClear);
    bar.tick();
    let source = LedgerFile::open(from).await?;
    let target = config.database.url.expose();
    anyhow::ensure!(
        !source.is_at(target),
        "database.url is the source itself: point it at the new, empty database"
    );
    let ledger = Ledger::create(target, 2).await?;
    let show = |progress: CopyProgress| {
        let verb = if progress.is_verifying {
            "verifying"
        } else {
            "copying"
        };
        bar.set_message(format!("{verb} {}", progress.table));
        bar.set_length(progress.total);
        bar.set_position(progress.done);
    };
    let copied = ledger.schema().copy_from(&source, show).await?;
    bar.finish_and_clear();
    // The rows are committed, so nothing from here on may be reported as a failed copy.
    let _ = ledger.close().await;
    let _ = super::print(|out| {
        for (table, rows) in &copied.tables {
            writeln!(out, "{rows:>12}  {table}")?;
        }
        let total: u64 = copied.tables.iter().map(|(_, rows)| rows).sum();
        writeln!(
            out,
            "Copied {total} rows, and verified each by reading it back."
        )
    });
    for table in &copied.left_out {
        eprintln!("warning: the source's table {table} is no part of a ledger, and was left out");
    }
    if source.is_open_elsewhere {
        eprintln!(
            "warning: another process has the source open; what it writes from now on is not in the copy"
        );
    }
    Ok(())
}
