//! PostgreSQL as a primary and a synchronous standby, which change places at each failover.

use std::{
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    time::Duration,
};

use tokio::time::sleep;
use topup_harness::{Instance, Postgres, Proxy, TestApp, eventually_within};

/// The standby finds the WAL that it missed, and finds it soon.
pub const SETTINGS: &[&str] = &["wal_keep_size=1GB", "wal_retrieve_retry_interval=200ms"];
/// Long enough for commits that the standby lacks to be acknowledged, if they don't wait for it.
const STANDBY_ABSENCE: Duration = Duration::from_secs(1);
const CATCH_UP: Duration = Duration::from_secs(600);

pub struct Database {
    /// The app's own server is the other one.
    pub second: Postgres,
    has_swapped: AtomicBool,
    /// The run's own way to the primary, which no fault cuts.
    link: Proxy,
    pub url: String,
}

impl Database {
    pub async fn start(app: &TestApp) -> Self {
        let (first, link) = (app.postgres(), Proxy::default());
        let address = link.forward(first.address()).await;
        let database = Self {
            second: first.start_standby(SETTINGS).await,
            has_swapped: false.into(),
            link,
            url: (app.database_url).replace(&first.address().to_string(), &address.to_string()),
        };
        wait_for_standbys(first, "*").await;
        database
    }

    pub fn primary<'a>(&'a self, app: &'a TestApp) -> &'a Postgres {
        self.primary_and_standby(app)[0]
    }

    pub fn primary_and_standby<'a>(&'a self, app: &'a TestApp) -> [&'a Postgres; 2] {
        let mut servers = [app.postgres(), &self.second];
        servers.rotate_left(self.has_swapped.load(SeqCst).into());
        servers
    }

    /// Loses the primary and its data, and promotes the standby after `delay`. The old primary becomes its standby.
    pub async fn fail_over(&self, app: &TestApp, delay: Duration) {
        let [old, new] = self.primary_and_standby(app);
        new.kill();
        sleep(STANDBY_ABSENCE).await;
        old.kill();
        sleep(delay).await;
        new.start().await;
        // As a failover manager does, it commits alone until it has a standby again.
        wait_for_standbys(new, "").await;
        new.promote().await;
        self.has_swapped.fetch_not(SeqCst);
        for link in app
            .instances()
            .iter()
            .map(Instance::database_link)
            .chain([&self.link])
        {
            link.redirect(new.address());
        }
        old.follow(new).await;
        wait_for_standbys(new, "*").await;
    }

    /// Makes the app's own server the primary, where its commands and its SQL expect it.
    pub async fn fail_back(&self, app: &TestApp) {
        if self.has_swapped.load(SeqCst) {
            self.fail_over(app, Duration::ZERO).await;
        }
    }
}

/// Sets which standbys commits wait for. With any, it returns once they have all that the server has.
pub async fn wait_for_standbys(server: &Postgres, names: &str) {
    server
        .psql(&format!(
            "ALTER SYSTEM SET synchronous_standby_names = '{names}'"
        ))
        .await;
    server.psql("SELECT pg_reload_conf()").await;
    if !names.is_empty() {
        let wait_until = async |condition: &str| {
            let found = format!("SELECT count(*) FROM pg_stat_replication WHERE {condition}");
            eventually_within(CATCH_UP, condition, async || {
                server.psql(&found).await == "1"
            })
            .await;
        };
        wait_until("sync_state = 'sync'").await;
        let position = server.psql("SELECT pg_current_wal_flush_lsn()").await;
        wait_until(&format!("flush_lsn >= '{position}'")).await;
    }
}
