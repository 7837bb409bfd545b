//! Sends the deliveries of one claim, a few at a time, without going back to the database between them.

use std::collections::VecDeque;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;
use topup_ledger::{AttemptOutcome, Attempted, Claimed, Lane};

use super::lanes::Queue;

/// What has not started by then is given back, so that it neither waits behind a slow request nor outlives its lease.
const LONGEST_WAIT: Duration = Duration::from_millis(500);

/// What has happened in a run since its last report.
pub(super) struct Report {
    pub lane: Lane,
    pub queue: Queue,
    pub finished: Vec<Attempted>,
    pub unsent: Vec<Claimed>,
    /// Whether the run now has one request fewer in flight.
    pub frees_a_request: bool,
}

/// Keeps `at_once` requests in flight. After a failure, no run that shares `failure` replaces a request that
/// ends: the lane's pause and its limits for failures apply then.
pub(super) async fn run<F: Future<Output = Attempted>>(
    (lane, queue): (Lane, Queue),
    mut waiting: VecDeque<Claimed>,
    at_once: usize,
    failure: CancellationToken,
    attempt: impl Fn(Claimed) -> F,
    report: impl Fn(Report),
) {
    let first = waiting.drain(..at_once.min(waiting.len()));
    let mut in_flight: FuturesUnordered<_> = first.map(&attempt).collect();
    let mut deadline = std::pin::pin!(sleep_until(Instant::now() + LONGEST_WAIT));
    let mut finished = Vec::new();
    while !in_flight.is_empty() {
        let ended = tokio::select! {
            biased;
            () = &mut deadline, if !waiting.is_empty() || !finished.is_empty() => None,
            ended = in_flight.next() => ended,
        };
        let frees_a_request = ended.is_some();
        if (ended.as_ref()).is_some_and(|e| e.attempt.outcome != AttemptOutcome::Delivered) {
            failure.cancel();
        }
        finished.extend(ended);
        if frees_a_request
            && !failure.is_cancelled()
            && let Some(next) = waiting.pop_front()
        {
            in_flight.push(attempt(next));
            continue;
        }
        report(Report {
            lane: lane.clone(),
            queue,
            finished: std::mem::take(&mut finished),
            unsent: waiting.drain(..).collect(),
            frees_a_request,
        });
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use topup_ledger::Attempt;

    use super::*;
    use crate::webhooks::held::tests::events;

    /// Sends events 1 to 6, two at a time. Each is accepted after `each_ms`, but for `odd`, which fails after `odd_ms`.
    ///
    /// Gives each report's time in ms, its attempts, what it gave back, and whether it freed a request.
    async fn reports(
        each_ms: u64,
        odd: i64,
        odd_ms: u64,
        failure: &CancellationToken,
    ) -> Vec<(u128, usize, usize, bool)> {
        let attempt = async |Claimed { delivery, .. }| {
            let (ms, outcome) = match delivery.sequence == odd {
                true => (odd_ms, AttemptOutcome::Retry),
                false => (each_ms, AttemptOutcome::Delivered),
            };
            tokio::time::sleep(Duration::from_millis(ms)).await;
            let attempt = Attempt {
                outcome,
                host: String::new(),
                http_status: None,
                detail: String::new(),
                started_at: 0,
                duration_ms: 0,
            };
            Attempted {
                delivery,
                attempt,
                retry_at: None,
                retry_after: None,
                payment_without_url: None,
            }
        };
        let (start, seen) = (Instant::now(), RefCell::new(Vec::new()));
        let note = |report: Report| {
            let (finished, unsent) = (report.finished.len(), report.unsent.len());
            let at = start.elapsed().as_millis();
            seen.borrow_mut()
                .push((at, finished, unsent, report.frees_a_request));
        };
        run(
            (Lane::new("g", "1"), Queue::New),
            events(-1, 1..=6).into(),
            2,
            failure.clone(),
            attempt,
            note,
        )
        .await;
        seen.take()
    }

    #[tokio::test(start_paused = true)]
    async fn a_run_goes_round_a_request_that_hangs() {
        assert_eq!(
            reports(10, 1, 9000, &Default::default()).await,
            [(50, 5, 0, true), (9000, 1, 0, true)]
        );
    }

    #[tokio::test(start_paused = true)]
    async fn a_failure_gives_back_what_has_not_started_in_each_of_the_lanes_runs() {
        let failure = CancellationToken::new();
        let (failing, other) =
            tokio::join!(reports(10, 1, 5, &failure), reports(4, 0, 0, &failure));
        assert_eq!(failing, [(5, 1, 4, true), (10, 1, 0, true)]);
        assert_eq!(other, [(8, 3, 2, true), (8, 1, 0, true)]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_server_that_turns_slow_keeps_no_claim_waiting() {
        assert_eq!(
            reports(400, 1, 9000, &Default::default()).await,
            [(500, 1, 3, false), (800, 1, 0, true), (9000, 1, 0, true)]
        );
    }
}
