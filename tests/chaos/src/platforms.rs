//! The platforms' side of a run: they send, retry until they hear success, and time every reply.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use futures_util::future::{join_all, select_all};
use reqwest::Method;
use tokio::{
    sync::Semaphore,
    time::{Instant, sleep, timeout},
};
use topup_harness::{
    Account, Callback, Client, GAMES, Instance, Platform, Purchase, Sandbox, Service, TestApp,
};
use topup_sandbox::Courier;

use crate::workload::{Channel, Notice, Payment, SHARED_PLATFORM, other_game};

const CONNECTIONS_PER_INGRESS: usize = 200;
/// Past every deadline, so that a late reply is measured and not just missed.
const HANG_UP_AFTER: Duration = Duration::from_secs(10);
const FIRST_RETRY: Duration = Duration::from_millis(250);
const SLOWEST_RETRY: Duration = Duration::from_secs(4);

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub callbacks: u64,
    pub retries: u64,
    /// Sent to a copy of ingress that was itself paused or killed meanwhile, and so not timed.
    pub excused: u64,
    /// One line for each reply past its deadline.
    pub late: Vec<String>,
    /// The slowest reply under each deadline.
    pub slowest: BTreeMap<Duration, Duration>,
    /// The longest that this program itself went unscheduled. Reply times include it.
    pub own_delay: Duration,
    /// Refunds ordered, and forgeries acknowledged.
    pub wrong_replies: u64,
    /// The index of each payment that was answered with success, in time or not.
    pub acknowledged: HashSet<u32>,
}

impl Tally {
    pub fn time(&mut self, platform: Platform, took: Duration, when: impl FnOnce() -> String) {
        if took > platform.deadline() {
            let late = format!("{} took {took:.2?} over a {platform} callback", when());
            self.late.push(late);
        }
        let slowest = self.slowest.entry(platform.deadline()).or_default();
        *slowest = took.max(*slowest);
    }
}

struct Ingress {
    name: String,
    url: String,
    connections: Semaphore,
    /// Odd while this copy is paused or dead.
    outages: AtomicU64,
}

pub struct Excuse<'a>(&'a AtomicU64);

impl Drop for Excuse<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, Ordering::SeqCst);
    }
}

pub struct Platforms {
    pub started: Instant,
    courier: Courier,
    sandbox: Sandbox,
    channels: HashMap<Channel, (Account, Client)>,
    copies: Vec<Ingress>,
    tally: Mutex<Tally>,
}

/// Gives the second game the first one's keys on [`SHARED_PLATFORM`].
pub fn share_account(app: &TestApp) {
    let keys = account(app, (GAMES[1], SHARED_PLATFORM)).channel_toml(&app.sandbox.url());
    app.reconfigure(&format!(
        "[games.{}.channels.{SHARED_PLATFORM}]\n{keys}",
        GAMES[1]
    ));
}

fn account(app: &TestApp, (game, platform): Channel) -> Account {
    let owner = match platform {
        SHARED_PLATFORM => GAMES[0],
        _ => game,
    };
    app.channel(owner, platform).account
}

impl Platforms {
    pub fn new(app: &TestApp) -> Self {
        let channel = |game, platform| {
            let channel = (game, platform);
            (channel, (account(app, channel), app.api(game)))
        };
        let ingress = |instance: &Instance| Ingress {
            name: instance.process().name().to_owned(),
            url: instance.client("ingress").url("/callback"),
            connections: Semaphore::new(CONNECTIONS_PER_INGRESS),
            outages: AtomicU64::new(0),
        };
        Self {
            started: Instant::now(),
            courier: app.courier.clone(),
            sandbox: app.sandbox.clone(),
            channels: GAMES
                .into_iter()
                .flat_map(|game| Platform::ALL.map(|platform| channel(game, platform)))
                .collect(),
            copies: app
                .copies(Service::Ingress)
                .into_iter()
                .map(ingress)
                .collect(),
            tally: Mutex::default(),
        }
    }

    /// Prints a line of progress, with the time since the first payment.
    pub fn say(&self, what: &str) {
        eprintln!("{:>7.1?}  {what}", self.started.elapsed());
    }

