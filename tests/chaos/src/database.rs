//! PostgreSQL as a primary and a synchronous standby, which change places at each failover.

use std::{
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    time::Duration,
};

use tokio::time::sleep;
use topup_harness::{Instance, Postgres, Proxy, TestApp, eventually_within};

pub const SETTINGS: &[&str] = &[
    // The standby finds the WAL that it missed, and finds it soon.
    "wal_keep_size=512MB",
    "wal_retrieve_retry_interval=200ms",
    // Recovery after a kill stays short.
    "checkpoint_timeout=30s",
    "shared_buffers=256MB",
];
/// Long enough for commits that the standby lacks to be acknowledged, if they don't wait for it.
const STANDBY_ABSENCE: Duration = Duration::from_secs(1);
const CATCH_UP: Duration = Duration::from_secs(600);

pub struct Database {
    /// The app's own server is the other one.
    pub second: Postgres,
    is_synchronous: bool,
    has_swapped: AtomicBool,
    /// The run's own way to the primary, which no fault cuts.
    link: Proxy,
}

impl Database {
    /// Adds the standby, and makes the app's own commands and SQL follow the primary.
    pub async fn start(app: &mut TestApp, is_synchronous: bool) -> Self {
        let (first, link) = (app.postgres().address(), Proxy::default());
        let address = link.forward(first).await;
        app.database_url = (app.database_url).replace(&first.to_string(), &address.to_string());
        app.reconfigure(&format!("database.url = '{}'", app.database_url));
        Self {
            second: app.postgres().start_standby(SETTINGS).await,
            is_synchronous,
            has_swapped: false.into(),
            link,
        }
    }

    pub fn primary<'a>(&'a self, app: &'a TestApp) -> &'a Postgres {
        self.primary_and_standby(app)[0]
    }

    fn primary_and_standby<'a>(&'a self, app: &'a TestApp) -> [&'a Postgres; 2] {
        let mut servers = [app.postgres(), &self.second];
        servers.rotate_left(self.has_swapped.load(SeqCst).into());
        servers
    }

    /// Loses the primary and its data, and promotes the standby after `delay`. The old primary becomes its standby.
    pub async fn fail_over(&self, app: &TestApp, delay: Duration) {
        let [old, new] = self.primary_and_standby(app);
        set(new, "primary_conninfo", "").await;
        sleep(STANDBY_ABSENCE).await;
        old.kill();
        sleep(delay).await;
        // As a failover manager does, it commits alone until it has a standby again.
        set(new, "synchronous_standby_names", "").await;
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
    }

    /// Makes commits wait for the standby, and returns once it has all that the primary has.
    ///
    /// After a crash PostgreSQL shows commits that its standby lacks, so a failover before then is not a synchronous one.
    pub async fn synchronize(&self, app: &TestApp) {
        let primary = self.primary(app);
        let wait_until = async |condition: &str| {
            let found = format!("SELECT count(*) FROM pg_stat_replication WHERE {condition}");
            eventually_within(CATCH_UP, condition, async || {
                primary.psql(&found).await == "1"
            })
            .await;
        };
        // Commits would stall for as long as a standby that is far behind needs.
        wait_until("state = 'streaming'").await;
        if self.is_synchronous {
            set(primary, "synchronous_standby_names", "*").await;
            wait_until("sync_state = 'sync'").await;
        }
        let position = primary.psql("SELECT pg_current_wal_flush_lsn()").await;
        wait_until(&format!("flush_lsn >= '{position}'")).await;
    }

    /// From now on it is topup that must make its commits wait for the standby. Version 0.1.0 does not.
    pub async fn weaken_default_commit(&self, app: &TestApp) {
        let weaken = "ALTER ROLE topup SET synchronous_commit = local";
        self.primary(app).psql(weaken).await;
    }
}

async fn set(server: &Postgres, name: &str, value: &str) {
    server
        .psql(&format!("ALTER SYSTEM SET {name} = '{value}'"))
        .await;
    server.psql("SELECT pg_reload_conf()").await;
}
