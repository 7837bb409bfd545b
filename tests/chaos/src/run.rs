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
use tokio::{
    task::JoinSet,
    time::{Instant, sleep, sleep_until, timeout},
};
use tokio_util::task::AbortOnDropHandle;
use topup_harness::{Service, TestApp};

use crate::{
    Books, Report,
    check::{Paid, check},
    database::{self, Database, wait_for_standbys},
    disks::Disks,
    faults::{Saboteur, processes},
    operator::Operator,
    platforms::{Platforms, Tally},
    schedule::{self, Fault},
    subscriber::{Event, Subscriber},
    upgrade::Binary,
    workload::{self, Payment},
};

/// After the last fault, how long the system may go without progress before what is missing counts as lost.
const PATIENCE: Duration = Duration::from_secs(120);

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
    pub faults: u32,
    /// The time over which payments and faults are spread.
    pub length: Duration,
    /// Needs Linux and root.
    pub fills_disks: bool,
    /// An older binary to start on. `binary` replaces it a third of the way through.
    pub upgrade_from: Option<PathBuf>,
}

/// A finished run, with the system still up.
pub struct Run {
    /// First, so that the folders under them can be removed.
    _disks: Disks,
    pub app: TestApp,
    database: Database,
    _binary: Binary,
    seed: u64,
    faults: Vec<Fault>,
    paid: Vec<Paid>,
    tally: Tally,
    received: Vec<Event>,
    took: Duration,
    disks_felt_full: usize,
    was_upgraded: bool,
}

impl Run {
    pub async fn of(plan: &Plan) -> anyhow::Result<Self> {
        eprintln!(
            "seed {}: {} payments and {} faults over {:?}",
            plan.seed, plan.payments, plan.faults, plan.length
        );
        let mut rng = StdRng::seed_from_u64(plan.seed);
        let faults = schedule::faults(&mut rng, plan.faults, plan.length, plan.fills_disks);
        let payments: Vec<_> = workload::payments(&mut rng, plan.payments)
            .into_iter()
            .map(Arc::new)
            .collect();

        let binary = Binary::new(plan.upgrade_from.as_ref().unwrap_or(&plan.binary))?;
        let app = TestApp::builder(binary.path())
            .postgres_settings(database::SETTINGS)
            .nats_cluster()
            .proxied()
            .services(&SERVICES)
            .toml("reconciler = { interval = '1s', poll_after = '1s' }")
            .prepare()
            .await;
        let database = Database::start(&app).await;
        let disks = match plan.fills_disks {
            true => Disks::mount(&app, &database.second)
                .await
                .context("filling disks takes Linux and root")?,
            false => Disks::default(),
        };
        if plan.upgrade_from.is_none() {
            // It is topup that must make its commits wait for the standby. Version 0.1.0 does not.
            app.postgres()
                .psql("ALTER ROLE topup SET synchronous_commit = local")
                .await;
        }
        wait_for_standbys(app.postgres(), "*").await;
        app.run(&["migrate"]).await.expect_code(0);
        app.start().await;
        let operator = Arc::new(Operator::new(&app, &database.url).await);
        let (platforms, subscriber) = (Arc::new(Platforms::new(&app)), Subscriber::default());
        let _following = AbortOnDropHandle::new(tokio::spawn(
            subscriber.clone().follow(app.nats().jetstream().await),
        ));

        let _measuring =
            AbortOnDropHandle::new(tokio::spawn(platforms.clone().measure_own_delay()));

        let started = platforms.started;
        let mut paying = JoinSet::new();
        let traffic = async {
            for (index, payment) in (0..).zip(&payments) {
                sleep_until(started + plan.length * index / plan.payments).await;
                let pay = platforms.clone().pay(payment.clone());
                let (operator, payment) = (operator.clone(), payment.clone());
                paying.spawn(async move { tokio::join!(pay, operator.correct(&payment)) });
                while paying.try_join_next().is_some() {}
            }
        };
        let saboteur = Saboteur::new(&app, &database, platforms.clone());
        let upgrade = async {
            if plan.upgrade_from.is_some() {
                sleep_until(started + plan.length / 3).await;
                saboteur.upgrade(&binary, &plan.binary).await;
            }
            operator.may_start.send_replace(true);
        };
        tokio::join!(traffic, saboteur.run(&faults), upgrade);
        let disks_felt_full = saboteur.disks_felt_full.into_inner();

        eprintln!(
            "{:>7.1?}  all faults are undone; waiting for the backlog",
            started.elapsed()
        );
        while let Ok(Some(_)) = timeout(PATIENCE, paying.join_next()).await {}
        drop(paying);
        let tally = platforms.tally().clone();
        let paid = paid(&payments, &tally);
        let acknowledged = paid.iter().filter(|paid| paid.acknowledged);
        wait_for_events(
            &subscriber,
            acknowledged.map(|paid| paid.changes().len()).sum(),
        )
        .await;
        let took = started.elapsed();
        database.fail_back(&app).await;
        // A message that a killed worker settled but never acknowledged must get its chance to grant twice.
        app.wait_until_settled().await;

        let received = subscriber.received().clone();
        Ok(Self {
            _disks: disks,
            paid,
            app,
            database,
            _binary: binary,
            seed: plan.seed,
            faults,
            tally,
            received,
            took,
            disks_felt_full,
            was_upgraded: plan.upgrade_from.is_some(),
        })
    }

