//! The operator's longer jobs, under load: an import into a paused channel, and recovery from a settlement file.

use std::{
    cell::RefCell, collections::HashMap, fs, io, ops::RangeInclusive, sync::Arc, time::Duration,
};

use futures_util::{
    StreamExt,
    future::{join_all, try_join_all},
    stream,
};
use tokio::{
    sync::{Mutex, Semaphore},
    time::{sleep, sleep_until, timeout},
};
use tokio_util::task::AbortOnDropHandle;
use topup_harness::{Output, TestApp};

use crate::{
    Plan,
    operator::{Operator, PAID},
    platforms::Platforms,
    workload::{self, Channel, Payment, Recovery, Round, Story},
};

/// The day of every settlement file. No other payment has it, so a comparison need not read the whole channel.
const FILE_DAY: &str = "2025-06-02";
/// Noon of [`FILE_DAY`] in Beijing, which is the time of every row.
pub const FILE_TIME_MS: i64 = 1_748_836_800_000;
const IMPORT_TIME: &str = "2025-06-01 12:00:00";
/// Rounds that pile up in an outage must not swamp the database with their retries.
const COMMANDS_AT_ONCE: usize = 4;
const GRANTS_AT_ONCE: usize = 4;
const LONGEST_COMMAND: Duration = Duration::from_secs(240);

/// A time during which a channel was certainly paused.
#[derive(Clone, Debug)]
pub struct Pause {
    pub channel: Channel,
    /// The sequence numbers that its game used meanwhile.
    pub sequences: RangeInclusive<i64>,
    /// How many payments it held at the end.
    pub waiting: usize,
}

/// What was really done.
#[derive(Clone, Default)]
pub struct Done {
    pub pauses: Vec<Pause>,
    pub commands_killed: usize,
    /// A line for each thing that was waited for in vain.
    pub unfinished: Vec<String>,
}

pub struct Rounds<'a> {
    app: &'a TestApp,
    plan: &'a Plan,
    platforms: &'a Arc<Platforms>,
    operator: &'a Operator,
    terminals: Semaphore,
    done: RefCell<Done>,
}

impl<'a> Rounds<'a> {
    pub fn new(
        app: &'a TestApp,
        plan: &'a Plan,
        platforms: &'a Arc<Platforms>,
        operator: &'a Operator,
    ) -> Self {
        Self {
            app,
            plan,
            platforms,
            operator,
            terminals: Semaphore::new(COMMANDS_AT_ONCE),
            done: RefCell::default(),
        }
    }

    /// Starts each round when it is due, even if earlier ones are still held up.
    pub async fn run(self) -> io::Result<Done> {
        // One round's resume must not end another's pause.
        let turns: HashMap<_, _> = Round::all(self.plan)
            .map(|round| (round.paused, Mutex::new(())))
            .collect();
        try_join_all(Round::all(self.plan).map(async |round| {
            let first = round.indexes.start;
            sleep_until(self.platforms.started + self.plan.time_of(first)).await;
            let _turn = turns[&round.paused].lock().await;
            let both = async { tokio::try_join!(self.move_in(&round), self.recover(&round)) };
            let Ok(result) = timeout(self.plan.patience() * 2, both).await else {
                let line = format!("the round from payment {first} did not finish");
                self.done.borrow_mut().unfinished.push(line);
                return Ok(());
            };
            result.map(drop)
        }))
        .await?;
        Ok(self.done.into_inner())
    }

    /// Pauses, imports and resumes, as the manual says to. The imported payments' callbacks come during and after that.
    async fn move_in(&self, round: &Round) -> io::Result<()> {
        let imported = self.payments(round, |story| story == Story::Imported);
        let paused = self.payments(round, |story| story == Story::Paused);
        let Some(first_paused) = paused.first().filter(|_| !imported.is_empty()) else {
            return Ok(());
        };
        let (channel @ (game, platform), operator) = (round.paused, self.operator);
        let row = |Payment { purchase, .. }: &Payment| {
            let (id, server, yuan) = (purchase.key(), &purchase.server_id, purchase.yuan());
            let player = purchase.player("");
            let user = player.trim_start_matches(':');
            format!("{id},{user},{server},{yuan},{IMPORT_TIME}")
        };
        let headings = "platform_order_id,user_id,server_id,amount_yuan,paid_at";
        let file = self.write("import", round, headings, imported.iter().map(row))?;
        let last_sequence = format!("SELECT last_sequence FROM games WHERE game = '{game}'");
        let waiting = format!(
            "SELECT count(*) FROM payments WHERE status <> 'fulfilled' AND status = 'held'
             AND game = '{game}' AND channel = '{platform}' AND hold_reason = 'paused'"
        );

        operator.switch(channel, "pause").await;
        let before = operator.read(&last_sequence).await;
        let import = ["import", "payments", game, platform.name(), &file];
        tokio::join!(
            self.pay(paused.iter().chain(imported.iter().step_by(4))),
            self.kill_and_repeat(&import, &[0]),
            // The channel's ordinary payments pile up meanwhile.
            sleep(self.plan.time_of(round.indexes.len() as u32 / 6)),
        );
        operator.find(first_paused, PAID).await;
        let pause = Pause {
            channel,
            waiting: usize::try_from(operator.read(&waiting).await).unwrap_or(0),
            sequences: before + 1..=operator.read(&last_sequence).await,
        };
        self.platforms
            .say(&format!("resume {game}/{platform}: {} wait", pause.waiting));
        self.done.borrow_mut().pauses.push(pause);
        operator.switch(channel, "resume").await;
        self.pay(&imported).await;
        Ok(())
    }

