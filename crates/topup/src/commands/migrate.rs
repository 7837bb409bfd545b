use std::path::Path;
use std::process::ExitCode;

use topup_config::Config;
use topup_ledger::Ledger;

pub async fn run(path: &Path) -> anyhow::Result<ExitCode> {
    let _telemetry = topup_telemetry::init("topup-migrate")?;
    let config = Config::load(path)?;
    // Neither waits for the other: the inbox most needs to grow while the database is down.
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
    let ledger = Ledger::create(
        config.database.url.expose(),
        config.database.max_connections,
    )
    .await?;
    match ledger.migrate().await? {
        0 => println!("The database is up to date."),
        count => println!("The database is up to date, after {count} migration(s)."),
    }
    Ok(ledger.close().await?)
}
