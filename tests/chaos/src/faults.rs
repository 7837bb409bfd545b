//! Does each fault to the running system, and undoes it.

use std::{
    cell::{Ref, RefCell},
    collections::BTreeMap,
    io,
    path::Path,
    sync::Arc,
    time::Duration,
};

use futures_util::future::join_all;
use tokio::{
    sync::Mutex,
    time::{sleep, sleep_until, timeout},
};
use topup_harness::{Instance, Process, Proxy, Service, Signal, TestApp, eventually};

use crate::{
    database::Database,
    disks,
    platforms::Platforms,
    schedule::{Action, Fault, Part},
    upgrade::Binary,
};

/// How long a fault waits for a stream to have a leader. Then it takes any node, and is reported as that.
const ELECTION: Duration = Duration::from_secs(5);

/// What was really done.
#[derive(Clone, Default)]
pub struct Damage {
    pub faults: Vec<Fault>,
    /// How many times a store said that its disk was full. It may get by on space that it had taken before.
    pub disks_felt_full: usize,
    /// The topup processes that an upgrade replaced.
    pub upgraded: usize,
    /// A line for each process that ended by itself.
    pub crashes: Vec<String>,
}

pub struct Saboteur<'a> {
    app: &'a TestApp,
    database: &'a Database,
    platforms: Arc<Platforms>,
    /// One fault at a time for each process, by its name. Both PostgreSQL servers take the turns of the first.
    turns: BTreeMap<&'a str, Mutex<()>>,
    damage: RefCell<Damage>,
}

impl<'a> Saboteur<'a> {
    pub fn new(app: &'a TestApp, database: &'a Database, platforms: Arc<Platforms>) -> Self {
        let turns = processes(app, database)
            .map(|process| (process.name(), Mutex::new(())))
            .collect();
        Self {
            app,
            database,
            platforms,
            turns,
            damage: RefCell::default(),
        }
    }

