//! The loop that takes new events, claims old ones and records attempts. Whatever finished during one commit goes into the next.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::OptionFuture;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use topup_config::{Config, SharedConfig, Webhook};
use topup_ledger::{
    Claim, Claimed, Lane, Leased, Ledger, News, Result, Unqueued, Unrecorded, millis, now_ms,
};

use super::held::{Held, LONGEST_HOLD};
use super::lanes::{Lanes, Plan, Queue};
use super::run::{Report, run};
use super::sender::Sender;
use super::threads::RequestThreads;
use crate::outage::Outage;

/// How often to start the retries that have fallen due.
const TICK: Duration = Duration::from_millis(50);
/// How often to look for events whose announcement was lost.
const LOOK_EVERY: Duration = Duration::from_millis(200);
/// How often to look for work that this copy has not heard of: replays, and other copies' retries and dead leases.
const SURVEY_EVERY: Duration = Duration::from_secs(1);
/// How long a shutdown waits for the database. What goes unrecorded is sent again when its lease ends.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(3);
/// How long a shutdown waits for games. Longer than the default time-out.
const DRAIN_LIMIT: Duration = Duration::from_secs(12);
/// What a lease allows, after a request's time-out, for recording it.
const LEASE_MARGIN: Duration = Duration::from_secs(5);

pub(super) struct Dispatcher {
    shared: SharedConfig,
    ledger: Ledger,
    sender: Sender,
    threads: RequestThreads,
    /// The latest configuration whose webhooks all have their cursors.
    config: Option<Arc<Config>>,
    lanes: Lanes,
    report: mpsc::UnboundedSender<Report>,
    reports: mpsc::UnboundedReceiver<Report>,
    held: Held,
    unrecorded: Unrecorded,
    /// `None` while no game has a webhook.
    news: Option<News>,
    has_news: bool,
    started: Instant,
    next_look: Instant,
    next_survey: Instant,
}

impl Dispatcher {
    pub fn new(
        shared: SharedConfig,
        ledger: Ledger,
        sender: Sender,
        threads: RequestThreads,
    ) -> Self {
        let (report, reports) = mpsc::unbounded_channel();
        Self {
            shared,
            ledger,
            sender,
            threads,
            config: None,
            lanes: Lanes::default(),
            report,
            reports,
            held: Held::default(),
            unrecorded: Unrecorded::default(),
            news: None,
            has_news: false,
            started: Instant::now(),
            next_look: Instant::now(),
            next_survey: Instant::now(),
        }
    }

    pub async fn run(mut self, stop: &CancellationToken) {
        let mut outage = Outage::new("sending webhooks");
        while !stop.is_cancelled() {
            // A turn that is cut short may leave claims behind, so it gets the chance to end.
            let out_of_patience = async {
                stop.cancelled().await;
                sleep(SHUTDOWN_PATIENCE).await;
            };
            let result = tokio::select! {
                result = self.turn() => result,
                () = out_of_patience => break,
            };
            match result {
                Ok(has_done_any) => {
                    outage.end();
                    if has_done_any {
                        continue;
                    }
                }
                Err(error) => outage.wait_after(error).await,
            }
            tokio::select! {
                Some(report) = self.reports.recv() => self.note(report),
                Some(()) = OptionFuture::from(self.news.as_mut().map(News::next)) => self.has_news = true,
                () = sleep(TICK) => {}
            }
        }
        if timeout(DRAIN_LIMIT, self.drain()).await != Ok(true) {
            tracing::warn!("the last webhook attempts are not recorded, and will be repeated");
        }
    }

    /// Milliseconds on a clock that never goes back, which is what `lanes` and `held` go by.
    fn now(&self) -> i64 {
        millis(self.started.elapsed())
    }

    /// Converts a time of the ledger's to one of [`Self::now`].
    fn own_time(&self, time_ms: i64) -> i64 {
        self.now() + (time_ms - now_ms())
    }

