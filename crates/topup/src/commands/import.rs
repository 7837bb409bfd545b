use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use topup_config::{Config, Scope, Secrets};
use topup_import::{
    Balances, Import, Kind, Orders, Origin, Payments, Progress, RecordOptions, Stage,
};
use topup_ledger::Ledger;

use super::named;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Payments that the earlier system delivered, which topup must never grant
    ///
    /// Columns: platform_order_id, user_id, server_id, amount_yuan or amount_fen, and paid_at (Beijing time unless it
    /// says otherwise). Optionally order_id, product_id, coins and once.
    Payments(OfChannel),
    /// Orders that may still be paid
    ///
    /// Columns: order_id, player, amount_fen or amount_yuan, and product_id. Optionally product_name, server_id, role_id,
    /// role_name, coins and once.
    Orders(OfChannel),
    /// The coins that each wallet starts with
    ///
    /// Columns: player, server_id and coins.
    Balances {
        game: String,
        #[command(flatten)]
        file: File,
    },
}

#[derive(clap::Args)]
pub struct OfChannel {
    game: String,
    channel: String,
    #[command(flatten)]
    file: File,
}

#[derive(clap::Args)]
pub struct File {
    /// In any form that `topup statement` reads
    file: PathBuf,
    /// Check the file against the ledger, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// A column that does not matter, though it looks as if it might; may be repeated
    #[arg(long, value_name = "HEADING")]
    ignore_column: Vec<String>,
    /// A sheet, or a file of an archive, to read; may be repeated [default: all]
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// For text that is not UTF-8, GB18030 or UTF-16, such as big5
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// For the operators' log [default: the file's name]
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

pub async fn run(command: Command, config: &Path) -> anyhow::Result<ExitCode> {
    let (Command::Payments(OfChannel { game, file, .. })
    | Command::Orders(OfChannel { game, file, .. })
    | Command::Balances { game, file }) = &command;
    let config = Config::load_for_game(config, &[Secrets::Database, Secrets::Channels], game)?;
    let origin = |args: &OfChannel| {
        let (game, channel) = named::channel(&config, game, &args.channel)?;
        anyhow::Ok(Origin {
            game: game.clone(),
            channel: channel.clone(),
        })
    };
    match &command {
        Command::Payments(args) => import(Payments(origin(args)?), file, &config).await,
        Command::Orders(args) => import(Orders(origin(args)?), file, &config).await,
        Command::Balances { .. } => {
            import(Balances(named::game(&config, game)?.clone()), file, &config).await
        }
    }
}

async fn import(kind: impl Kind, args: &File, config: &Config) -> anyhow::Result<ExitCode> {
    let ledger = Ledger::open(config.database.url.expose(), 2).await?;
    ledger.check_schema().await?;
    // The progress bar is drawn only on a terminal.
    let bar = ProgressBar::no_length()
        .with_style(ProgressStyle::with_template(
            "{msg:9} {wide_bar} {human_pos} rows  {eta} left",
        )?)
        .with_finish(ProgressFinish::AndClear);
    let show = |progress: Progress| {
        bar.set_message(match progress.stage {
            Stage::Reading => "reading",
            Stage::Checking => "checking",
            Stage::Writing => "importing",
        });
        progress
            .rows
            .into_iter()
            .for_each(|rows| bar.set_length(rows));
        bar.set_position(progress.rows_done);
    };
    let import = Import {
        kind,
        ledger: &ledger.scoped(Scope::All),
        is_sqlite: config.database.is_sqlite(),
        options: RecordOptions {
            sheets: args.sheet.clone(),
            encoding: args.encoding.clone(),
            ignore_columns: args.ignore_column.clone(),
        },
        progress: &show,
    };
    let name = args.file.file_name().unwrap_or_default().display();
    let signoff = named::signoff(args.reason.as_deref(), format!("topup import {name}"));
    let report = import
        .run(&args.file, (!args.dry_run).then_some(&signoff))
        .await;
    bar.finish_and_clear();
    let report = report.with_context(|| args.file.display().to_string())?;
    if report.is_written || !report.has_faults() {
        super::print(|out| write!(out, "{report}"))?;
    }
    if report.has_faults() {
        bail!("{}: {}", args.file.display(), report.faults());
    }
    Ok(ExitCode::SUCCESS)
}
