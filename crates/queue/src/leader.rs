//! Checks whether a stream's reported state is current, and which of its servers are up.

use std::collections::BTreeMap;
use std::time::Duration;

use async_nats::jetstream::stream::{Info, PeerInfo};

use crate::{Queue, QueueError, Result};

/// Peers answer a heartbeat each second, and elect another leader after 4 s without one.
const LONGEST_SILENCE: Duration = Duration::from_secs(3);

/// Fails unless `info` came from a leader that a majority still follows.
///
/// Otherwise `info` may be stale: a replica answers when there is no leader, and a leader that is cut off keeps
/// answering for some seconds after it has been replaced.
pub(crate) fn check_led(stream: &'static str, info: &Info) -> Result<()> {
    let is_led = info.cluster.as_ref().is_none_or(|cluster| {
        let followers = cluster.replicas.iter().filter(|peer| follows(peer)).count();
        cluster.leader.is_some() && 2 * (1 + followers) > info.config.num_replicas
    });
    is_led.then_some(()).ok_or(QueueError::NoLeader(stream))
}

fn follows(peer: &PeerInfo) -> bool {
    let was_ever_seen = peer.current || !peer.active.is_zero();
    was_ever_seen && peer.active < LONGEST_SILENCE
}

impl Queue {
    /// Each server that has a copy of `stream`, by name, and whether it leads or has lately answered the leader.
    pub async fn replicas_up(&self, stream: &'static str) -> Result<BTreeMap<String, bool>> {
        self.check_connected()?;
        let info: Option<Info> = self.describe(format!("STREAM.INFO.{stream}")).await?;
        let Some(info) = info else {
            return Ok(BTreeMap::new());
        };
        check_led(stream, &info)?;
        let cluster = info.cluster.unwrap_or_default();
        let leader = cluster
            .leader
            .unwrap_or_else(|| self.client.server_info().server_name);
        // The server's own `offline` takes minutes to notice a peer that has lost power.
        let is_up = |peer: &PeerInfo| !peer.offline && follows(peer);
        let peers = cluster
            .replicas
            .iter()
            .map(|peer| (peer.name.clone(), is_up(peer)));
        Ok(peers.chain([(leader, true)]).collect())
    }
}
