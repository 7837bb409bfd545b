//! `topup demo`

use std::process::ExitCode;

use anyhow::Context;

#[derive(clap::Args)]
pub struct Args {
    /// Buy on all five platforms, check the wallets, and exit with 0 or 1
    #[arg(long)]
    once: bool,
}

pub async fn run(args: Args) -> anyhow::Result<ExitCode> {
    let binary = std::env::current_exe().context("can't find the topup binary")?;
    topup_sandbox::demo::run(&binary, args.once).await?;
    Ok(ExitCode::SUCCESS)
}
