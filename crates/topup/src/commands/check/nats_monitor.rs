//! What only a NATS server's monitoring port tells: whether it syncs, and whether it has room.

use std::time::Duration;

use serde_json::Value;
use url::Url;

use super::report::Report;

const MONITOR_TIMEOUT: Duration = Duration::from_secs(3);

/// What topup needs on each of `servers`.
#[derive(Default)]
pub struct Room {
    pub servers: usize,
    /// What the streams that don't exist yet would reserve.
    pub bytes: i64,
    /// Streams and consumers, which count against `max_ha_assets` if they are replicated.
    pub assets: usize,
}

pub async fn inspect(monitors: &[Url], room: Room, report: &mut Report) {
    if monitors.is_empty() {
        report.warn(
            "a client can't see whether the servers have `sync_interval: always`, without which they acknowledge \
             callbacks that are not on disk: set nats.monitor_urls to have it checked",
        );
    }
    let mut shortages = Vec::new();
    for monitor in monitors {
        let address = address_of(monitor);
        match read_varz(monitor).await {
            Ok(varz) if varz["jetstream"]["config"].is_object() => {
                describe_syncing(&varz["jetstream"], &address, report);
                shortages.extend(shortage(&varz["jetstream"], &address, &room));
            }
            Ok(_) => report.fail(format!(
                "nats.monitor_urls: {address} is no server with JetStream"
            )),
            Err(error) => report.fail(format!(
                "nats.monitor_urls: {address} can't be read: {:#}",
                anyhow::Error::from(error.without_url())
            )),
        }
    }
    // Fail only if too few servers have room, since a cluster may have more servers than a stream needs.
    if shortages.len() > monitors.len().saturating_sub(room.servers) {
        shortages
            .into_iter()
            .for_each(|shortage| report.fail(shortage));
    }
}

fn describe_syncing(jetstream: &Value, address: &str, report: &mut Report) {
    if jetstream["config"]["sync_always"] == true {
        report.fine(format!(
            "{address} syncs every write before it acknowledges it"
        ));
    } else {
        report.fail(format!(
            "{address} acknowledges callbacks before they are on disk: \
             put `sync_interval: always` in its jetstream block, and restart it"
        ));
    }
}

fn shortage(jetstream: &Value, address: &str, room: &Room) -> Option<String> {
    let Room {
        servers,
        bytes,
        assets,
    } = *room;
    let reserved = jetstream["stats"]["reserved_storage"].as_i64().unwrap_or(0);
    if bytes > 0 && bytes.saturating_add(reserved) > jetstream["config"]["max_storage"].as_i64()? {
        return Some(format!(
            "max_file_store on {address} has no room for the {bytes} bytes that the streams reserve: \
             raise it, or lower nats.inbox_max_bytes and nats.events_max_bytes"
        ));
    }
    let limit = jetstream["limits"]["max_ha_assets"].as_u64()?;
    (servers > 1 && (1..assets as u64).contains(&limit)).then(|| {
        format!("max_ha_assets on {address} is {limit}, and topup alone needs {assets}: raise it")
    })
}

async fn read_varz(monitor: &Url) -> reqwest::Result<Value> {
    #[allow(deprecated, reason = "ring is the provider of every client in topup")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let client = reqwest::Client::builder()
        .no_proxy()
        .timeout(MONITOR_TIMEOUT)
        .build()?;
    let page = format!("{}/varz", monitor.as_str().trim_end_matches('/'));
    client
        .get(page)
        .send()
        .await?
        .error_for_status()?
        .json()
        .await
}

/// The host and port alone, since the rest of a URL may hold a password.
pub fn address_of(url: &Url) -> String {
    let host = url.host_str().unwrap_or_default();
    url.port()
        .map_or(host.to_owned(), |port| format!("{host}:{port}"))
}
