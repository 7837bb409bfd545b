//! Group commit for requests that arrive one by one. The requests for a game that arrive during one write are written
//! together in the next.
//!
//! So a request to an idle game is written at once, and a game whose rows are locked delays no other game.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

use crate::{LedgerError, Result};

const LARGEST_GROUP: usize = 500;

type Waiting<Item, Done> = Vec<(Item, oneshot::Sender<Result<Done>>)>;

/// A game is in the map for as long as a task is writing for it.
pub(crate) struct Groups<Item, Done>(Mutex<HashMap<String, Waiting<Item, Done>>>);

impl<Item, Done> Default for Groups<Item, Done> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<Item: Send + 'static, Done: Send + 'static> Groups<Item, Done> {
    /// Adds `item` to the game's next group. `write` writes a group, and returns one result for each item, in order.
    ///
    /// `None` means that the group failed, perhaps because of another item. The caller should then write its item
    /// alone.
    pub async fn join<F: Future<Output = Result<Vec<Done>>> + Send + 'static>(
        self: &Arc<Self>,
        game: &str,
        item: Item,
        write: impl Fn(Vec<Item>) -> F + Send + 'static,
    ) -> Result<Option<Done>> {
        let (done, result) = oneshot::channel();
        self.games()
            .entry(game.to_owned())
            .or_insert_with(|| {
                // The write runs in its own task, so that it goes on for the others if this caller is cancelled.
                tokio::spawn(Arc::clone(self).write_all(game.to_owned(), write));
                Vec::new()
            })
            .push((item, done));
        match result.await {
            Ok(result) => result.map(Some),
            Err(_) => Ok(None),
        }
    }

    async fn write_all<F: Future<Output = Result<Vec<Done>>>>(
        self: Arc<Self>,
        game: String,
        write: impl Fn(Vec<Item>) -> F,
    ) {
        while let Some(group) = self.next_group(&game) {
            let (items, waiters): (Vec<_>, Vec<_>) = group.into_iter().unzip();
            // Catch a panic, or the game would stay in the map with no task to write its requests.
            let written = std::panic::AssertUnwindSafe(write(items));
            match futures_util::FutureExt::catch_unwind(written).await {
                Ok(Ok(results)) => {
                    for (waiter, done) in waiters.into_iter().zip(results) {
                        let _ = waiter.send(Ok(done));
                    }
                }
                Ok(Err(error)) if is_outage(&error) => {
                    for waiter in waiters {
                        let _ = waiter.send(Err(error.clone()));
                    }
                }
                _ => {}
            }
        }
    }

    fn next_group(&self, game: &str) -> Option<Waiting<Item, Done>> {
        let mut games = self.games();
        let waiting = games.get_mut(game)?;
        waiting.retain(|(_, waiter)| !waiter.is_closed());
        if waiting.is_empty() {
            games.remove(game);
            return None;
        }
        Some(waiting.drain(..waiting.len().min(LARGEST_GROUP)).collect())
    }

    fn games(&self) -> MutexGuard<'_, HashMap<String, Waiting<Item, Done>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_outage(error: &LedgerError) -> bool {
    !error.is_caused_by_data() && !matches!(error, LedgerError::Locked)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use futures_util::future::join_all;
    use tokio::time::sleep;

    use super::*;

    /// Sends each item at its time in ms. A write takes 10 ms, and tells each item the size of its group.
    async fn sizes(arrivals: &[(u64, &'static str, i32)]) -> Vec<Result<Option<usize>>> {
        let groups = Arc::<Groups<i32, usize>>::default();
        let write = async |items: Vec<i32>| {
            sleep(Duration::from_millis(10)).await;
            match items.iter().min() {
                Some(-1) => Err(LedgerError::Overflow),
                Some(-2) => Err(LedgerError::TimedOut),
                Some(-3) => panic!("a bug"),
                _ => Ok(vec![items.len(); items.len()]),
            }
        };
        let send = async |&(at, game, item): &(u64, &str, i32)| {
            sleep(Duration::from_millis(at)).await;
            groups.join(game, item, write).await
        };
        let sizes = join_all(arrivals.iter().map(send)).await;
        assert!(groups.games().is_empty());
        sizes
    }

    #[tokio::test(start_paused = true)]
    async fn what_came_during_a_games_write_forms_its_next() {
        let arrivals = [
            (0, "a", 0),
            (1, "a", 0),
            (2, "b", 0),
            (3, "a", 0),
            (50, "a", 0),
        ];
        let sizes: Result<Vec<_>> = sizes(&arrivals).await.into_iter().collect();
        assert_eq!(sizes.unwrap(), [1, 2, 1, 2, 1].map(Some));
    }

    #[tokio::test(start_paused = true)]
    async fn only_an_outage_fails_the_others_of_a_group() {
        for (fault, is_shared) in [(-1, false), (-2, true), (-3, false)] {
            let sizes = sizes(&[(0, "a", 0), (1, "a", fault), (2, "a", 0), (15, "a", 0)]).await;
            match &sizes[2] {
                Ok(size) => assert_eq!((*size, is_shared), (None, false)),
                Err(_) => assert!(is_shared),
            }
            assert!(matches!(sizes[3], Ok(Some(1))));
        }
    }
}
