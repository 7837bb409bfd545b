//! One run, from starting the servers to the report.

use std::{
    collections::HashSet,
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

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
    faults::{Saboteur, processes},
    platforms::{Platforms, Tally},
    schedule::{self, Fault},
    subscriber::{Event, Subscriber},
    workload::{self, Payment},
};

/// After the last fault, how long the system may go without progress before what is missing counts as lost.
const PATIENCE: Duration = Duration::from_secs(120);

const SERVICES: [Service; 6] = [
    Service::Ingress,
    Service::Ingress,
    Service::Worker,
    Service::Worker,
    Service::Reconciler,
    Service::Api,
];

#[derive(Clone, Debug)]
pub struct Plan {
    pub binary: PathBuf,
    pub seed: u64,
    pub payments: u32,
    pub faults: u32,
    /// The time over which payments and faults are spread.
    pub length: Duration,
}

/// A finished run, with the system still up.
pub struct Run {
    pub app: TestApp,
    seed: u64,
    faults: Vec<Fault>,
    paid: Vec<Paid>,
    tally: Tally,
    received: Vec<Event>,
    took: Duration,
}

impl Run {
    pub async fn of(plan: &Plan) -> Self {
        eprintln!(
            "seed {}: {} payments and {} faults over {:?}",
            plan.seed, plan.payments, plan.faults, plan.length
        );
        let mut rng = StdRng::seed_from_u64(plan.seed);
        let faults = schedule::faults(&mut rng, plan.faults, plan.length);
        let payments: Vec<_> = workload::payments(&mut rng, plan.payments)
            .into_iter()
            .map(Arc::new)
            .collect();

        let app = TestApp::builder(&plan.binary)
            .private_postgres()
            .nats_cluster()
            .proxied()
            .services(&SERVICES)
            .toml("reconciler = { interval = '1s', poll_after = '1s' }")
            .start()
            .await;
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
                paying.spawn(platforms.clone().pay(payment.clone()));
                while paying.try_join_next().is_some() {}
            }
        };
        let saboteur = Saboteur::new(&app, platforms.clone());
        tokio::join!(traffic, saboteur.run(&faults));

        eprintln!(
            "{:>7.1?}  all faults are undone; waiting for the backlog",
            started.elapsed()
        );
        while let Ok(Some(_)) = timeout(PATIENCE, paying.join_next()).await {}
        drop(paying);
        let tally = platforms.tally().clone();
        wait_for_events(&subscriber, tally.acknowledged.len()).await;
        let took = started.elapsed();
        // A message that a killed worker settled but never acknowledged must get its chance to grant twice.
        app.wait_until_settled().await;

        let received = subscriber.received().clone();
        Self {
            paid: paid(&payments, &tally),
            app,
            seed: plan.seed,
            faults,
            tally,
            received,
            took,
        }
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
        let dead = processes(&self.app).filter(|process| process.pid().is_none());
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
            faults: self.faults.clone(),
            tally: self.tally.clone(),
            findings,
        }
    }

    pub fn save_logs(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        processes(&self.app).try_for_each(|process| {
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
        let Payment { game, purchase, .. } = &**payment;
        let channel = purchase.platform.name();
        Paid {
            key: [*game, channel, purchase.key()].map(String::from),
            wallet: [*game, &purchase.player(channel), &purchase.server_id].map(String::from),
            amount_fen: purchase.amount_fen,
            acknowledged: acknowledged.contains(purchase.key()),
        }
    };
    payments.iter().map(paid).collect()
}