    pub fn damage(&self) -> Ref<'_, Damage> {
        self.damage.borrow()
    }

    pub async fn run(&self, faults: &[Fault]) {
        join_all(faults.iter().map(async |fault| {
            sleep_until(self.platforms.started + fault.at).await;
            match fault.part {
                Part::Service(service) => {
                    let copies = self.app.copies(service);
                    self.on_service(fault, copies[fault.choice % copies.len()])
                        .await;
                }
                Part::Postgres => self.on_postgres(fault).await,
                Part::NatsNode => self.on_any_node(fault).await,
                Part::InboxLeader => self.on_leader(fault, "TOPUP_INBOX").await,
                Part::EventsLeader => self.on_leader(fault, "TOPUP_EVENTS").await,
            }
        }))
        .await;
    }

    /// Migrates a system that is whole, and then replaces its processes one at a time, in the manual's order.
    pub async fn upgrade(&self, binary: &Binary, new: &Path) -> io::Result<()> {
        use Service::{Api, Console, Ingress, Reconciler, Worker};

        // The old release can't start on the new schema, so a process is spared faults until it has been replaced.
        let mut turns = BTreeMap::new();
        for (&name, turn) in &self.turns {
            turns.insert(name, turn.lock().await);
        }
        self.app.start().await;
        self.platforms.say("migrate");
        binary.point_at(new)?;
        // NATS may still be electing its leaders.
        eventually("the migration", async || {
            let output = self.app.run(&["migrate"]).await;
            (output.code == Some(0)).then_some(()).ok_or(output)
        })
        .await;
        let services = self.app.instances().iter().map(Instance::process);
        turns.retain(|name, _| services.clone().any(|process| process.name() == *name));

        let order = [Worker, Reconciler, Ingress, Api, Console];
        for instance in order.into_iter().flat_map(|it| self.app.copies(it)) {
            self.platforms
                .say(&format!("upgrade {}", instance.process().name()));
            self.revive(instance.process());
            instance.terminate().await;
            instance.spawn();
            instance.alive().await;
            self.damage.borrow_mut().upgraded += 1;
            turns.remove(instance.process().name());
        }
        let _turn = self.turns[self.app.postgres().process().name()]
            .lock()
            .await;
        self.database.weaken_default_commit(self.app).await;
        Ok(())
    }

    /// Notes a process that has ended by itself and starts it again, so that a long run still gets its report.
    pub fn revive(&self, process: &Process) {
        if process.pid().is_none() {
            let crash = format!(
                "{} ended by itself:\n{}",
                process.name(),
                process.log_tail()
            );
            self.platforms.say(&crash);
            self.damage.borrow_mut().crashes.push(crash);
            let spawned = process.spawn();
            assert!(spawned.is_ok(), "{spawned:?}");
        }
    }

    async fn fill_disk(&self, fault: &Fault, store: &Process, folder: &Path) {
        let before = store.log().len();
        let filled = disks::fill(folder, fault.lasts).await;
        assert!(filled.is_ok(), "{filled:?}");
        let said = store.log().get(before..).map(str::to_lowercase);
        let complained = said.is_some_and(|said| said.contains("no space left"));
        self.damage.borrow_mut().disks_felt_full += usize::from(complained);
    }

    async fn take_turn(&self, fault: &Fault, process: &Process) -> impl Sized {
        let turn = self.turns[process.name()].lock().await;
        let process = match fault.part {
            Part::Postgres => self.database.primary(self.app).process(),
            _ => process,
        };
        self.revive(process);
        let (action, part) = (fault.action.name(), fault.part.name());
        let (name, lasts) = (process.name(), fault.lasts);
        self.platforms
            .say(&format!("{action} {part} ({name}) for {lasts:.1?}"));
        self.damage.borrow_mut().faults.push(*fault);
        turn
    }

    async fn on_service(&self, fault: &Fault, instance: &Instance) {
        let _turn = self.take_turn(fault, instance.process()).await;
        match fault.action {
            Action::Kill => {
                let _excuse = self.platforms.excuse(instance);
                instance.kill();
                sleep(fault.lasts).await;
                instance.spawn();
                instance.alive().await;
            }
            Action::Pause => {
                let _excuse = self.platforms.excuse(instance);
                instance.pause();
                sleep(fault.lasts).await;
                instance.resume();
            }
            Action::Cut | Action::Stall => {
                let both = [instance.database_link(), instance.nats_link()];
                disconnect(fault, [&both[..1], &both[1..], &both[..]][fault.choice % 3]).await;
            }
            Action::FailOver | Action::FillDisk => {
                unreachable!("a service has no standby and no disk")
            }
        }
    }

    async fn on_postgres(&self, fault: &Fault) {
        let _turn = self.take_turn(fault, self.app.postgres().process()).await;
        let postgres = self.database.primary(self.app);
        match fault.action {
            Action::FailOver => self.database.fail_over(self.app, fault.lasts).await,
            Action::FillDisk => {
                self.fill_disk(fault, postgres.process(), &postgres.data_folder())
                    .await;
                // It gives up if it can't write its WAL, and may still be on its way down.
                postgres.kill();
                postgres.start().await;
            }
            Action::Kill => {
                postgres.kill();
                sleep(fault.lasts).await;
                postgres.start().await;
            }
            Action::Pause => {
                postgres.pause();
                sleep(fault.lasts).await;
                postgres.resume();
            }
            Action::Cut | Action::Stall => {
                let links: Vec<_> = self
                    .app
                    .instances()
                    .iter()
                    .map(Instance::database_link)
                    .collect();
                disconnect(fault, &links).await;
            }
        }
        self.database.synchronize(self.app).await;
    }

    async fn on_leader(&self, fault: &Fault, stream: &str) {
        let leader = eventually(stream, async || self.app.nats().leader_of(stream).await);
        match timeout(ELECTION, leader).await {
            Ok(leader) => self.on_nats(fault, leader).await,
            Err(_) => self.on_any_node(fault).await,
        }
    }

    async fn on_any_node(&self, fault: &Fault) {
        let (part, nodes) = (Part::NatsNode, self.app.nats().nodes().count());
        self.on_nats(&Fault { part, ..*fault }, fault.choice % nodes)
            .await;
    }

    /// A node that is cut off keeps its clients, and so goes on hearing requests that it can't honour.
    async fn on_nats(&self, fault: &Fault, index: usize) {
        let node = self.app.nats().node(index);
        let _turn = self.take_turn(fault, node).await;
        let undone = match fault.action {
            Action::FailOver => unreachable!("NATS elects its own leaders"),
            Action::FillDisk => {
                self.fill_disk(fault, node, &self.app.nats().store_folder(index))
                    .await;
                // After a failed write it keeps its streams stopped until it is restarted.
                node.kill();
                node.spawn()
            }
            Action::Kill => {
                node.kill();
                sleep(fault.lasts).await;
                node.spawn()
            }
            Action::Pause => {
                let paused = node.signal(Signal::STOP);
                sleep(fault.lasts).await;
                paused.and(node.signal(Signal::CONT))
            }
            Action::Cut | Action::Stall => {
                return disconnect(fault, &self.app.nats().links_of(index).collect::<Vec<_>>())
                    .await;
            }
        };
        assert!(undone.is_ok(), "{undone:?}");
    }
}

async fn disconnect(fault: &Fault, links: &[&Proxy]) {
    for link in links {
        if fault.action == Action::Cut {
            link.cut()
        } else {
            link.stall()
        }
    }
    sleep(fault.lasts).await;
    links.iter().for_each(|link| link.restore());
}

pub fn processes<'a>(
    app: &'a TestApp,
    database: &'a Database,
) -> impl Iterator<Item = &'a Process> {
    app.instances()
        .iter()
        .map(Instance::process)
        .chain(app.nats().nodes())
        .chain([app.postgres().process(), database.second.process()])
}
