//! Does each fault to the running system, and undoes it.

use std::{
    collections::BTreeMap,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use futures_util::future::join_all;
use tokio::{
    sync::Mutex,
    time::{sleep, sleep_until},
};
use topup_harness::{Instance, Process, Proxy, Service, Signal, TestApp, eventually};

use crate::{
    database::{Database, wait_for_standbys},
    disks,
    platforms::Platforms,
    schedule::{Action, Fault, Part},
    upgrade::Binary,
};

pub struct Saboteur<'a> {
    app: &'a TestApp,
    database: &'a Database,
    platforms: Arc<Platforms>,
    /// One fault at a time for each process, by its name. Both PostgreSQL servers take the turns of the first.
    turns: BTreeMap<&'a str, Mutex<()>>,
    /// How many times a store said that its disk was full. It may get by on space that it had taken before.
    pub disks_felt_full: AtomicUsize,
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
            disks_felt_full: AtomicUsize::new(0),
        }
    }

    pub async fn run(&self, faults: &[Fault]) {
        join_all(faults.iter().map(async |fault| {
            sleep_until(self.platforms.started + fault.at).await;
            match fault.part {
                Part::Service(service) => {
                    let mut copies = self.app.copies(service);
                    if service == Service::Api {
                        copies.extend(self.app.copies(Service::Console));
                    }
                    self.on_service(fault, copies[fault.choice % copies.len()])
                        .await;
                }
                Part::Postgres => self.on_postgres(fault).await,
                Part::NatsNode => {
                    self.on_nats(fault, fault.choice % self.app.nats().nodes().count())
                        .await
                }
                Part::InboxLeader => {
                    self.on_nats(fault, self.leader_of("TOPUP_INBOX").await)
                        .await
                }
                Part::EventsLeader => {
                    self.on_nats(fault, self.leader_of("TOPUP_EVENTS").await)
                        .await
                }
            }
        }))
        .await;
    }

    /// Migrates, and then replaces the processes one at a time, in the order that the manual gives.
    pub async fn upgrade(&self, binary: &Binary, new: &Path) {
        use Service::{Api, Console, Ingress, Reconciler, Worker};

        let at = || self.platforms.started.elapsed();
        // Neither release can start while the schema is the other's, so no fault may restart a process meanwhile.
        let mut turns = Vec::new();
        let services = self.app.instances().iter().map(Instance::process);
        for process in [self.app.postgres().process()].into_iter().chain(services) {
            turns.push(self.turns[process.name()].lock().await);
        }
        eprintln!("{:>7.1?}  migrate", at());
        let upgraded = binary.upgrade(self.app, new, &self.database.url).await;
        assert!(upgraded.is_ok(), "{upgraded:?}");
        drop(turns);
        for service in [Worker, Reconciler, Ingress, Api, Console] {
            for instance in self.app.copies(service) {
                let _turn = self.turns[instance.process().name()].lock().await;
                eprintln!("{:>7.1?}  upgrade {}", at(), instance.process().name());
                instance.terminate().await;
                instance.start().await;
            }
        }
    }

    async fn fill_disk(&self, fault: &Fault, store: &Process, folder: &Path) {
        let complaints = || store.log().to_lowercase().matches("no space left").count();
        let before = complaints();
        let filled = disks::fill(folder, fault.lasts).await;
        assert!(filled.is_ok(), "{filled:?}");
        self.disks_felt_full
            .fetch_add((complaints() > before).into(), Relaxed);
    }

    async fn leader_of(&self, stream: &str) -> usize {
        eventually(&format!("a leader of {stream}"), async || {
            self.app.nats().leader_of(stream).await
        })
        .await
    }

    async fn take_turn(&self, fault: &Fault, process: &Process) -> impl Sized {
        let turn = self.turns[process.name()].lock().await;
        assert!(
            process.pid().is_some(),
            "{} ended by itself:\n{}",
            process.name(),
            process.log_tail()
        );
        let (at, action, part) = (
            self.platforms.started.elapsed(),
            fault.action.name(),
            fault.part.name(),
        );
        eprintln!(
            "{at:>7.1?}  {action} {part} ({}) for {:.1?}",
            process.name(),
            fault.lasts
        );
        turn
    }

    async fn on_service(&self, fault: &Fault, instance: &Instance) {
        let _turn = self.take_turn(fault, instance.process()).await;
        match fault.action {
            Action::Kill => {
                let _excuse = self.platforms.excuse(instance);
                instance.kill();
                sleep(fault.lasts).await;
                instance.start().await;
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
            Action::FailOver => return self.database.fail_over(self.app, fault.lasts).await,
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
        // After a crash PostgreSQL shows commits that its standby lacks, so a failover just then is not a synchronous one.
        wait_for_standbys(postgres, "*").await;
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
