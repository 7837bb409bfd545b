use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{anyhow, bail};
use serde::Serialize;
use topup_config::{Config, Scope, Secrets, StatementLayout};
use topup_ledger::{Ledger, Signoff};
use topup_statement::{
    Applied, Bill, Compared, Day, Filing, Input, Options, Report, Spot, StatementError, Unit,
    parse_yuan,
};

use super::{named, verdict};

#[derive(clap::Args)]
pub struct Args {
    game: String,
    channel: String,
    /// CSV, TSV, XLSX, XLS, an HTML table or Excel 2003 XML, or a zip or gzip of one
    file: PathBuf,
    /// The first Beijing day that the file covers, as 2026-12-01
    #[arg(long, value_name = "DAY")]
    from: Option<Day>,
    /// The last Beijing day that the file covers
    #[arg(long, value_name = "DAY")]
    to: Option<Day>,
    /// The total of the file's paid orders on the platform's own bill, before or after refunds
    #[arg(long, value_name = "YUAN", value_parser = parse_yuan, allow_negative_numbers = true)]
    total: Option<i64>,
    /// The number of paid orders on that bill
    #[arg(long, value_name = "N")]
    count: Option<u32>,
    /// The heading of the column with the platform's order ids
    #[arg(long, value_name = "HEADING")]
    id_column: Option<String>,
    /// The heading of the column with the amounts
    #[arg(long, value_name = "HEADING")]
    amount_column: Option<String>,
    /// The heading of the column with the times of payment
    #[arg(long, value_name = "HEADING")]
    time_column: Option<String>,
    /// The heading of the column with the payers' ids on the platform
    #[arg(long, value_name = "HEADING")]
    player_column: Option<String>,
    /// yuan or fen [default: what the file says, or else yuan]
    #[arg(long)]
    unit: Option<Unit>,
    /// A status that means paid, as 1 or 支付状态=1; may be repeated. Any other then means unpaid, unless it names a refund
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    paid: Vec<String>,
    /// A status that means refunded, such as a code; may be repeated
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    refunded: Vec<String>,
    /// A column of statuses whose heading is not recognised; may be repeated
    #[arg(long, value_name = "HEADING")]
    status_column: Vec<String>,
    /// A column that does not bear on the payments; may be repeated
    #[arg(long, value_name = "HEADING")]
    ignore_column: Vec<String>,
    /// The first words of a harmless title or note; may be repeated
    #[arg(long, value_name = "TEXT")]
    ignore_note: Vec<String>,
    /// A row that is no payment, as 12 or SHEET:12; may be repeated
    #[arg(long, value_name = "ROW", value_delimiter = ',')]
    skip_row: Vec<Spot>,
    /// A sheet, or a file of an archive, to read if several list orders; may be repeated, and * stands for any text
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// For text that is not UTF-8, GB18030 or UTF-16, such as big5
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// File the orders that are missing here as held payments. Nothing is granted.
    #[arg(long)]
    apply: bool,
    /// File them even if the comparison looks wrong
    #[arg(long, requires = "apply")]
    force: bool,
    /// The day of those whose rows have no time
    #[arg(long, value_name = "DAY", requires = "apply")]
    paid_on: Option<Day>,
    /// Why they are filed, for the operators' log [default: the file's name]
    #[arg(long, value_name = "TEXT", requires = "apply")]
    reason: Option<String>,
}

#[derive(Serialize)]
struct Output {
    clean: bool,
    /// Its page in the console is `/statements/{id}`.
    comparison_id: i64,
    #[serde(flatten)]
    report: Report,
    applied: Option<Applied>,
}

pub async fn run(args: Args, config: &Path) -> anyhow::Result<ExitCode> {
    Ok(verdict::exit_code(compare(args, config).await))
}

async fn compare(args: Args, config: &Path) -> anyhow::Result<bool> {
    let config =
        Config::load_for_game(config, &[Secrets::Database, Secrets::Channels], &args.game)?;
    let (game, channel) = named::channel(&config, &args.game, &args.channel)?;
    let ledger = Ledger::open(config.database.url.expose(), 2).await?;
    ledger.check_schema().await?;
    let ledger = ledger.scoped(Scope::All);

    let signoff = signoff(&args);
    let options = Options {
        from: args.from,
        to: args.to,
        layout: StatementLayout {
            id_column: args.id_column,
            amount_column: args.amount_column,
            time_column: args.time_column,
            player_column: args.player_column,
            unit: args.unit,
            ignore_notes: args.ignore_note,
            status_columns: args.status_column,
            ignore_columns: args.ignore_column,
            paid: args.paid,
            refunded: args.refunded,
            sheets: args.sheet,
            encoding: args.encoding,
        },
        skip_rows: args.skip_row,
        bill: Bill {
            total_fen: args.total.map(i64::abs),
            count: args.count.map(i64::from),
        },
        bounds: None,
    };
    let name = args.file.display();
    let input =
        (Input::Path(args.file.clone()).lasting()).map_err(|error| anyhow!("{name}: {error}"))?;
    let report = match topup_statement::compare(&ledger, channel, input.clone(), &options).await {
        Err(StatementError::Unread(unread)) => bail!("{name}: {unread}"),
        result => result?,
    };
    let compared = Compared {
        channel,
        input,
        options: &options,
        report: &report,
    };
    let file_name = args.file.file_name().unwrap_or_default().to_string_lossy();
    let comparison =
        topup_statement::record(&ledger, &compared, &file_name, &signoff.operator, "").await?;
    let filing = Filing {
        ledger: &ledger,
        game,
        channel,
        comparison: &comparison,
        signoff: &signoff,
        force: args.force,
        paid_on: args.paid_on,
    };
    let filed = match args.apply {
        true => filing.all(&compared).await.map(Some),
        false => Ok(None),
    };
    let output = Output {
        clean: report.is_clean(),
        comparison_id: comparison.id,
        report,
        applied: *filed.as_ref().unwrap_or(&None),
    };
    super::print(|out| write(out, &output, args.json))?;
    filed?;
    Ok(output.clean)
}

fn signoff(args: &Args) -> Signoff {
    let file = args.file.file_name().unwrap_or_default().display();
    let forced = if args.force { " --force" } else { "" };
    named::signoff(
        args.reason.as_deref(),
        format!("topup statement {file} --apply{forced}"),
    )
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
            if held > 0 && output.report.layout.time_column.is_none() {
                writeln!(
                    out,
                    "The file has no times, so they count on --paid-on, or else on the period's last day or today."
                )?;
            }
        }
    }
    out.flush()
}
