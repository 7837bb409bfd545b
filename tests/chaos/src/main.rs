use std::{path::PathBuf, process::ExitCode, time::Duration};

use clap::Parser;
use topup_chaos::{Plan, Run};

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
    #[arg(long, default_value_t = 100)]
    faults: u32,
    /// The time over which payments and faults are spread
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    seconds: u64,
    /// Also fill the stores' disks, which are then kept in memory. Needs Linux and root
    #[arg(long)]
    full_disks: bool,
    /// Start on this older binary, and upgrade from it a third of the way through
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
        faults,
        seconds,
        full_disks,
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
    let seed = seed.unwrap_or_else(|| rand::random::<u32>().into());
    let run = Run::of(&Plan {
        binary,
        seed,
        payments,
        faults,
        length: Duration::from_secs(seconds),
        fills_disks: full_disks,
        upgrade_from,
    })
    .await?;
    if let Some(folder) = logs {
        run.save_logs(&folder)?;
    }
    let report = run.report().await;
    println!("{report}");
    Ok(if report.passed() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
