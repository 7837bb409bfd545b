//! Slows the guessing of tokens without locking anybody out.
//!
//! After a few wrong tokens, the attempts from an address are queued and checked one at a time. A right token waits
//! like a wrong one, so the delay tells a guesser nothing, and an operator who shares the guesser's address still gets
//! in.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

const FREE_FAILURES: u32 = 5;
const TURN: Duration = Duration::from_millis(500);
/// An attempt that would wait longer than this is refused without checking its token.
const LONGEST_WAIT: Duration = Duration::from_secs(5);
const FORGIVEN_AFTER: Duration = Duration::from_secs(60);
/// Addresses beyond these share one record.
const MAX_ADDRESSES: usize = 10_000;
const OVERFLOW: IpAddr = IpAddr::V6(Ipv6Addr::UNSPECIFIED);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Denial {
    Wrong,
    TooMany,
}

struct Record {
    failures: u32,
    last_failure: Instant,
    next_turn: Instant,
}

#[derive(Default)]
pub struct Throttle(Mutex<Records>);

#[derive(Default)]
struct Records {
    by_address: HashMap<IpAddr, Record>,
    swept_at: Option<Instant>,
}

impl Throttle {
    /// Runs `check`, now or at the address's next turn.
    pub async fn attempt<T>(
        &self,
        address: IpAddr,
        check: impl FnOnce() -> Option<T>,
    ) -> Result<T, Denial> {
        let now = Instant::now();
        let (key, turn) = {
            let mut records = self.lock();
            let key = records.key(address, now);
            match records
                .by_address
                .get_mut(&key)
                .filter(|record| record.failures >= FREE_FAILURES)
            {
                Some(record) if record.next_turn > now + LONGEST_WAIT => {
                    return Err(Denial::TooMany);
                }
                Some(record) => {
                    let turn = record.next_turn.max(now);
                    record.next_turn = turn + TURN;
                    (key, turn)
                }
                // Check while holding the lock. Otherwise a burst of guesses would all be checked before the first
                // failure was counted.
                None => return check().ok_or_else(|| records.fail(key)),
            }
        };
        sleep_until(turn).await;
        check().ok_or_else(|| self.lock().fail(key))
    }

    fn lock(&self) -> MutexGuard<'_, Records> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Records {
    fn key(&mut self, address: IpAddr, now: Instant) -> IpAddr {
        if self.swept_at.is_none_or(|swept_at| now > swept_at + TURN) {
            self.by_address
                .retain(|_, record| now < record.last_failure + FORGIVEN_AFTER);
            self.swept_at = Some(now);
        }
        let key = match address {
            // One IPv6 subscriber has a whole /64, so it counts as one address.
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            IpAddr::V4(_) => address,
        };
        let has_room = self.by_address.len() < MAX_ADDRESSES || self.by_address.contains_key(&key);
        if has_room { key } else { OVERFLOW }
    }

    fn fail(&mut self, key: IpAddr) -> Denial {
        let now = Instant::now();
        let record = self.by_address.entry(key).or_insert(Record {
            failures: 0,
            last_failure: now,
            next_turn: now,
        });
        record.failures = record.failures.saturating_add(1);
        record.last_failure = now;
        if record.failures > FREE_FAILURES {
            Denial::TooMany
        } else {
            Denial::Wrong
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use futures_util::future::join_all;

    use super::*;

    #[tokio::test]
    async fn a_burst_gets_few_guesses_and_locks_nobody_out() {
        let throttle = Throttle::default();
        let address = |text: &str| text.parse::<IpAddr>().unwrap();
        let (guesses, started) = (Cell::new(0), Instant::now());
        let wrong = || {
            guesses.set(guesses.get() + 1);
            None::<()>
        };
        let burst =
            (0..200).map(|host| throttle.attempt(address(&format!("2001:db8::{host}")), wrong));
        let denials = join_all(burst).await;

        let turns = (started.elapsed().as_millis() / TURN.as_millis()) as u32 + 1;
        assert!(
            guesses.get() <= FREE_FAILURES + turns,
            "{} guesses in {turns} turns",
            guesses.get()
        );
        assert!(guesses.get() < 50);
        assert_eq!(denials[0], Err(Denial::Wrong));
        assert_eq!(denials[199], Err(Denial::TooMany));
        assert_eq!(
            throttle.attempt(address("192.0.2.1"), || None::<()>).await,
            Err(Denial::Wrong)
        );
        assert_eq!(
            throttle
                .attempt(address("2001:db8::1"), || Some("ada"))
                .await,
            Ok("ada")
        );
    }
}
