//! Does each fault to the running system, and undoes it.

use std::{collections::BTreeMap, sync::Arc};

use futures_util::future::join_all;
use tokio::{
    sync::Mutex,
    time::{sleep, sleep_until},
};
use topup_harness::{Instance, Process, Proxy, Signal, TestApp, eventually};

use crate::{
    platforms::Platforms,
    schedule::{Action, Fault, Part},
};

pub struct Saboteur<'a> {
    app: &'a TestApp,
    platforms: Arc<Platforms>,
    /// One fault at a time for each process, by its name.
    turns: BTreeMap<&'a str, Mutex<()>>,
}

impl<'a> Saboteur<'a> {
    pub fn new(app: &'a TestApp, platforms: Arc<Platforms>) -> Self {
        let turns = processes(app)
            .map(|process| (process.name(), Mutex::new(())))
            .collect();
        Self {
            app,
            platforms,
            turns,
        }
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
        }
    }

    async fn on_postgres(&self, fault: &Fault) {
        let postgres = self.app.postgres();
        let _turn = self.take_turn(fault, postgres.process()).await;
        match fault.action {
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
    }

    /// A node that is cut off keeps its clients, and so goes on hearing requests that it can't honour.
    async fn on_nats(&self, fault: &Fault, index: usize) {
        let node = self.app.nats().node(index);
        let _turn = self.take_turn(fault, node).await;
        let undone = match fault.action {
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

pub fn processes(app: &TestApp) -> impl Iterator<Item = &Process> {
    app.instances()
        .iter()
        .map(Instance::process)
        .chain(app.nats().nodes())
        .chain([app.postgres().process()])
}