    /// True if it took events or started requests, in which case there may be more to do.
    async fn turn(&mut self) -> Result<bool> {
        if Instant::now() >= self.next_look {
            self.next_look = Instant::now() + LOOK_EVERY;
            self.look_for_work().await?;
        }
        while let Ok(report) = self.reports.try_recv() {
            self.note(report);
        }
        let Some(config) = self.config.clone() else {
            return Ok(false);
        };
        let (now, webhook_of) = (self.now(), |game: &str| webhook(&config, game));
        self.held.expire(now, &mut self.unrecorded);
        let (mut plans, mut to_sift, mut has_done_any) = (Vec::new(), Vec::new(), false);
        for plan in self.lanes.plan(self.held.lanes(), webhook_of, now) {
            if plan.queue == Queue::New {
                let picked = self.held.pick(&plan.lane, plan.count, now);
                has_done_any = true;
                if !has_own_call(&config, plan.lane.game()) {
                    self.start(&config, plan, picked);
                    continue;
                }
                to_sift.extend(picked);
            }
            plans.push(plan);
        }

        let (taken, leased) = match self.write(&config, &plans, to_sift.clone()).await {
            Ok(written) => written,
            Err(error) => {
                self.held.put_back(to_sift);
                // A record that the database refuses must not block all later ones. The leases will bring back what
                // is dropped here, so no span may be ended any more.
                if error.is_caused_by_data() {
                    (self.unrecorded, self.held) = Default::default();
                }
                return Err(error);
            }
        };
        has_done_any |=
            !(taken.is_empty() && leased.to_send.is_empty() && leased.withheld.is_empty());
        self.held.add(taken, now);
        self.start_leased(&config, plans, leased);
        Ok(has_done_any)
    }

    /// The turn's one transaction, if it needs one. Gives the new events that it took, and what the plans may send.
    async fn write(
        &mut self,
        config: &Config,
        plans: &[Plan],
        mut picked: Vec<Claimed>,
    ) -> Result<(Vec<Claimed>, Leased)> {
        self.has_news |= self.news.as_mut().is_some_and(News::has_come);
        let has_webhook = |game: &str| webhook(config, game).is_some();
        let new = match std::mem::take(&mut self.has_news) {
            true => self.ledger.webhooks().unqueued_events(has_webhook).await?,
            false => Unqueued::default(),
        };
        if new.is_empty() && plans.is_empty() && self.unrecorded.is_empty() {
            return Ok(Default::default());
        }
        let lease =
            |game: &str| webhook(config, game).map_or(Duration::ZERO, |w| w.timeout) + LEASE_MARGIN;
        let backlogs = plans.iter().filter(|plan| plan.queue == Queue::Backlog);
        let claims = Vec::from_iter(backlogs.map(|plan| Claim {
            lane: plan.lane.clone(),
            count: plan.count,
            lease: lease(plan.lane.game()),
        }));
        let turn = self.ledger.webhooks().turn().await?;
        turn.record(&self.unrecorded).await?;
        let taken = turn.take(&new, |game| LONGEST_HOLD + lease(game)).await?;
        picked.extend(turn.claim(&claims).await?);
        let leased = turn.sift(picked, |game| has_own_call(config, game)).await?;
        turn.commit().await?;
        let now = self.now();
        for queued in std::mem::take(&mut self.unrecorded).unsent {
            self.lanes.expect(&queued.lane(), now);
        }
        // One turn takes only so many events.
        self.has_news |= new.has_left_some();
        Ok((taken, leased))
    }

    fn start_leased(&mut self, config: &Arc<Config>, plans: Vec<Plan>, leased: Leased) {
        let mut by_queue = HashMap::<(Lane, bool), VecDeque<Claimed>>::new();
        for claimed in leased.to_send {
            let key = (claimed.delivery.lane(), claimed.delivery.is_held());
            by_queue.entry(key).or_default().push_back(claimed);
        }
        for plan in plans {
            let claimed = by_queue.remove(&(plan.lane.clone(), plan.queue == Queue::New));
            self.start(config, plan, claimed.unwrap_or_default());
        }
        for delivery in leased.withheld {
            match delivery.is_held() {
                true => self.held.done(&delivery, &mut self.unrecorded),
                // The claim came up short because of this one, so the backlog may have more that is due.
                false => self.lanes.expect(&delivery.lane(), self.now()),
            }
        }
    }

