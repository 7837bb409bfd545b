//! Whether a stream's report of itself can be believed.

use std::time::Duration;

use async_nats::jetstream::stream::{Info, PeerInfo};

use crate::{QueueError, Result};

/// Peers answer a heartbeat each second, and elect another leader after 4 s without one.
const LONGEST_SILENCE: Duration = Duration::from_secs(3);

/// Fails unless `info` came from a leader that a majority still follows.
///
/// A replica answers when there is no leader, and a leader that is cut off answers for seconds after it is replaced.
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
