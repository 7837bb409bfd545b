//! What a client can see of the servers, for `topup check --connect`. Nothing here changes anything.

use async_nats::jetstream::stream::{Info, StorageType};

use crate::error::failed_to;
use crate::leader::check_led;
use crate::limits::low_limits;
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
    /// The bytes that one copy of each missing stream would reserve, in total.
    pub new_bytes: i64,
    /// Each of the account's limits that is too low, with the fix.
    pub low_limits: Vec<String>,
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

    /// `game_consumers` is how many games have topup keep a consumer for them.
    pub async fn streams(&self, game_consumers: usize) -> Result<Streams> {
        let account = self.jetstream.query_account().await;
        let account = account.map_err(failed_to("use JetStream (is it on, for this account?)"))?;
        let (mut found, mut missing, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        let inbox = self.inbox_config();
        let new_replicas = inbox.num_replicas;
        for (name, new) in [(INBOX_STREAM, inbox), (EVENTS_STREAM, self.events_config())] {
            match self.describe(format!("STREAM.INFO.{name}")).await? {
                Some(info) => found.push(health(name, &info)),
                None => {
                    missing.push(name);
                    sizes.push(new.max_bytes);
                }
            }
        }
        Ok(Streams {
            found,
            missing,
            new_replicas,
            new_bytes: sizes.iter().copied().fold(0, i64::saturating_add),
            low_limits: low_limits(&account, &sizes, new_replicas, game_consumers),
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
