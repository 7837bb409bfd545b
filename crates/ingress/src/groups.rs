//! Group commit: the callbacks that arrived since the last write are stored together in the next.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout, timeout_at};
use topup_messages::{InboxMessage, Message, PaymentNotice};
use topup_telemetry::trace;
use tracing::{Instrument, Span, field, info_span};

use crate::store::{Store, StoreError};

/// A group ends at the first notice that takes it past this size.
const GROUP_BYTES: usize = 256 * 1024;
/// How long after the previous write began a small group may wait for more callbacks. Each write costs JetStream two
/// syncs, so without this wait a moderate load would keep the disk busy with groups of one. After a quiet spell, a
/// callback is written at once.
const PACE: Duration = Duration::from_millis(10);
/// A group stops waiting if no callback arrives for this long, since every sender may be waiting for its reply.
const LULL: Duration = Duration::from_millis(2);
/// A group of this many callbacks is written without waiting for more.
const WORTH_A_WRITE: usize = 64;
/// Longer than any callback waits for its reply, so by then every platform in the group has been told to try again.
const WRITE_TIMEOUT: Duration = Duration::from_millis(3600);

struct Waiting {
    notice: PaymentNotice,
    request: Option<Span>,
    stored: oneshot::Sender<()>,
}

/// The end of the queue that request handlers put callbacks into.
pub(crate) struct Groups(mpsc::Sender<Waiting>);

pub(crate) struct Writer {
    arrivals: mpsc::Receiver<Waiting>,
    taken: VecDeque<Waiting>,
}

pub(crate) fn channel(max_waiting: usize) -> (Groups, Writer) {
    let (sender, arrivals) = mpsc::channel(max_waiting.max(1));
    let taken = VecDeque::new();
    (Groups(sender), Writer { arrivals, taken })
}

impl Groups {
    /// Returns true once `notice` is on disk. Returns false at once if too many notices are waiting, and otherwise if
    /// the write fails or `give_up_at` passes.
    pub async fn store(&self, notice: PaymentNotice, give_up_at: Instant) -> bool {
        let (stored, confirmation) = oneshot::channel();
        let request = trace::is_sampled(&notice.traceparent).then(Span::current);
        self.0
            .try_send(Waiting {
                notice,
                request,
                stored,
            })
            .is_ok()
            && matches!(timeout_at(give_up_at, confirmation).await, Ok(Ok(())))
    }
}

impl Writer {
    pub async fn run(mut self, store: &impl Store) {
        let mut failing = false;
        let mut due = Instant::now();
        while self.take(1).await {
            self.let_grow(due).await;
            due = Instant::now() + PACE;
            let span = info_span!(
                parent: None,
                "store batch",
                messaging.batch.message_count = field::Empty,
                otel.status_code = field::Empty,
            );
            let (group, waiters) = self.gather(&span);
            if waiters.is_empty() {
                continue;
            }
            span.record("messaging.batch.message_count", trace::count(waiters.len()));
            let written = timeout(WRITE_TIMEOUT, store.store(&group))
                .instrument(span.clone())
                .await;
            match written.unwrap_or(Err(StoreError::TimedOut)) {
                Ok(()) => {
                    for waiter in waiters {
                        // Sending fails if the handler has already answered "try again". That is harmless, since the
                        // platform's retry will be a duplicate.
                        let _ = waiter.send(());
                    }
                    if std::mem::take(&mut failing) {
                        tracing::info!("callbacks are being stored again");
                    }
                }
                Err(error) => {
                    span.record("otel.status_code", "error");
                    if !std::mem::replace(&mut failing, true) {
                        tracing::error!(%error, "callbacks can't be stored: platforms are told to try again");
                    }
                }
            }
        }
    }

    async fn let_grow(&mut self, due: Instant) {
        while self.taken.len() < WORTH_A_WRITE && Instant::now() < due {
            let until = due.min(Instant::now() + LULL);
            if timeout_at(until, self.take(self.taken.len() + 1)).await != Ok(true) {
                break;
            }
        }
    }

    /// Waits until `count` callbacks are in hand. False if no more can come.
    async fn take(&mut self, count: usize) -> bool {
        while self.taken.len() < count {
            match self.arrivals.recv().await {
                Some(waiting) => self.taken.push_back(waiting),
                None => return false,
            }
        }
        true
    }

    fn gather(&mut self, span: &Span) -> (InboxMessage, Vec<oneshot::Sender<()>>) {
        let (mut group, mut waiters, mut bytes) = (InboxMessage::default(), Vec::new(), 0);
        let arrived = std::iter::from_fn(|| {
            self.taken
                .pop_front()
                .or_else(|| self.arrivals.try_recv().ok())
        });
        for Waiting {
            notice,
            request,
            stored,
        } in arrived.filter(|waiting| !waiting.stored.is_closed())
        {
            if let Some(request) = request {
                trace::link(&request, span);
            }
            bytes += notice.encoded_len();
            group.notices.push(notice);
            waiters.push(stored);
            if bytes >= GROUP_BYTES {
                break;
            }
        }
        (group, waiters)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use futures_util::future::join_all;
    use tokio::time::sleep_until;

    use super::*;

    struct Writes(RefCell<Vec<(Instant, usize)>>);

    impl Store for Writes {
        async fn store(&self, group: &InboxMessage) -> Result<(), StoreError> {
            let write = (Instant::now(), group.notices.len());
            self.0.borrow_mut().push(write);
            Ok(())
        }
    }

    /// Sends each burst, given as its time in ms and its size. Returns each write in the same form.
    async fn writes(bursts: &[(u64, usize)], notice_bytes: usize) -> Vec<(u128, usize)> {
        let ((groups, writer), start) = (channel(1000), Instant::now());
        let notice = PaymentNotice {
            payer: "x".repeat(notice_bytes),
            ..Default::default()
        };
        let send = async move {
            let times = bursts
                .iter()
                .flat_map(|&(at, size)| std::iter::repeat_n(at, size));
            let stored = join_all(times.map(async |at| {
                sleep_until(start + Duration::from_millis(at)).await;
                groups.store(notice.clone(), start + WRITE_TIMEOUT).await
            }));
            assert!(!stored.await.contains(&false));
        };
        let store = Writes(RefCell::default());
        tokio::join!(send, writer.run(&store));
        let since_start = |(at, size): (Instant, _)| ((at - start).as_millis(), size);
        store.0.take().into_iter().map(since_start).collect()
    }

    #[tokio::test(start_paused = true)]
    async fn only_a_small_group_soon_after_a_write_waits() {
        let bursts = [(0, 1), (1, 1), (2, 1), (5, 64), (100, 1)];
        assert_eq!(
            writes(&bursts, 0).await,
            [(0, 1), (4, 2), (5, 64), (100, 1)]
        );
    }

    #[tokio::test(start_paused = true)]
    async fn a_steady_trickle_is_written_at_the_pace() {
        let trickle = Vec::from_iter((0..25).map(|at| (at, 1)));
        let times = writes(&trickle, 0).await.into_iter().map(|(at, _)| at);
        assert_eq!(Vec::from_iter(times), [0, 10, 20, 26]);
    }

    #[tokio::test(start_paused = true)]
    async fn what_does_not_fit_a_group_goes_in_the_next() {
        let sizes = writes(&[(0, 1), (1, 5)], GROUP_BYTES / 2).await;
        assert_eq!(sizes, [(0, 1), (3, 2), (5, 2), (7, 1)]);
    }
}
