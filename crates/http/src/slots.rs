//! The table of a server's open connections, and what each is doing.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, OwnedSemaphorePermit};

use crate::Limits;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    /// A request is on its way, or the connection is new.
    Receiving = 0,
    /// A handler is running. The connection is never evicted or timed out in this phase.
    Handling = 1,
    /// The peer is reading a reply, or doing nothing.
    Idle = 2,
}

#[derive(Default)]
pub(crate) struct Slot {
    /// The phase in the low two bits, and above them the time at which it began, in microseconds.
    state: AtomicU64,
    evicted: AtomicBool,
    /// Asks the connection's task to check whether it should close.
    pub(crate) wake: Notify,
    /// Set when the peer may still be sending a body as we close.
    pub(crate) may_have_unread_input: AtomicBool,
}

fn now() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_micros() as u64
}

impl Slot {
    pub(crate) fn enter(&self, phase: Phase) {
        self.state.store(now() << 2 | phase as u64, Relaxed);
    }

    pub(crate) fn phase(&self) -> Phase {
        match self.state.load(Relaxed) & 3 {
            0 => Phase::Receiving,
            1 => Phase::Handling,
            _ => Phase::Idle,
        }
    }

    fn since(&self) -> u64 {
        self.state.load(Relaxed) >> 2
    }

    pub(crate) fn is_overdue(&self, limits: &Limits) -> bool {
        let limit = match self.phase() {
            Phase::Receiving => limits.header_timeout,
            Phase::Handling => return false,
            Phase::Idle => limits.idle_timeout,
        };
        Duration::from_micros(now().saturating_sub(self.since())) > limit
    }

    /// Whether the connection should close to make room. An eviction is cancelled if a request has arrived since.
    pub(crate) fn take_eviction(&self) -> bool {
        self.evicted.swap(false, Relaxed) && self.phase() != Phase::Handling
    }
}

#[derive(Default)]
pub(crate) struct Slots {
    next_id: AtomicU64,
    open: Mutex<HashMap<u64, Arc<Slot>>>,
}

/// A connection's place in the table, given up on drop.
pub(crate) struct Lease {
    pub(crate) slot: Arc<Slot>,
    id: u64,
    slots: Arc<Slots>,
    _permit: OwnedSemaphorePermit,
}

impl Slots {
    fn open(&self) -> MutexGuard<'_, HashMap<u64, Arc<Slot>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn lease(self: &Arc<Self>, permit: OwnedSemaphorePermit) -> Lease {
        let id = self.next_id.fetch_add(1, Relaxed);
        let slot = Arc::new(Slot::default());
        slot.enter(Phase::Receiving);
        self.open().insert(id, Arc::clone(&slot));
        Lease {
            slot,
            id,
            slots: Arc::clone(self),
            _permit: permit,
        }
    }

    pub(crate) fn wake_where(&self, wanted: impl Fn(&Slot) -> bool) {
        for slot in self.open().values().filter(|slot| wanted(slot)) {
            slot.wake.notify_one();
        }
    }

    /// Evicts the connections that have been waiting on their peers the longest. It takes several at once, so that one
    /// scan makes room for many arrivals. Returns false if every connection has a handler running.
    pub(crate) fn evict(&self) -> bool {
        let open = self.open();
        let mut waiting: Vec<_> = open
            .values()
            .filter(|slot| slot.phase() != Phase::Handling)
            .map(|slot| (slot.since(), slot))
            .collect();
        waiting.sort_unstable_by_key(|(since, _)| *since);
        for (_, slot) in waiting.iter().take(waiting.len().div_ceil(32)) {
            slot.evicted.store(true, Relaxed);
            slot.wake.notify_one();
        }
        !waiting.is_empty()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.slots.open().remove(&self.id);
    }
}
