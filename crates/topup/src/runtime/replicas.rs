//! Keeps `topup_nats_replica_up` current.

use std::collections::BTreeMap;
use std::time::Duration;

use tokio::time::{Instant, sleep};
use topup_queue::{EVENTS_STREAM, INBOX_STREAM, Queue};
use topup_telemetry::metrics::NATS_REPLICA_UP;

use super::Role;

const INTERVAL: Duration = Duration::from_secs(3);
/// How long to keep the last known state. It must outlast a leader election, during which no server can report on the
/// others.
const PATIENCE: Duration = Duration::from_secs(20);

pub fn start_watching(role: Role, queue: &Queue) {
    tokio::spawn(watch(queue.clone(), INBOX_STREAM));
    // The other services' NATS users may lack permission to read the event stream.
    if role.runs(Role::Worker) || role.runs(Role::Reconciler) {
        tokio::spawn(watch(queue.clone(), EVENTS_STREAM));
    }
}

async fn watch(queue: Queue, stream: &'static str) {
    let (mut shown, mut heard_at) = (BTreeMap::<String, bool>::new(), Instant::now());
    loop {
        let servers = match queue.replicas_up(stream).await {
            Ok(servers) => {
                heard_at = Instant::now();
                servers
            }
            Err(_) if heard_at.elapsed() < PATIENCE => shown.clone(),
            // This process has lost its own connection, so it can't say which servers are up.
            Err(_) if queue.check_connected().is_err() => BTreeMap::new(),
            // Without a leader, no copy of the stream can be used.
            Err(_) => shown.keys().map(|name| (name.clone(), false)).collect(),
        };
        for gone in shown.keys().filter(|name| !servers.contains_key(*name)) {
            let _ = NATS_REPLICA_UP.remove_label_values(&[stream, gone]);
        }
        for (server, &is_up) in &servers {
            let series = NATS_REPLICA_UP.with_label_values(&[stream, server]);
            series.set(is_up.into());
        }
        shown = servers;
        sleep(INTERVAL).await;
    }
}
