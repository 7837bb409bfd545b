//! Measures topup beside a hand-written receiver. `docs/performance.md` has the method and the figures.
#![allow(clippy::float_arithmetic, reason = "rates and times, not money")]

mod baseline;
mod callbacks;
mod game;
mod import;
mod load;
mod results;
mod scenarios;
mod system;
mod trouble;
mod usage;

use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueEnum};
use topup_bench::growth;

use crate::scenarios::{Bench, Scenario};

/// For the baseline and topup alike. The defaults are 128 MB and 1 GB.
const SIZED_POSTGRES: &[&str] = &["shared_buffers=1GB", "max_wal_size=4GB"];

#[derive(Parser)]
#[command(args_override_self = true)]
struct Args {
    /// The topup binary to run
    #[arg(long)]
    binary: PathBuf,
    /// Run each scenario with this binary too, in alternating pairs, and give the median of the pairs' ratios
    #[arg(long)]
    against: Option<PathBuf>,
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..=20))]
    rounds: u32,
    /// Give PostgreSQL more memory and log than it has by default
    #[arg(long)]
    sized_postgres: bool,
    /// Leave them at their defaults, as without this flag
    #[arg(long, hide = true, conflicts_with = "sized_postgres")]
    default_postgres: bool,
    /// The scenarios to run [default: all]
    scenarios: Vec<Scenario>,
    #[command(subcommand)]
    other: Option<Other>,
}

#[derive(Subcommand)]
enum Other {
    /// Count the buffers that each page, route and job reads on a large ledger and on a tenth of it
    Growth {
        /// In the large ledger, in thousands
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(i64).range(20..=10_000))]
        payments: i64,
    },
}

// One thread, so that the load generator takes at most one core from what it measures.
#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let Args {
        binary,
        against,
        rounds,
        sized_postgres,
        mut scenarios,
        other,
        ..
    } = Args::parse();
    anyhow::ensure!(
        binary.is_file(),
        "there is no binary at {}",
        binary.display()
    );
    if let Some(Other::Growth { payments }) = other {
        let comparison = growth::compare(&binary, growth::Size::full(payments * 1000)).await?;
        println!("{comparison}");
        return comparison.verdict();
    }
    if scenarios.is_empty() {
        scenarios = Scenario::value_variants().to_vec();
    }
    let settings = if sized_postgres { SIZED_POSTGRES } else { &[] };
    let binaries = std::iter::once(binary).chain(against);
    let mut benches = Vec::from_iter(binaries.map(|binary| Bench::new(binary, settings)));
    // Round by round, so that a slow spell of the machine does not fall on one scenario.
    for round in 1..=rounds {
        for &scenario in &scenarios {
            let mut pair = Vec::from_iter(&mut benches);
            if round % 2 == 0 {
                pair.reverse();
            }
            for bench in pair {
                eprintln!(
                    "round {round} of {rounds}: {scenario:?}, {}",
                    bench.binary.display()
                );
                // Or the disk is still busy with the last scenario's files.
                std::process::Command::new("sync").status()?;
                bench.run(scenario).await?;
            }
        }
    }
    let other = benches.get(1).map(|other| &other.results);
    println!("{}", benches[0].results.table(other));
    Ok(())
}
