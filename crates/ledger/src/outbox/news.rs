//! Wakes whoever waits for new events: in this process at once, and in others by PostgreSQL's `NOTIFY`.
//!
//! It is only a hint. Every reader also looks by itself, so a lost one costs a fraction of a second.

use std::sync::{Arc, Once};
use std::time::Duration;

use sea_orm::ConnectionTrait;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use sea_orm::sqlx::{self, Executor as _};
use tokio::sync::{Notify, watch};
use tokio::time::{sleep, timeout};

use crate::Ledger;
use crate::connect::ACQUIRE_TIMEOUT;
use crate::timed::Pool;

const CHANNEL: &str = "topup_outbox";
/// Under load, one `NOTIFY` stands for all the commits of this long.
const PACE: Duration = Duration::from_millis(5);
/// After this long without news, the listening connection has to show that it is alive.
const QUIET: Duration = Duration::from_secs(30);
const LISTEN_AGAIN_AFTER: Duration = Duration::from_secs(2);

pub(crate) struct Newsroom {
    here: watch::Sender<()>,
    for_others: Notify,
    /// Tells this process's own notifications from those of others.
    name: String,
    notifying: Once,
    listening: Once,
}

impl Default for Newsroom {
    fn default() -> Self {
        Self {
            here: watch::Sender::new(()),
            for_others: Notify::new(),
            name: rand::random::<u64>().to_string(),
            notifying: Once::new(),
            listening: Once::new(),
        }
    }
}

/// One reader's place in the news.
pub struct News(watch::Receiver<()>);

impl News {
    /// Like [`News::next`], without waiting.
    pub fn has_come(&mut self) -> bool {
        self.0.borrow_and_update().has_changed()
    }

    /// Returns once the outbox may have grown since the last return.
    pub async fn next(&mut self) {
        if self.0.changed().await.is_err() {
            std::future::pending().await
        }
    }
}

impl Ledger {
    /// On PostgreSQL, the first call opens one more connection, which the process keeps.
    pub fn news(&self) -> News {
        if let Some(server) = &self.postgres {
            self.newsroom.listening.call_once(|| {
                tokio::spawn(Arc::clone(&self.newsroom).listen(server.connect_options()));
            });
        }
        News(self.newsroom.here.subscribe())
    }

    /// Call it after the commit. Inside a transaction, `NOTIFY` would make every game's commits take turns.
    pub(crate) fn announce_events(&self) {
        self.newsroom.here.send_replace(());
        if let Some(server) = &self.postgres {
            self.newsroom.notifying.call_once(|| {
                tokio::spawn(Arc::clone(&self.newsroom).notify(Pool::new(server.writer.clone())));
            });
            self.newsroom.for_others.notify_one();
        }
    }
}

impl Newsroom {
    async fn notify(self: Arc<Self>, db: Pool) {
        let notify = format!("NOTIFY {CHANNEL}, '{}'", self.name);
        loop {
            self.for_others.notified().await;
            let _ = db.execute_unprepared(&notify).await;
            sleep(PACE).await;
        }
    }

    async fn listen(self: Arc<Self>, options: PgConnectOptions) {
        loop {
            if let Err(error) = self.listen_until_fault(options.clone()).await {
                tracing::debug!(%error, "not listening for new events; looking for them instead");
            }
            sleep(LISTEN_AGAIN_AFTER).await;
        }
    }

    async fn listen_until_fault(&self, options: PgConnectOptions) -> sqlx::Result<()> {
        let pool = PgPoolOptions::new()
            .max_connections(1)
            .acquire_timeout(ACQUIRE_TIMEOUT)
            .connect_lazy_with(options);
        let mut listener = PgListener::connect_with(&pool).await?;
        listener.eager_reconnect(false);
        let listen = format!("LISTEN {CHANNEL}");
        loop {
            // Repeating it changes nothing, so it also serves as the sign of life.
            let answer = listener.execute(sqlx::AssertSqlSafe(listen.clone()));
            let answer = timeout(ACQUIRE_TIMEOUT, answer).await;
            answer.map_err(|_| sqlx::Error::PoolTimedOut)??;
            while let Ok(heard) = timeout(QUIET, listener.try_recv()).await {
                match heard? {
                    Some(notification) if notification.payload() == self.name => {}
                    Some(_) => self.here.send_replace(()),
                    None => return Ok(()),
                }
            }
        }
    }
}
