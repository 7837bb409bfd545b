//! The loop that queues, claims and records. Whatever finished during one commit goes into the next.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;
use topup_config::{Config, SharedConfig, Webhook};
use topup_ledger::{Attempted, Claimed, Ledger, Result, now_ms};

use super::lanes::Lanes;
use super::sender::Sender;
use crate::outage::Outage;

/// How often to look for new events.
const TICK: Duration = Duration::from_millis(100);
/// How often to look for work that this copy has not heard of: replays, and other copies' retries and dead leases.
const SURVEY_EVERY: Duration = Duration::from_secs(1);
/// How long a shutdown waits for the database. What goes unrecorded is sent again when its lease ends.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(3);
/// How long a shutdown waits for games. Longer than the default time-out.
const DRAIN_LIMIT: Duration = Duration::from_secs(12);

pub(super) struct Dispatcher {
    shared: SharedConfig,
    ledger: Ledger,
    sender: Sender,
    /// The latest configuration whose webhooks all have their cursors.
    config: Option<Arc<Config>>,
    lanes: Lanes,
    report: mpsc::UnboundedSender<Attempted>,
    reports: mpsc::UnboundedReceiver<Attempted>,
    unrecorded: Vec<Attempted>,
    next_tick: Instant,
    next_survey: Instant,
}

impl Dispatcher {
    pub fn new(shared: SharedConfig, ledger: Ledger, sender: Sender) -> Self {
        let (report, reports) = mpsc::unbounded_channel();
        Self {
            shared,
            ledger,
            sender,
            config: None,
            lanes: Lanes::default(),
            report,
            reports,
            unrecorded: Vec::new(),
            next_tick: Instant::now(),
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
                Ok(()) => outage.end(),
                Err(error) => outage.wait_after(error).await,
            }
            tokio::select! {
                Some(attempted) = self.reports.recv() => self.note(attempted),
                () = sleep_until(self.next_tick) => {}
            }
        }
        if timeout(DRAIN_LIMIT, self.drain()).await != Ok(true) {
            tracing::warn!("the last webhook attempts are not recorded, and will be repeated");
        }
    }

    async fn turn(&mut self) -> Result<()> {
        if Instant::now() >= self.next_tick {
            self.next_tick = Instant::now() + TICK;
            self.look_for_work().await?;
        }
        while let Ok(attempted) = self.reports.try_recv() {
            self.note(attempted);
        }
        let Some(config) = self.config.clone() else {
            return Ok(());
        };
        let claims = self.lanes.plan(|game| webhook(&config, game), now_ms());
        if claims.is_empty() && self.unrecorded.is_empty() {
            return Ok(());
        }
        let result = self
            .ledger
            .record_and_claim(&self.unrecorded, &claims)
            .await;
        // A record that the database refuses must not block all later ones.
        if result.as_ref().err().is_none_or(|e| e.is_caused_by_data()) {
            self.unrecorded.clear();
        }
        let claimed = result?;
        self.lanes
            .started(&claims, claimed.iter().map(|c| c.delivery.lane()));
        for claimed in claimed {
            self.start(&config, claimed);
        }
        Ok(())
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
            self.ledger.open_webhooks(&starts).await?;
            self.config = Some(config.clone());
        }
        if config.games.values().all(|game| game.webhook.is_none()) {
            return Ok(());
        }
        if Instant::now() >= self.next_survey {
            self.lanes.surveyed(self.ledger.webhook_lanes().await?);
            self.next_survey = Instant::now() + SURVEY_EVERY;
        }
        let has_webhook = |game: &str| webhook(&config, game).is_some();
        for lane in self.ledger.fan_out(has_webhook).await? {
            self.lanes.expect(lane, now_ms());
        }
        Ok(())
    }

    fn start(&self, config: &Arc<Config>, claimed: Claimed) {
        let (config, sender, report) = (config.clone(), self.sender.clone(), self.report.clone());
        tokio::spawn(async move {
            // The claim was planned from this configuration, so the webhook is there.
            if let Some(webhook) = webhook(&config, &claimed.event.game) {
                let _ = report.send(sender.attempt(webhook, claimed).await);
            }
        });
    }

    fn note(&mut self, attempted: Attempted) {
        let lane = attempted.delivery.lane();
        self.lanes.finished(&lane, &attempted.attempt, now_ms());
        if let (Some(429 | 503), Some(wait)) =
            (attempted.attempt.http_status, attempted.retry_after)
        {
            self.lanes.pause(&lane, wait, now_ms());
        }
        if let Some(retry_at) = attempted.retry_at {
            self.lanes.expect(lane, retry_at);
        }
        self.unrecorded.push(attempted);
    }

    /// Records the attempts in flight as they end, so that a slow one puts no other at risk of going out twice.
    ///
    /// False if the database failed.
    async fn drain(mut self) -> bool {
        drop(self.report);
        let mut finished = self.unrecorded;
        while !finished.is_empty() || self.reports.recv_many(&mut finished, usize::MAX).await > 0 {
            let record = self.ledger.record_and_claim(&finished, &[]);
            if !matches!(timeout(SHUTDOWN_PATIENCE, record).await, Ok(Ok(_))) {
                return false;
            }
            finished.clear();
        }
        true
    }
}

fn webhook<'a>(config: &'a Config, game: &str) -> Option<&'a Webhook> {
    config.game(game)?.webhook.as_ref()
}
