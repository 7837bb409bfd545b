//! Gives each game a task of its own, so that a job's round never waits for a slow one.

use std::collections::HashMap;

use tokio_util::task::AbortOnDropHandle;

use crate::job::Result;

/// The tasks end when this is dropped.
#[derive(Default)]
pub(crate) struct Lanes(HashMap<String, AbortOnDropHandle<()>>);

impl Lanes {
    /// Starts `work` for each of `games` that has finished its work of earlier rounds.
    pub fn start<F>(&mut self, job: &'static str, games: Vec<String>, work: impl Fn(String) -> F)
    where
        F: Future<Output = Result> + Send + 'static,
    {
        self.0.retain(|_, task| !task.is_finished());
        for game in games {
            self.0.entry(game.clone()).or_insert_with(|| {
                let work = work(game.clone());
                AbortOnDropHandle::new(tokio::spawn(async move {
                    if let Err(error) = work.await {
                        tracing::warn!(job, game, %error, "a job failed for one game, and will keep trying");
                    }
                }))
            });
        }
    }
}
