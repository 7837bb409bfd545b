//! What a client can see of the servers, for `topup check --connect`. Nothing here changes anything.

use async_nats::jetstream::stream::{Info, StorageType};

use crate::error::failed_to;
use crate::leader::check_led;
use crate::{EVENTS_STREAM, INBOX_STREAM, Queue, Result};

pub struct Server {
    pub version: String,
    /// `None` for a server that stands alone.
    pub cluster: Option<String>,
    pub max_payload: usize,
}

pub struct Streams {
    /// Those that exist.
    pub found: Vec<StreamHealth>,
    pub missing: Vec<&'static str>,
    /// The copies that each missing stream would get.
    pub new_replicas: usize,
    /// The bytes that the missing streams would reserve beyond the account's limit, if it has one and they would.
    pub storage_short_by: Option<i64>,
}

pub struct StreamHealth {
    pub name: &'static str,
    pub replicas: usize,
    /// The servers whose copy is offline or behind.
    pub lagging: Vec<String>,
    pub is_led: bool,
    pub is_on_disk: bool,
    pub bytes: u64,
    /// `None` for no limit.
    pub max_bytes: Option<u64>,
}

impl Queue {
    /// The server that this connection goes to.
    pub fn server(&self) -> Server {
        let info = self.client.server_info();
        Server {
            version: info.version,
            cluster: info.cluster,
            max_payload: info.max_payload,
        }
    }

    pub async fn streams(&self) -> Result<Streams> {
        let account = self.jetstream.query_account().await;
        let account = account.map_err(failed_to("use JetStream (is it on, for this account?)"))?;
        let (mut found, mut missing, mut needed) = (Vec::new(), Vec::new(), 0_i64);
        let inbox = self.inbox_config();
        let new_replicas = inbox.num_replicas;
        for (name, new) in [(INBOX_STREAM, inbox), (EVENTS_STREAM, self.events_config())] {
            match self.describe(format!("STREAM.INFO.{name}")).await? {
                Some(info) => found.push(health(name, &info)),
                None => {
                    missing.push(name);
                    needed =
                        needed.saturating_add(new.max_bytes.saturating_mul(new_replicas as i64));
                }
            }
        }
        let reserved = i64::try_from(account.reserved_storage).unwrap_or(i64::MAX);
        let short_by = |limit: i64| needed.saturating_add(reserved) - limit;
        let storage_short_by = account
            .limits
            .max_storage
            .map(short_by)
            .filter(|short| *short > 0 && needed > 0);
        Ok(Streams {
            found,
            missing,
            new_replicas,
            storage_short_by,
        })
    }
}

fn health(name: &'static str, info: &Info) -> StreamHealth {
    let peers = info.cluster.iter().flat_map(|cluster| &cluster.replicas);
    let lagging = peers.filter(|peer| peer.offline || !peer.current);
    StreamHealth {
        name,
        replicas: info.config.num_replicas,
        lagging: lagging.map(|peer| peer.name.clone()).collect(),
        is_led: check_led(name, info).is_ok(),
        is_on_disk: info.config.storage == StorageType::File,
        bytes: info.state.bytes,
        max_bytes: info.config.max_bytes.try_into().ok(),
    }
}
