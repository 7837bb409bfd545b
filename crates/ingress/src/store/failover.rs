//! JetStream first, and the database while JetStream is down or full.

use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::time::{sleep, timeout};
use topup_ledger::Ledger;
use topup_messages::InboxMessage;
use topup_queue::Queue;
use topup_telemetry::metrics;

use super::{Store, StoreError};

/// How long to wait for one store before also trying the other. It is short enough that the second can still meet a
/// platform's 2-second deadline.
const PATIENCE: Duration = Duration::from_millis(400);
const PROBE_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct Failover {
    queue: Queue,
    ledger: Ledger,
    /// Whether the database is asked first.
    direct: AtomicBool,
}

impl Failover {
    pub fn new(queue: Queue, ledger: Ledger) -> Self {
        Self {
            queue,
            ledger,
            direct: AtomicBool::new(false),
        }
    }

    /// Probes JetStream, and switches back to it once it can take messages. That way no callback is delayed to find
    /// out.
    pub async fn watch_for_recovery(&self) {
        loop {
            sleep(PROBE_INTERVAL).await;
            if self.direct.load(Ordering::Relaxed)
                && self
                    .queue
                    .inbox_state()
                    .await
                    .is_ok_and(|inbox| !inbox.is_nearly_full)
            {
                self.set_direct(false);
            }
        }
    }

    fn set_direct(&self, direct: bool) {
        if self.direct.swap(direct, Ordering::Relaxed) == direct {
            return;
        }
        metrics::DIRECT_SETTLING.set(direct.into());
        if direct {
            tracing::warn!(
                "JetStream is down, slow or full: settling callbacks directly in the database"
            );
        } else {
            tracing::info!("queueing callbacks in JetStream again");
        }
    }
}

impl Store for Failover {
    async fn store(&self, group: &InboxMessage) -> Result<(), StoreError> {
        let (queued, settled) = (self.queue.store(group), Box::pin(self.ledger.store(group)));
        let direct = self.direct.load(Ordering::Relaxed);
        let winner = if direct {
            hedge(settled, queued).await?
        } else {
            hedge(queued, settled).await?
        };
        if winner == Winner::Second {
            self.set_direct(!direct);
        }
        Ok(())
    }
}

#[derive(Debug, PartialEq, Eq)]
enum Winner {
    First,
    Second,
}

/// Starts `second` only if `first` fails or is slow, and succeeds as soon as either does.
async fn hedge(
    first: impl Future<Output = Result<(), StoreError>>,
    second: impl Future<Output = Result<(), StoreError>>,
) -> Result<Winner, StoreError> {
    let (mut first, mut second) = (pin!(first), pin!(second));
    let ended = match timeout(PATIENCE, &mut first).await {
        Ok(result) => (Winner::First, result),
        Err(_) => tokio::select! {
            biased;
            result = &mut first => (Winner::First, result),
            result = &mut second => (Winner::Second, result),
        },
    };
    let (error, other) = match ended {
        (winner, Ok(())) => return Ok(winner),
        (Winner::First, Err(error)) => (error, second.await.map(|()| Winner::Second)),
        (Winner::Second, Err(error)) => (error, first.await.map(|()| Winner::First)),
    };
    other.map_err(|also| StoreError::Both(error.into(), also.into()))
}

#[cfg(test)]
mod tests {
    use std::future::{pending, ready};

    use super::*;

    fn failure() -> impl Future<Output = Result<(), StoreError>> {
        ready(Err(StoreError::TimedOut))
    }

    #[tokio::test]
    async fn either_store_is_enough_and_neither_is_an_error() {
        let slow_success = async {
            sleep(PATIENCE + Duration::from_millis(50)).await;
            Ok(())
        };
        assert_eq!(
            hedge(ready(Ok(())), async { panic!("asked needlessly") })
                .await
                .unwrap(),
            Winner::First
        );
        assert_eq!(
            hedge(failure(), ready(Ok(()))).await.unwrap(),
            Winner::Second
        );
        assert_eq!(
            hedge(pending(), ready(Ok(()))).await.unwrap(),
            Winner::Second
        );
        assert_eq!(hedge(slow_success, failure()).await.unwrap(), Winner::First);
        assert!(hedge(failure(), failure()).await.is_err());
    }
}
