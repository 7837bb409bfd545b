//! Wakes long polls. However many are waiting, one task asks the database, and only while any is.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use topup_ledger::{Ledger, News};

/// Finds the events whose announcement was lost.
const INTERVAL: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Watcher {
    waiters: Arc<Waiters>,
    shutdown: CancellationToken,
}

#[derive(Default)]
struct Waiters {
    /// The last sequence of each game that somebody is waiting on.
    games: Mutex<HashMap<String, watch::Sender<i64>>>,
    arrived: Notify,
}

trait Outbox {
    async fn last_sequences(&mut self) -> Option<HashMap<String, i64>>;
    async fn may_have_grown(&mut self);
}

/// It listens only from the first long poll on, as that takes a connection.
impl Outbox for (Ledger, Option<News>) {
    async fn last_sequences(&mut self) -> Option<HashMap<String, i64>> {
        self.0.relay().last_sequences().await.ok()
    }

    async fn may_have_grown(&mut self) {
        self.1.get_or_insert_with(|| self.0.news()).next().await;
    }
}

impl Watcher {
    pub fn start(ledger: Ledger, shutdown: CancellationToken) -> Self {
        let waiters = Arc::<Waiters>::default();
        let watching = Arc::clone(&waiters).watch((ledger, None));
        tokio::spawn(shutdown.clone().run_until_cancelled_owned(watching));
        Self { waiters, shutdown }
    }

    /// Returns when `game` has an event above `after`, when `wait` is up, or on shutdown.
    pub async fn wait(&self, game: &str, after: i64, wait: Duration) {
        let news = timeout(wait, self.waiters.pass(game, after));
        self.shutdown.run_until_cancelled(news).await;
    }
}

impl Waiters {
    fn games(&self) -> MutexGuard<'_, HashMap<String, watch::Sender<i64>>> {
        self.games.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn pass(&self, game: &str, after: i64) {
        let mut last = self.games().entry(game.to_owned()).or_default().subscribe();
        self.arrived.notify_one();
        // A sender with receivers is never dropped, so this can't fail.
        let _ = last.wait_for(|&last| last > after).await;
    }

    /// A failed read wakes nobody: each waiter reports the outage when its own time is up.
    async fn watch(self: Arc<Self>, mut outbox: impl Outbox) {
        loop {
            self.games().retain(|_, waiting| !waiting.is_closed());
            if self.games().is_empty() {
                self.arrived.notified().await;
                continue;
            }
            for (game, sequence) in outbox.last_sequences().await.unwrap_or_default() {
                if let Some(waiting) = self.games().get(&game) {
                    waiting.send_if_modified(|last| std::mem::replace(last, sequence) != sequence);
                }
            }
            let _ = timeout(INTERVAL, outbox.may_have_grown()).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use tokio::task::JoinSet;
    use tokio::time::sleep;

    use super::*;

    /// Has one more event at each read, and announces none.
    impl Outbox for &Cell<i64> {
        async fn last_sequences(&mut self) -> Option<HashMap<String, i64>> {
            self.set(self.get() + 1);
            Some([("dragon".into(), self.get())].into())
        }

        async fn may_have_grown(&mut self) {
            std::future::pending().await
        }
    }

    #[tokio::test]
    async fn waiters_share_each_read_and_nobody_waiting_costs_none() {
        let waiters = Arc::<Waiters>::default();
        let reads = Cell::new(0);
        let watching = Arc::clone(&waiters).watch(&reads);
        let waiting = async {
            let mut polls = JoinSet::new();
            for waiters in std::iter::repeat_n(waiters, 500) {
                polls.spawn(async move { waiters.pass("dragon", 2).await });
            }
            polls.join_all().await;
            sleep(INTERVAL * 2).await;
            let settled = reads.get();
            sleep(INTERVAL * 3).await;
            assert_eq!(reads.get(), settled);
            assert!((3..20).contains(&settled), "{settled} reads");
        };
        tokio::select! {
            () = watching => panic!("the watcher stopped"),
            () = waiting => {}
        }
    }
}
