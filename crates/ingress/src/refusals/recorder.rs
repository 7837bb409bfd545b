//! Writes refusals to the ledger in the background, so that no reply waits for that. While the database is down they
//! wait in memory.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, mpsc};
use tokio::time::{sleep, timeout};
use topup_ledger::{Ledger, LedgerError, NewRefusal, Shelf};

use super::count_as_lost;

const MAX_WAITING_BYTES: usize = 64 * 1024 * 1024;
/// An allowance for the memory that a waiting refusal takes besides its text.
const OVERHEAD_BYTES: usize = 512;
const BATCH: usize = 500;
/// The pause between writes. It lets a batch form, and leaves the database free for payments.
const WRITE_INTERVAL: Duration = Duration::from_millis(100);
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Backlog {
    sender: mpsc::UnboundedSender<NewRefusal>,
    /// A permit for each free byte.
    room: Arc<Semaphore>,
}

pub(crate) struct Recorder {
    receiver: mpsc::UnboundedReceiver<NewRefusal>,
    room: Arc<Semaphore>,
}

pub(super) fn channel() -> (Backlog, Recorder) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let room = Arc::new(Semaphore::new(MAX_WAITING_BYTES));
    let backlog = Backlog {
        sender,
        room: Arc::clone(&room),
    };
    (backlog, Recorder { receiver, room })
}

impl Backlog {
    pub fn push(&self, refusal: NewRefusal) {
        // Half of the memory is reserved for refusals that may be real callbacks.
        let is_crowded = self.room.available_permits() < MAX_WAITING_BYTES / 2;
        if is_crowded && refusal.shelf == Shelf::Other {
            return;
        }
        match self.room.try_acquire_many(weight(&refusal) as u32) {
            Ok(permit) => {
                permit.forget();
                let _ = self.sender.send(refusal);
            }
            Err(_) => count_as_lost(&refusal),
        }
    }
}

impl Recorder {
    /// Runs until the `Backlog` is dropped and all that it held has been written or given up.
    pub async fn run(mut self, ledger: &Ledger) {
        let mut batch = Vec::new();
        while self.receiver.recv_many(&mut batch, BATCH).await > 0 {
            if let Err(error) = self.write(ledger, &batch).await {
                let is_stopping = !error.is_caused_by_data();
                while is_stopping && self.receiver.recv_many(&mut batch, BATCH).await > 0 {}
                tracing::warn!(count = batch.len(), %error, "refused callbacks were not kept");
                batch.iter().for_each(count_as_lost);
            }
            self.room.add_permits(batch.iter().map(weight).sum());
            batch.clear();
            if !self.receiver.is_closed() {
                sleep(WRITE_INTERVAL).await;
            }
        }
    }

    /// Retries through a database outage, unless the process is stopping.
    async fn write(&self, ledger: &Ledger, batch: &[NewRefusal]) -> Result<(), LedgerError> {
        loop {
            let written = timeout(WRITE_TIMEOUT, ledger.refusals().record(batch)).await;
            match written.unwrap_or(Err(LedgerError::TimedOut)) {
                Err(error) if !error.is_caused_by_data() && !self.receiver.is_closed() => {
                    sleep(RETRY_INTERVAL).await;
                }
                result => return result,
            }
        }
    }
}

fn weight(refusal: &NewRefusal) -> usize {
    refusal.request.len() + refusal.raw.len() + OVERHEAD_BYTES
}