    pub fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// While this lives, no reply from `instance` counts as late.
    pub fn excuse(&self, instance: &Instance) -> Option<Excuse<'_>> {
        let copy = self
            .copies
            .iter()
            .find(|copy| copy.name == instance.process().name())?;
        copy.outages.fetch_add(1, Ordering::SeqCst);
        Some(Excuse(&copy.outages))
    }

    /// Tells a slow topup from an overloaded machine.
    pub async fn measure_own_delay(self: Arc<Self>) {
        const TICK: Duration = Duration::from_millis(20);
        loop {
            let due = Instant::now() + TICK;
            sleep(TICK).await;
            let mut tally = self.tally();
            tally.own_delay = tally.own_delay.max(due.elapsed());
        }
    }

    pub async fn pay(&self, payment: &Payment) {
        let Payment {
            game,
            purchase,
            notices,
            ..
        } = payment;
        let (account, api) = &self.channels[&(*game, purchase.platform)];
        if !purchase.order_id.is_empty() {
            self.check_out(api, account, purchase).await;
            self.sandbox.record(account, purchase);
        }
        let sends = notices
            .iter()
            .enumerate()
            .map(|(index, &(delay, notice))| async move {
                sleep(delay).await;
                match notice {
                    Notice::Paid => self.deliver(game, account.callback(purchase)).await,
                    Notice::ToOtherGame => {
                        self.deliver(other_game(game), account.callback(purchase))
                            .await
                    }
                    Notice::Unpaid => {
                        self.deliver(
                            game,
                            account.callback(&Purchase {
                                paid: false,
                                ..purchase.clone()
                            }),
                        )
                        .await
                    }
                    Notice::Forged => {
                        let forgery = account
                            .callback(&purchase.again(100))
                            .signed_with("a guess");
                        let accepted = self.send(game, &forgery).await;
                        self.tally().wrong_replies += u64::from(accepted);
                    }
                }
                if index == 0 {
                    self.tally().acknowledged.insert(payment.index);
                }
            });
        join_all(sends).await;
    }

    /// Delivers the paid callback once more.
    pub async fn repeat(&self, Payment { game, purchase, .. }: &Payment) {
        let (account, _) = &self.channels[&(*game, purchase.platform)];
        self.deliver(game, account.callback(purchase)).await;
    }

    async fn check_out(&self, api: &Client, account: &Account, purchase: &Purchase) {
        let body = self
            .sandbox
            .order_request(account, account.platform.name(), purchase);
        let post = || {
            api.request(Method::POST, "/orders")
                .json(&body)
                .timeout(HANG_UP_AFTER)
                .send()
        };
        while !post()
            .await
            .is_ok_and(|response| response.status().is_success())
        {
            sleep(FIRST_RETRY).await;
        }
    }

    async fn deliver(&self, game: &str, mut callback: Callback) {
        let mut pause = FIRST_RETRY;
        while !self.send(game, &callback).await {
            self.tally().retries += 1;
            sleep(pause).await;
            pause = (pause * 2).min(SLOWEST_RETRY);
            callback = callback.retried();
        }
    }

    /// One try, at any copy of ingress that has a free connection. True if the answer was success.
    async fn send(&self, game: &str, callback: &Callback) -> bool {
        let first = rand::random_range(0..self.copies.len());
        let offers = self
            .copies
            .iter()
            .cycle()
            .skip(first)
            .take(self.copies.len());
        let offers =
            offers.map(|copy| Box::pin(async move { (copy, copy.connections.acquire().await) }));
        let (copy, _connection) = select_all(offers).await.0;

        let platform = callback.platform();
        let url = format!("{}/{game}/{platform}", copy.url);
        let (outages, started) = (copy.outages.load(Ordering::SeqCst), Instant::now());
        let answer = timeout(HANG_UP_AFTER, self.courier.send(&url, callback))
            .await
            .ok()
            .and_then(Result::ok);
        let took = started.elapsed();

        let mut tally = self.tally();
        tally.callbacks += 1;
        if outages % 2 == 1 || outages != copy.outages.load(Ordering::SeqCst) {
            tally.excused += 1;
        } else {
            let when = || format!("at {:.1?}, {}", started - self.started, copy.name);
            tally.time(platform, took, when);
        }
        tally.wrong_replies += u64::from(answer.as_ref().is_some_and(|answer| answer.is_refund()));
        answer.is_some_and(|answer| answer.is_success())
    }
}
