//! Group commit, without a timer: whatever arrived during the last write forms the next one.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout, timeout_at};
use topup_messages::{InboxMessage, Message, PaymentNotice};
use topup_telemetry::trace;
use tracing::{Instrument, Span, field, info_span};

use crate::store::{Store, StoreError};

/// A group ends at the first notice that takes it past this size.
const GROUP_BYTES: usize = 256 * 1024;
/// By then every platform has been told to try again.
const WRITE_TIMEOUT: Duration = Duration::from_millis(3600);

struct Waiting {
    notice: PaymentNotice,
    request: Option<Span>,
    stored: oneshot::Sender<()>,
}

/// The handlers' end.
pub(crate) struct Groups(mpsc::Sender<Waiting>);

pub(crate) struct Writer(mpsc::Receiver<Waiting>);

pub(crate) fn channel(max_waiting: usize) -> (Groups, Writer) {
    let (sender, receiver) = mpsc::channel(max_waiting.max(1));
    (Groups(sender), Writer(receiver))
}

impl Groups {
    /// True once `notice` is on disk. False at once if too many are waiting, and at `give_up_at` at the latest.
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
        while let Some(first) = self.0.recv().await {
            let span = info_span!(
                parent: None,
                "store batch",
                messaging.batch.message_count = field::Empty,
                otel.status_code = field::Empty,
            );
            let (group, waiters) = self.gather(first, &span);
            if waiters.is_empty() {
                continue;
            }
            span.record("messaging.batch.message_count", waiters.len());
            let written = timeout(WRITE_TIMEOUT, store.store(&group))
                .instrument(span.clone())
                .await;
            match written.unwrap_or(Err(StoreError::TimedOut)) {
                Ok(()) => {
                    for waiter in waiters {
                        // One that has given up has said "try again", and the retry will be a duplicate.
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

    fn gather(&mut self, first: Waiting, span: &Span) -> (InboxMessage, Vec<oneshot::Sender<()>>) {
        let (mut group, mut waiters, mut bytes) = (InboxMessage::default(), Vec::new(), 0);
        let arrived = std::iter::once(first).chain(std::iter::from_fn(|| self.0.try_recv().ok()));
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
