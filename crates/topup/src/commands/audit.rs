use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use topup_config::{Config, Secrets};
use topup_ledger::{Ledger, Violation, Walk};

use super::verdict;

#[derive(clap::Args)]
pub struct Args {
    /// Print each broken invariant as a line of JSON, and nothing else
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args, config: &Path) -> anyhow::Result<ExitCode> {
    Ok(verdict::exit_code(audit(&args, config).await))
}

async fn audit(args: &Args, config: &Path) -> anyhow::Result<bool> {
    let config = Config::load_good_games(config, &[Secrets::Database])?;
    let ledger = Ledger::open(config.database.url.expose(), 2).await?;
    let walks = ledger.audit().walks().await?;

    // The progress bar is drawn only on a terminal.
    let span = |key: i64| key.max(0).cast_unsigned();
    let total = walks.iter().fold(0, |sum: u64, (_, highest)| {
        sum.saturating_add(span(*highest))
    });
    let progress = ProgressBar::new(total)
        .with_style(ProgressStyle::with_template(
            "{msg:20} {wide_bar} {percent:>3}%  {eta} left",
        )?)
        .with_finish(ProgressFinish::AndClear);

    let (mut rows, mut broken) = (BTreeMap::<&str, i64>::new(), 0);
    for (walk, highest) in &walks {
        progress.set_message(walk.name());
        let mut after = Walk::START;
        loop {
            let page = ledger.audit().page(walk, after).await?;
            for violation in &page.violations {
                progress.suspend(|| print(args, violation))?;
            }
            broken += page.violations.len();
            *rows.entry(walk.noun()).or_default() += page.rows;
            progress.inc(span(page.last_key.min(*highest)).saturating_sub(span(after)));
            // A busy ledger keeps growing, so stop one page past the highest key that it had at the start.
            if page.is_last || after >= *highest {
                break;
            }
            after = page.last_key;
        }
    }
    progress.finish_and_clear();

    if !args.json {
        let counts: Vec<_> = rows
            .iter()
            .map(|(noun, count)| format!("{noun}: {count}"))
            .collect();
        writeln!(io::stdout(), "Checked {}.", counts.join(", "))?;
        match broken {
            0 => writeln!(io::stdout(), "The books balance.")?,
            _ => writeln!(io::stdout(), "Broken invariants: {broken}.")?,
        }
    }
    Ok(broken == 0)
}

fn print(args: &Args, violation: &Violation) -> io::Result<()> {
    if args.json {
        writeln!(io::stdout(), "{}", serde_json::to_string(violation)?)
    } else {
        writeln!(io::stdout(), "{}", violation.detail())
    }
}
