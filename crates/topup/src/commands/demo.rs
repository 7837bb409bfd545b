//! `topup demo`

use std::process::ExitCode;

use anyhow::Context;
use topup_sandbox::demo::Receiver;
use url::Url;

#[derive(clap::Args)]
pub struct Args {
    /// Buy on all five platforms, check the wallets, and exit with 0 or 1
    #[arg(long)]
    once: bool,
    /// Send every event to your own receiver, and print the secret that signs them
    #[arg(long, value_name = "URL", value_parser = http_url)]
    webhook: Option<String>,
    /// Sign with this secret, whsec_ and then base64, in place of a fresh one
    #[arg(long, value_name = "SECRET", requires = "webhook")]
    webhook_secret: Option<String>,
}

fn http_url(text: &str) -> Result<String, &'static str> {
    let url = Url::parse(text).ok();
    let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
    url.map(Into::into)
        .ok_or("it must be a URL that begins with http:// or https://")
}

pub async fn run(args: Args) -> anyhow::Result<ExitCode> {
    let binary = std::env::current_exe().context("can't find the topup binary")?;
    let receiver = args
        .webhook
        .map(|url| Receiver::new(url, args.webhook_secret));
    topup_sandbox::demo::run(&binary, args.once, receiver.transpose()?).await?;
    Ok(ExitCode::SUCCESS)
}