    async fn look_for_work(&mut self) -> Result<()> {
        let config = self.shared.current();
        if !self
            .config
            .as_ref()
            .is_some_and(|c| Arc::ptr_eq(c, &config))
        {
            let starts: BTreeMap<_, _> = config
                .games
                .iter()
                .filter_map(|(name, game)| Some((name.clone(), game.webhook.as_ref()?.start_after)))
                .collect();
            self.ledger.webhooks().open(&starts).await?;
            self.config = Some(config.clone());
        }
        if config.games.values().all(|game| game.webhook.is_none()) {
            self.news = None;
            return Ok(());
        }
        self.news.get_or_insert_with(|| self.ledger.news());
        self.has_news = true;
        if Instant::now() >= self.next_survey {
            self.ledger.webhooks().take_over_spans().await?;
            let mut pending = self.ledger.webhooks().lanes().await?;
            (pending.values_mut()).for_each(|due_at| *due_at = self.own_time(*due_at));
            self.lanes.surveyed(pending, self.now());
            self.next_survey = Instant::now() + SURVEY_EVERY;
        }
        Ok(())
    }

    fn start(&mut self, config: &Arc<Config>, plan: Plan, claimed: VecDeque<Claimed>) {
        self.lanes.started(&plan, claimed.len(), self.now());
        let (config, sender, reports) = (config.clone(), self.sender.clone(), self.report.clone());
        self.threads.spawn(async move {
            // The plan was made from this configuration, so the webhook is there.
            if let Some(webhook) = webhook(&config, plan.lane.game()) {
                let attempt = |claimed| sender.attempt(webhook, claimed);
                let report = |report| drop(reports.send(report));
                let source = (plan.lane, plan.queue);
                run(
                    source,
                    claimed,
                    plan.requests,
                    plan.failure,
                    attempt,
                    report,
                )
                .await;
            }
        });
    }

    fn note(&mut self, report: Report) {
        let (lane, now) = (&report.lane, self.now());
        for attempted in &report.finished {
            (self.lanes).finished(lane, report.queue, &attempted.attempt, now);
            self.held.done(&attempted.delivery, &mut self.unrecorded);
            if let (Some(429 | 503), Some(wait)) =
                (attempted.attempt.http_status, attempted.retry_after)
            {
                self.lanes.pause(lane, wait, now);
            }
            if let Some(retry_at) = attempted.retry_at {
                // The two clocks round differently, and a claim that comes too early finds nothing.
                self.lanes.expect(lane, self.own_time(retry_at) + 2);
            }
        }
        if report.frees_a_request {
            self.lanes.freed(lane, report.queue);
        }
        self.unrecorded.finished.extend(report.finished);
        match report.queue {
            Queue::New => self.held.put_back(report.unsent),
            Queue::Backlog => {
                (self.unrecorded.unsent).extend(report.unsent.into_iter().map(|c| c.delivery))
            }
        }
    }

    /// Queues the events that are held, and records the attempts in flight as they end, so that a slow one puts no
    /// other at risk of going out twice.
    ///
    /// False if the database failed.
    async fn drain(mut self) -> bool {
        // With this sender gone, the channel closes when the last run ends.
        self.report = mpsc::unbounded_channel().0;
        let mut reports = Vec::new();
        loop {
            self.held.give_up_through(i64::MAX, &mut self.unrecorded);
            let done = std::mem::take(&mut self.unrecorded);
            if !done.is_empty() {
                let record = async {
                    let turn = self.ledger.webhooks().turn().await?;
                    turn.record(&done).await?;
                    turn.commit().await
                };
                if !matches!(timeout(SHUTDOWN_PATIENCE, record).await, Ok(Ok(_))) {
                    return false;
                }
            }
            if self.reports.recv_many(&mut reports, usize::MAX).await == 0 {
                return true;
            }
            reports.drain(..).for_each(|report| self.note(report));
        }
    }
}

fn has_own_call(config: &Config, game: &str) -> bool {
    webhook(config, game).is_some_and(|webhook| webhook.own_call.is_some())
}

fn webhook<'a>(config: &'a Config, game: &str) -> Option<&'a Webhook> {
    config.game(game)?.webhook.as_ref()
}