    /// Files payments that no callback has reported. Then the operator grants some, and every callback comes late.
    async fn recover(&self, round: &Round) -> io::Result<()> {
        let filed = self.payments(round, |story| matches!(story, Story::Filed(_)));
        if filed.is_empty() {
            return Ok(());
        }
        let row = |Payment { purchase, .. }: &Payment| {
            format!("{},{},{FILE_DAY} 12:00:00", purchase.key(), purchase.yuan())
        };
        let headings = "订单号,金额(元),支付时间";
        let file = self.write("statement", round, headings, filed.iter().map(row))?;
        let (game, channel) = (round.filed.0, round.filed.1.name());
        // The file shares no row with the ledger, which takes --force. Exit code 1 only says that the two differ.
        let flags = ["--from", FILE_DAY, "--to", FILE_DAY, "--apply", "--force"];
        let statement = [&["statement", game, channel, &file], &flags[..]].concat();
        self.kill_and_repeat(&statement, &[0, 1]).await;

        #[expect(
            clippy::async_yields_async,
            reason = "callbacks are awaited after the grants, so that they don't hold up the operator"
        )]
        let paying = stream::iter(&filed).map(async |payment| {
            if payment.story == Story::Filed(Recovery::Operator) {
                self.operator.grant(payment).await;
            }
            let paying = self.start_paying(payment);
            if payment.story == Story::Filed(Recovery::Either) {
                // When the callback leaves, so that neither has a head start.
                sleep(payment.notices[0].0).await;
                self.operator.grant(payment).await;
            }
            paying
        });
        let paying: Vec<_> = paying.buffer_unordered(GRANTS_AT_ONCE).collect().await;
        join_all(paying).await;
        self.platforms
            .say(&format!("recovered {} on {game}/{channel}", filed.len()));
        Ok(())
    }

    /// Runs a command until it ends with one of `codes`. Each try gets four times as long, so kills land early and late.
    async fn kill_and_repeat(&self, arguments: &[&str], codes: &[i32]) {
        let _terminal = self.terminals.acquire().await;
        let mut limit = Duration::from_millis(rand::random_range(5..20));
        loop {
            let mut command = self.app.command();
            // A killed import leaves its copy of the file behind.
            command
                .args(arguments)
                .env("TMPDIR", self.app.scratch.path());
            match timeout(limit, Output::of(command)).await {
                Ok(output) if output.code.is_some_and(|code| codes.contains(&code)) => return,
                Ok(output) => {
                    self.platforms.say(&format!(
                        "topup {}: {}",
                        arguments[0],
                        output.stderr.trim()
                    ));
                    sleep(Duration::from_secs(1)).await;
                }
                Err(_) => self.done.borrow_mut().commands_killed += 1,
            }
            limit = (limit * 4).min(LONGEST_COMMAND);
        }
    }

    /// Starts payments at the run's own rate, and waits until all are acknowledged.
    async fn pay(&self, payments: impl IntoIterator<Item = &Payment>) {
        let mut paying = Vec::new();
        for payment in payments {
            paying.push(self.start_paying(payment));
            sleep(self.plan.time_of(1)).await;
        }
        join_all(paying).await;
    }

    /// In a task of its own, because this one also does the faults, which block it and would count in a reply's time.
    fn start_paying(&self, payment: &Payment) -> AbortOnDropHandle<()> {
        let (platforms, payment) = (self.platforms.clone(), payment.clone());
        AbortOnDropHandle::new(tokio::spawn(async move { platforms.pay(&payment).await }))
    }

    fn payments(&self, round: &Round, is_wanted: fn(Story) -> bool) -> Vec<Payment> {
        workload::payments(self.plan, round.indexes.clone())
            .filter(|payment| is_wanted(payment.story))
            .collect()
    }

    /// Writes a CSV file in the commands' working folder, and gives its name.
    fn write(
        &self,
        kind: &str,
        round: &Round,
        headings: &str,
        rows: impl Iterator<Item = String>,
    ) -> io::Result<String> {
        let name = format!("{kind}-{}.csv", round.indexes.start);
        let text = format!("{headings}\n{}\n", Vec::from_iter(rows).join("\n"));
        fs::write(self.app.scratch.path().join(&name), text)?;
        Ok(name)
    }
}
