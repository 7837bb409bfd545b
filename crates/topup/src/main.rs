//! The payment and login gateway for games on Chinese platforms. This crate is arguments and wiring only.

mod cli;
mod commands;
mod runtime;

use std::process::ExitCode;

use clap::Parser;

#[tokio::main]
async fn main() -> ExitCode {
    cli::Cli::parse().run().await.unwrap_or_else(|error| {
        eprintln!("topup: {}", describe(&error));
        ExitCode::FAILURE
    })
}

/// The chain of causes, without those that an outer message already quotes.
fn describe(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}
