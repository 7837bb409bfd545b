//! What `topup check --connect` says of NATS. It creates and changes nothing.

use topup_config::{Nats, Secret};
use topup_queue::{
    INBOX_STREAM, MAX_INBOX_MESSAGE_BYTES, Queue, QueueError, StreamHealth, Streams,
};
use url::Url;

use super::nats_monitor::{self, Room, address_of};
use super::report::Report;

/// The two streams, and the workers' consumer.
const OWN_ASSETS: usize = 3;

pub async fn inspect(settings: &Nats, game_consumers: usize, report: &mut Report) {
    report.section("NATS");
    let Some(queue) = inspect_servers(settings, report).await else {
        return;
    };
    let mut room = Room::default();
    match queue.streams(game_consumers).await {
        Ok(streams) => {
            room = Room {
                servers: streams.new_replicas,
                bytes: streams.new_bytes,
                assets: OWN_ASSETS + game_consumers,
            };
            if let Err(error) = inspect_streams(&queue, streams, report).await {
                report.fail(error);
            }
        }
        Err(error) => report.fail(error),
    }
    nats_monitor::inspect(&settings.monitor_urls, room, report).await;
}

/// Connects to each server in `nats.url`, and gives a connection that can be used.
async fn inspect_servers(settings: &Nats, report: &mut Report) -> Option<Queue> {
    let urls = settings.url.expose().split(',');
    let urls: Vec<Url> = urls.filter_map(|url| url.parse().ok()).collect();
    let mut usable = None;
    for mut url in urls.iter().cloned() {
        let address = address_of(&url);
        // The services use the first URL's credentials for every server, so do the same here.
        let _ = (
            url.set_username(urls[0].username()),
            url.set_password(urls[0].password()),
        );
        let url = Secret::new(String::from(url));
        let queue = Queue::connect(&Nats {
            url,
            ..settings.clone()
        })
        .await;
        match queue.and_then(|queue| queue.check_version().map(|()| queue)) {
            Ok(queue) => {
                describe_server(&queue, &address, urls.len(), report);
                usable = Some(queue);
            }
            Err(error) => report.fail(format!("{address}: {error}")),
        }
    }
    usable
}

fn describe_server(queue: &Queue, address: &str, listed: usize, report: &mut Report) {
    let server = queue.server();
    report.fine(format!("{address} is nats-server {}", server.version));
    if let Some(warning) = queue.version_warning() {
        report.warn(warning);
    }
    if server.max_payload < MAX_INBOX_MESSAGE_BYTES as usize {
        report.warn(format!(
            "{address} has a max_payload of {} bytes, so a large group of callbacks takes several writes: \
             raise it to {MAX_INBOX_MESSAGE_BYTES} or more",
            server.max_payload
        ));
    }
    if server.cluster.is_some() && listed == 1 {
        report.warn(
            "nats.url names one server of a cluster, and topup connects to no other: \
             list them all, unless that name leads to all",
        );
    }
}

async fn inspect_streams(
    queue: &Queue,
    streams: Streams,
    report: &mut Report,
) -> Result<(), QueueError> {
    let Streams {
        found,
        missing,
        new_replicas,
        low_limits,
        ..
    } = streams;
    let is_cluster = queue.server().cluster.is_some();
    for stream in &found {
        describe_stream(stream, is_cluster, report);
    }
    for name in &missing {
        report.warn(format!(
            "the stream {name} does not exist yet: `topup migrate` creates it"
        ));
    }
    if new_replicas > 1 && !is_cluster {
        report.fail(format!(
            "nats.replicas is {new_replicas}, but the server is not in a cluster"
        ));
    } else if new_replicas == 1 && is_cluster && !missing.is_empty() {
        report.warn("a new stream gets one copy, though there is a cluster: set nats.replicas = 3");
    }
    for limit in low_limits {
        report.fail(limit);
    }
    for change in queue.pending_changes().await? {
        report.warn(format!("`topup migrate` will change {change}"));
    }
    Ok(())
}

fn describe_stream(stream: &StreamHealth, is_cluster: bool, report: &mut Report) {
    let StreamHealth {
        name,
        replicas,
        bytes,
        ..
    } = *stream;
    let place = if stream.is_on_disk {
        "on disk"
    } else {
        "in memory"
    };
    let copies = if replicas == 1 { "copy" } else { "copies" };
    let limit = stream
        .max_bytes
        .map_or("no limit".to_owned(), |max| format!("room for {max}"));
    report.fine(format!(
        "{name} has {replicas} {copies} {place}, and holds {bytes} bytes with {limit}"
    ));
    if !stream.is_led {
        report.fail(format!(
            "{name} has no leader that a majority of its copies follow: start their servers"
        ));
    } else if !stream.lagging.is_empty() {
        report.warn(format!(
            "{name} is offline or behind on {}",
            stream.lagging.join(", ")
        ));
    }
    if is_cluster && replicas < 3 {
        report.warn(format!(
            "{name} stops when one server of the cluster does: set nats.replicas = 3"
        ));
    }
    if name == INBOX_STREAM && stream.max_bytes.is_some_and(|max| bytes > max / 10 * 9) {
        report.warn(format!(
            "{name} is nearly full: see to the workers, or raise nats.inbox_max_bytes"
        ));
    }
}