    /// Reads the books as they are now, and judges the run.
    pub async fn report(&self) -> Report {
        let audit = self.app.run(&["audit"]).await;
        let mut findings = check(
            &self.paid,
            &Books::read(self.app.sql().await).await,
            &self.received,
        );
        if audit.code != Some(0) {
            findings.wrong.push(format!(
                "topup audit failed: {}{}",
                audit.stdout, audit.stderr
            ));
        }
        let dead = processes(&self.app, &self.database).filter(|process| process.pid().is_none());
        findings.wrong.extend(
            dead.map(|process| {
                format!("{} ended by itself: {}", process.name(), process.log_tail())
            }),
        );
        Report {
            seed: self.seed,
            took: self.took,
            payments: self.paid.len(),
            polled: self
                .received
                .iter()
                .filter(|event| event.source == "reconciler")
                .count(),
            corrections: self
                .paid
                .iter()
                .filter(|paid| paid.correction.is_some())
                .count(),
            disks_felt_full: self.disks_felt_full,
            was_upgraded: self.was_upgraded,
            faults: self.faults.clone(),
            tally: self.tally.clone(),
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

async fn wait_for_events(subscriber: &Subscriber, count: usize) {
    let (mut ids, mut read, mut progressed) = (HashSet::new(), 0, Instant::now());
    while ids.len() < count && progressed.elapsed() < PATIENCE {
        sleep(Duration::from_millis(200)).await;
        let received = subscriber.received();
        for event in &received[read..] {
            if ids.insert(event.id.clone()) {
                progressed = Instant::now();
            }
        }
        read = received.len();
    }
}

fn paid(payments: &[Arc<Payment>], tally: &Tally) -> Vec<Paid> {
    let acknowledged: HashSet<_> = tally
        .acknowledged
        .iter()
        .map(|payment| payment.purchase.key())
        .collect();
    let paid = |payment: &Arc<Payment>| {
        let Payment {
            game,
            purchase,
            correction,
            ..
        } = &**payment;
        let channel = purchase.platform.name();
        Paid {
            key: [*game, channel, purchase.key()].map(String::from),
            wallet: [*game, &purchase.player(channel), &purchase.server_id].map(String::from),
            amount_fen: purchase.amount_fen,
            acknowledged: acknowledged.contains(purchase.key()),
            correction: correction.clone(),
        }
    };
    payments.iter().map(paid).collect()
}
