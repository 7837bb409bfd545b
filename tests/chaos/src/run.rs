//! One run, from starting the servers to the report.

use std::{
    collections::HashSet,
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::Context;
use rand::{SeedableRng, rngs::StdRng};
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::task::AbortOnDropHandle;
use topup_harness::{Service, TestApp};

use crate::{
    Books, Report,
    check::{Paid, check},
    database::{self, Database},
    disks::Disks,
    faults::{Damage, Saboteur, processes},
    operator::Operator,
    platforms::{self, Platforms, Tally},
    receiver::{Answer, Receiver, WEBHOOK_GAME},
    rounds::{Done, Rounds},
    schedule,
    subscriber::{Event, Subscriber},
    traffic,
    upgrade::Binary,
    workload::{self, Payment},
};

const PROGRESS_EVERY: Duration = Duration::from_secs(10);

const SERVICES: [Service; 7] = [
    Service::Ingress,
    Service::Ingress,
    Service::Worker,
    Service::Worker,
    Service::Reconciler,
    Service::Api,
    Service::Console,
];

#[derive(Clone, Debug)]
pub struct Plan {
    pub binary: PathBuf,
    pub seed: u64,
    pub payments: u32,
    /// How many of the payments an operator corrects.
    pub corrections: u32,
    pub faults: u32,
    /// The time over which payments and faults are spread.
    pub length: Duration,
    /// Needs [`crate::enter_mount_namespace`].
    pub fills_disks: bool,
    /// Breaks a condition of the guarantees, so that failovers lose payments.
    pub async_standby: bool,
    /// An older binary to start on. `binary` replaces it a tenth of the way through.
    pub upgrade_from: Option<PathBuf>,
}

impl Plan {
    /// When the payment with this index is due.
    pub(crate) fn time_of(&self, index: u32) -> Duration {
        self.length * index / self.payments
    }

    /// How long the system may go without progress before what is missing counts as lost.
    ///
    /// A longer run builds longer backlogs, and its webhooks' retries back off further.
    pub(crate) fn patience(&self) -> Duration {
        (self.length / 2).max(Duration::from_secs(120))
    }
}

/// A finished run, with the system still up.
pub struct Run {
    /// First, so that the folders under them can be removed.
    _disks: Disks,
    pub app: TestApp,
    database: Database,
    binary: Binary,
    plan: Plan,
    subscriber: Subscriber,
    receiver: Receiver,
}

/// What happened in a run, apart from its books and events.
pub struct Record {
    damage: Damage,
    done: Done,
    tally: Tally,
    paid_under_faults: usize,
    took: Duration,
}

impl Run {
    /// Starts the stores and the services.
    pub async fn start(plan: Plan) -> anyhow::Result<Self> {
        eprintln!(
            "seed {}: {} payments and {} faults over {:?}",
            plan.seed, plan.payments, plan.faults, plan.length
        );
        let binary = Binary::new(plan.upgrade_from.as_ref().unwrap_or(&plan.binary))?;
        let mut app = TestApp::builder(binary.path())
            .postgres_settings(database::SETTINGS)
            .nats_cluster()
            .proxied()
            .services(&SERVICES)
            .toml("reconciler = { interval = '1s', poll_after = '1s' }")
            .prepare()
            .await;
        platforms::share_account(&app);
        let receiver = Receiver::start(&app).await?;
        let database = Database::start(&mut app, !plan.async_standby).await;
        let disks = match plan.fills_disks {
            true => Disks::mount(&app, &database.second)
                .await
                .context("can't give each store a tmpfs")?,
            false => Disks::default(),
        };
        if plan.upgrade_from.is_none() {
            database.weaken_default_commit(&app).await;
        }
        database.synchronize(&app).await;
        app.run(&["migrate"]).await.expect_code(0);
        app.start().await;
        Ok(Self {
            _disks: disks,
            app,
            database,
            binary,
            plan,
            subscriber: Subscriber::default(),
            receiver,
        })
    }

    /// Pays through the faults, and waits for the last event.
    pub async fn play(&self) -> io::Result<Record> {
        let Self { app, plan, .. } = self;
        let mut rng = StdRng::seed_from_u64(plan.seed);
        let faults = schedule::faults(&mut rng, plan.faults, plan.length, plan.fills_disks);
        let operator = Arc::new(Operator::new(app).await);
        let follow = self.subscriber.clone().follow(app.nats().jetstream().await);
        let platforms = Arc::new(Platforms::new(app));
        let _helpers = [
            tokio::spawn(follow),
            tokio::spawn(platforms.clone().measure_own_delay()),
        ]
        .map(AbortOnDropHandle::new);
        let saboteur = Saboteur::new(app, &self.database, platforms.clone());

        let operate = async {
            if plan.upgrade_from.is_some() {
                sleep_until(platforms.started + plan.length / 10).await;
                saboteur.upgrade(&self.binary, &plan.binary).await?;
            }
            // An older release can't pause or import, so the rounds too wait for the upgrade.
            operator.start();
            Rounds::new(app, plan, &platforms, &operator).run().await
        };
        let sabotage = async {
            saboteur.run(&faults).await;
            platforms.say("all faults are undone");
            platforms.tally().acknowledged.len()
        };
        let whole = async {
            let traffic = traffic::send(plan, &platforms, &operator);
            let (done, paid_under_faults, ()) = tokio::join!(operate, sabotage, traffic);
            let mut done = done?;
            let tally = platforms.tally().clone();
            self.wait_for_events(&tally).await;
            let took = platforms.started.elapsed();
            processes(app, &self.database).for_each(|process| saboteur.revive(process));
            // A message that a killed worker settled but never acknowledged must get its chance to grant twice.
            let settled = timeout(plan.patience(), self.wait_until_settled(&operator));
            if settled.await.is_err() {
                done.unfinished.push("some notices never settled".into());
            }
            Ok(Record {
                damage: saboteur.damage().clone(),
                done,
                tally,
                paid_under_faults,
                took,
            })
        };
        tokio::select! {
            record = whole => record,
            never = self.show_progress(&saboteur, &platforms) => match never {},
        }
    }

    async fn show_progress(
        &self,
        saboteur: &Saboteur<'_>,
        platforms: &Platforms,
    ) -> std::convert::Infallible {
        loop {
            sleep(PROGRESS_EVERY).await;
            let events = self.subscriber.received().count();
            let webhooks = self.receiver.requests().accepted.len();
            let tally = platforms.tally();
            let (acknowledged, late) = (tally.acknowledged.len(), tally.late.len());
            drop(tally);
            platforms.say(&format!(
                "== {} of {} faults, {acknowledged} of {} payments acknowledged, {events} events, {webhooks} webhooks, {late} late",
                saboteur.damage().faults.len(),
                self.plan.faults,
                self.plan.payments,
            ));
        }
    }

    async fn wait_for_events(&self, tally: &Tally) {
        let acknowledged = self.paid(tally).filter(|paid| paid.acknowledged);
        let due: usize = acknowledged.map(|paid| paid.changes().len()).sum();
        let (mut arrived, mut progressed) = (0, Instant::now());
        while progressed.elapsed() < self.plan.patience() {
            let (events, webhooks_due) = {
                let received = self.subscriber.received();
                (received.count(), received.count_of(WEBHOOK_GAME))
            };
            let webhooks = self.receiver.requests().accepted.len();
            if events >= due && webhooks >= webhooks_due {
                return;
            }
            if events + webhooks > arrived {
                (arrived, progressed) = (events + webhooks, Instant::now());
            }
            sleep(Duration::from_millis(200)).await;
        }
    }

    /// Unlike the harness's own wait it never panics, which would cost a long run its report.
    async fn wait_until_settled(&self, operator: &Operator) {
        let jetstream = self.app.nats().jetstream().await;
        let is_inbox_empty = async || {
            let inbox = jetstream.get_stream("TOPUP_INBOX").await;
            inbox.is_ok_and(|inbox| inbox.cached_info().state.messages == 0)
        };
        while !is_inbox_empty().await || operator.read("SELECT count(*) FROM deferrals").await > 0 {
            sleep(Duration::from_millis(200)).await;
        }
    }

    fn paid(&self, tally: &Tally) -> impl Iterator<Item = Paid> {
        workload::payments(&self.plan, 0..self.plan.payments).map(|payment| {
            let Payment { game, purchase, .. } = &payment;
            let channel = purchase.platform.name();
            Paid {
                key: [*game, channel, purchase.key()].map(String::from),
                wallet: [*game, &purchase.player(channel), &purchase.server_id].map(String::from),
                amount_fen: purchase.amount_fen,
                acknowledged: tally.acknowledged.contains(&payment.index),
                correction: payment.correction,
                story: payment.story,
            }
        })
    }

    /// Reads the books as they are now, and judges the run.
    pub async fn report(&self, record: &Record) -> Report {
        let read = Books::read(self.app.sql().await);
        let (audit, books) = tokio::join!(self.app.run(&["audit"]), read);
        let events = &self.subscriber.received().events;
        let mut findings = check(self.paid(&record.tally), &books, events);
        let (webhooks, done) = (&self.receiver.requests().all, &record.done);
        findings.check_webhooks(webhooks, events);
        findings.check_pauses(&done.pauses, events);
        findings.wrong.extend_from_slice(&done.unfinished);
        if audit.code != Some(0) {
            findings.wrong.push(format!(
                "topup audit failed: {}{}",
                audit.stdout, audit.stderr
            ));
        }
        findings.wrong.extend_from_slice(&record.damage.crashes);
        let count = |is: fn(&Event) -> bool| {
            let ids = events
                .iter()
                .filter(|event| is(event))
                .map(|event| &event.id);
            ids.collect::<HashSet<_>>().len()
        };
        let answered = |answer| webhooks.iter().filter(|(_, it)| *it == answer).count();
        let waited = done.pauses.iter().map(|pause| pause.waiting).sum();
        let is_by_hand = |event: &Event| {
            event.source == "operator" && event.coins > 0 && !event.platform_order_id.contains('~')
        };
        Report {
            exercised: vec![
                (
                    "webhooks accepted, with repeats",
                    answered(Answer::Accepted),
                ),
                ("webhooks refused", answered(Answer::Refused)),
                ("webhooks stalled", answered(Answer::Stalled)),
                ("pauses", done.pauses.len()),
                ("payments that waited for a resume", waited),
                ("payments imported", books.count_marked("imported")),
                ("payments voided", books.count_marked("grant_withdrawn")),
                (
                    "payments recovered from settlement files",
                    books.count_marked("filed"),
                ),
                ("of those, granted by hand", count(is_by_hand)),
                ("imports and comparisons killed", done.commands_killed),
                (
                    "payments that two games heard of",
                    books.count_marked("conflict"),
                ),
            ],
            seed: self.plan.seed,
            took: record.took,
            payments: self.plan.payments as usize,
            paid_under_faults: record.paid_under_faults,
            polled: count(|event| event.source == "reconciler"),
            corrections: count(|event| event.coins < 0),
            damage: record.damage.clone(),
            tally: record.tally.clone(),
            findings,
        }
    }

    pub fn save_logs(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        processes(&self.app, &self.database).try_for_each(|process| {
            fs::write(
                folder.join(format!("{}.log", process.name())),
                process.log(),
            )
        })
    }
}
