use std::{path::PathBuf, process::ExitCode, time::Duration};

use anyhow::Context;
use clap::Parser;
use topup_chaos::{Plan, Run, enter_mount_namespace};

/// Pays through real topup processes while killing, pausing and cutting off each part.
#[derive(Parser)]
#[command(args_override_self = true)]
struct Args {
    /// The topup binary to run
    #[arg(long)]
    binary: PathBuf,
    /// Fixes the payments and the faults [default: random]
    #[arg(long)]
    seed: Option<u64>,
    #[arg(long, default_value_t = 200_000, value_parser = clap::value_parser!(u32).range(1..))]
    payments: u32,
    /// How many of the payments an operator corrects [default: one in 200]
    #[arg(long)]
    corrections: Option<u32>,
    #[arg(long, default_value_t = 100)]
    faults: u32,
    /// The time over which payments and faults are spread
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    seconds: u64,
    /// Also fill the stores' disks, which are then kept in memory. Needs Linux
    #[arg(long)]
    full_disks: bool,
    /// Make the standby asynchronous, to see the checker find what failovers then lose
    #[arg(long)]
    async_standby: bool,
    /// Start on this older binary, and upgrade from it a tenth of the way through
    #[arg(long, value_name = "BINARY")]
    upgrade_from: Option<PathBuf>,
    /// A folder to copy every process's log to
    #[arg(long)]
    logs: Option<PathBuf>,
}

#[tokio::main]
async fn main() -> anyhow::Result<ExitCode> {
    let Args {
        binary,
        seed,
        payments,
        corrections,
        faults,
        seconds,
        full_disks,
        async_standby,
        upgrade_from,
        logs,
    } = Args::parse();
    for binary in [&binary].into_iter().chain(&upgrade_from) {
        anyhow::ensure!(
            binary.is_file(),
            "there is no binary at {}",
            binary.display()
        );
    }
    if full_disks {
        enter_mount_namespace().context("--full-disks needs Linux and its `unshare`")?;
    }
    let seed = seed.unwrap_or_else(|| rand::random::<u32>().into());
    let run = Run::start(Plan {
        binary,
        seed,
        payments,
        corrections: corrections.unwrap_or(payments / 200),
        faults,
        length: Duration::from_secs(seconds),
        fills_disks: full_disks,
        async_standby,
        upgrade_from,
    })
    .await?;
    let record = run.play().await?;
    if let Some(folder) = logs {
        run.save_logs(&folder)?;
    }
    eprintln!("checking the books");
    let report = run.report(&record).await;
    println!("{report}");
    Ok(if report.passed() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
