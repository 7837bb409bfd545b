//! The payment and login gateway for games on Chinese platforms. This crate is arguments and wiring only.

mod cli;
mod commands;
mod runtime;

use std::process::ExitCode;

use clap::Parser;

/// With the C library's allocator, allocation takes about a quarter of ingress's and the worker's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    run(cli::Cli::parse()).unwrap_or_else(|error| {
        eprintln!("topup: {}", describe(&error));
        ExitCode::FAILURE
    })
}

fn run(cli: cli::Cli) -> anyhow::Result<ExitCode> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    // Ingress and the worker mostly wait for a store, so they get half of the cores. More threads would mostly spend
    // their time waking each other.
    if cli.is_ingress_or_worker() && std::env::var_os("TOKIO_WORKER_THREADS").is_none() {
        runtime.worker_threads(
            std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2)),
        );
    }
    runtime.enable_all().build()?.block_on(cli.run())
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
