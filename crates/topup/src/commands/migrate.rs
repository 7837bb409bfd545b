use std::path::Path;
use std::process::ExitCode;

use anyhow::Context;
use topup_config::{Config, Secrets};
use topup_ledger::Ledger;

#[derive(clap::Args)]
pub struct Args {
    /// Copy a whole ledger into the configured database, which must be empty. The source is only read
    #[arg(long, value_name = "sqlite://FILE")]
    from: Option<String>,
}

pub async fn run(args: Args, path: &Path) -> anyhow::Result<ExitCode> {
    let _telemetry = topup_telemetry::init("topup-migrate")?;
    // Every game waits for the schema, so one game's bad file must not hold it up.
    let config = Config::load_good_games(path, &[Secrets::Database, Secrets::Nats])?;
    for bad in &config.bad_files {
        eprintln!("warning: {}", bad.error);
    }
    if let Some(from) = &args.from {
        super::copy::run(from, &config)
            .await
            .context("nothing was copied")?;
    }
    // Migrate the streams even if the database fails. A database outage is just when the inbox may need a higher limit.
    let streams = async {
        match &config.nats {
            Some(settings) => super::streams::migrate(settings).await,
            None => Ok(()),
        }
    };
    match tokio::join!(migrate_database(&config), streams) {
        (Err(database), Err(nats)) => anyhow::bail!("{database}; and {nats}"),
        (database, nats) => database.and(nats).map(|()| ExitCode::SUCCESS),
    }
}

async fn migrate_database(config: &Config) -> anyhow::Result<()> {
    let database = &config.database;
    let connect = || Ledger::create(database.url.expose(), database.max_connections);
    let ledger = connect().await?;
    match ledger.schema().migrate(&|step| eprintln!("{step}")).await? {
        0 => println!("The database is up to date."),
        count => println!("The database is up to date, after {count} migration(s)."),
    }
    // Reconnect. If another process migrated first, it has ended our connections, and the pool may not have noticed
    // yet.
    ledger.close().await?;
    let ledger = connect().await?;
    // Leave a new ledger empty, so that `--from` can still fill it. Each service records the channels when it starts
    // anyway.
    if ledger.schema().has_been_used().await? {
        crate::runtime::channels::note(&ledger, config).await?;
    }
    Ok(ledger.close().await?)
}
