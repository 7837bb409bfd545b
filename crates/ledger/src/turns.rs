//! Keeps a game whose rows are locked from using up the connections that other games need.
//!
//! PostgreSQL ends every wait for a lock after [`LOCK_WAIT`], so a blocked write soon gives up its connection and its
//! own locks. The write then waits in a queue here, which takes no connection, and tries again.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep, timeout_at};

use crate::{ActionError, Ledger, LedgerError, Result};

/// The `lock_timeout` of the connections that write.
pub(crate) const LOCK_WAIT: Duration = Duration::from_millis(250);
/// How long a write keeps trying. This is longer than PostgreSQL lets a frozen process keep its locks.
const PATIENCE: Duration = Duration::from_secs(15);

/// A queue for each name, from which a fixed number may go ahead at once.
pub(crate) struct Turns {
    at_once: usize,
    queues: Mutex<HashMap<String, Weak<Semaphore>>>,
}

impl Turns {
    pub fn new(at_once: usize) -> Self {
        let queues = Mutex::default();
        Self { at_once, queues }
    }

    /// Waits for a turn, which lasts until the result is dropped.
    pub async fn take(&self, name: &str) -> Result<OwnedSemaphorePermit> {
        self.take_by(name, Instant::now() + PATIENCE).await
    }

    /// Like `take`, with no time limit. For background work whose turns may last minutes.
    pub async fn take_whenever(&self, name: &str) -> Result<OwnedSemaphorePermit> {
        let turn = self.queue(name).acquire_owned().await;
        turn.map_err(|_| LedgerError::Locked)
    }

    async fn take_by(&self, name: &str, deadline: Instant) -> Result<OwnedSemaphorePermit> {
        let turn = timeout_at(deadline, self.take_whenever(name)).await;
        turn.unwrap_or(Err(LedgerError::Locked))
    }

    fn queue(&self, name: &str) -> Arc<Semaphore> {
        let mut queues = self.queues.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(queue) = queues.get(name).and_then(Weak::upgrade) {
            return queue;
        }
        queues.retain(|_, queue| queue.strong_count() > 0);
        let queue = Arc::new(Semaphore::new(self.at_once));
        queues.insert(name.to_owned(), Arc::downgrade(&queue));
        queue
    }
}

/// An error that may only mean that a lock was busy, so that the write can be tried again.
pub(crate) trait MayBeLocked: From<LedgerError> {
    fn is_locked(&self) -> bool;
}

impl MayBeLocked for LedgerError {
    fn is_locked(&self) -> bool {
        matches!(self, Self::Locked)
    }
}

impl MayBeLocked for ActionError {
    fn is_locked(&self) -> bool {
        matches!(self, Self::Ledger(LedgerError::Locked))
    }
}

impl Ledger {
    /// Runs `write` within the game's share of the connections, and retries it while the game's rows are locked.
    /// `write` must not call `in_turn` itself, or it may wait for its own turn to end.
    pub(crate) async fn in_turn<T, E: MayBeLocked, F: Future<Output = Result<T, E>>>(
        &self,
        game: &str,
        write: impl Fn() -> F,
    ) -> Result<T, E> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let _turn = self.game_turns.take_by(game, deadline).await?;
            match write().await {
                Err(error) if error.is_locked() && Instant::now() < deadline => {}
                result => return result,
            }
            // Keep the turn while sleeping, so that the freed connection goes to another game and not to this game's
            // next write.
            sleep(LOCK_WAIT).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_name_waits_only_for_itself_and_is_forgotten_when_idle() {
        let turns = Turns::new(2);
        let taken = (turns.take("dragon").await, turns.take("dragon").await);
        assert!(taken.0.is_ok() && taken.1.is_ok());
        assert!(turns.take("dragon").await.unwrap_err().is_locked());
        assert!(turns.take("tiger").await.is_ok());

        drop(taken);
        let _turn = turns.take("phoenix").await.unwrap();
        assert_eq!(turns.queues.lock().unwrap().len(), 1);
    }
}
