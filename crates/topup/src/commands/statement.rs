use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use serde::Serialize;
use topup_config::{Config, Scope};
use topup_ledger::Ledger;
use topup_statement::{Applied, Day, Input, Options, Report, StatementError, Unit};

use super::verdict;

#[derive(clap::Args)]
pub struct Args {
    game: String,
    channel: String,
    /// CSV, TSV or XLSX
    file: PathBuf,
    /// The first Beijing day that the file covers, as 2026-12-01
    #[arg(long, value_name = "DAY")]
    from: Option<Day>,
    /// The last Beijing day that the file covers
    #[arg(long, value_name = "DAY")]
    to: Option<Day>,
    /// The heading of the column with the platform's order ids
    #[arg(long, value_name = "HEADING")]
    id_column: Option<String>,
    /// The heading of the column with the amounts
    #[arg(long, value_name = "HEADING")]
    amount_column: Option<String>,
    /// yuan or fen [default: what the file says, or else yuan]
    #[arg(long)]
    unit: Option<Unit>,
    /// The sheet to read, if several list orders
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// For text that is not UTF-8, GB18030 or UTF-16, such as big5
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// File the orders that are missing here as held payments. Nothing is granted.
    #[arg(long)]
    apply: bool,
}

#[derive(Serialize)]
struct Output {
    clean: bool,
    #[serde(flatten)]
    report: Report,
    applied: Option<Applied>,
}

pub async fn run(args: Args, config: &Path) -> anyhow::Result<ExitCode> {
    Ok(verdict::exit_code(compare(args, config).await))
}

async fn compare(args: Args, config: &Path) -> anyhow::Result<bool> {
    let config = Config::load(config)?;
    let Some((game, channel)) = config.channel(&args.game, &args.channel) else {
        match config.game(&args.game) {
            Some(game) => bail!(
                "{} has no channel {:?}, only {:?}",
                game.name,
                args.channel,
                game.channels.keys()
            ),
            None => bail!(
                "there is no game {:?}, only {:?}",
                args.game,
                config.games.keys()
            ),
        }
    };
    let ledger = Ledger::open(config.database.url.expose(), 2).await?;
    ledger.check_schema().await?;
    let ledger = ledger.scoped(Scope::All);

    let options = Options {
        from: args.from,
        to: args.to,
        id_column: args.id_column,
        amount_column: args.amount_column,
        unit: args.unit,
        sheet: args.sheet,
        encoding: args.encoding,
    };
    let report =
        match topup_statement::compare(&ledger, channel, Input::Path(args.file.clone()), &options)
            .await
        {
            Err(error @ (StatementError::Ledger(_) | StatementError::BackwardPeriod)) => {
                bail!(error)
            }
            result => result.with_context(|| args.file.display().to_string())?,
        };
    let mut output = Output {
        clean: report.is_clean(),
        report,
        applied: None,
    };
    if args.apply {
        let applied = topup_statement::apply(&ledger, game, channel, &output.report).await;
        output.applied = Some(applied.context("filing stopped part way, and is safe to repeat")?);
    }
    super::print(|out| write(out, &output, args.json))?;
    Ok(output.clean)
}

fn write(out: &mut dyn Write, output: &Output, json: bool) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    if json {
        serde_json::to_writer(&mut out, output)?;
        writeln!(out)?;
    } else {
        write!(out, "{}", output.report)?;
        if let Some(Applied {
            held,
            already_known,
            skipped,
        }) = output.applied
        {
            writeln!(
                out,
                "Filed as held payments: {held}. Known by now: {already_known}. Left out: {skipped}."
            )?;
        }
    }
    out.flush()
}
