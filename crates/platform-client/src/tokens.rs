//! Each channel's access token, fetched once for all the calls that wait for it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use platform_core::AccessToken;
use tokio::time::Instant;
use topup_config::Channel;

use crate::CallError;

/// How long a failure to fetch a token is cached. Otherwise each waiting call would try again in turn, and wait out its
/// own time-out.
const REMEMBER_FAILURE: Duration = Duration::from_secs(1);

struct Kept {
    token: Result<String, CallError>,
    fetched_at: Instant,
    good_for: Duration,
}

type Slot = Arc<tokio::sync::Mutex<Option<Kept>>>;

/// By game, channel and app id.
#[derive(Clone, Default)]
pub(crate) struct Tokens(Arc<Mutex<BTreeMap<[String; 3], Slot>>>);

/// A token that the platform may have revoked, and the age from which it is worth replacing.
pub(crate) type Suspect<'a> = (&'a str, Duration);

impl Tokens {
    pub async fn get(
        &self,
        channel: &Channel,
        suspect: Option<Suspect<'_>>,
        fetch: impl Future<Output = Result<AccessToken, CallError>>,
    ) -> Result<String, CallError> {
        let slot = self.slot(channel);
        let mut slot = slot.lock().await;
        let is_good = |kept: &&Kept| {
            let age = kept.fetched_at.elapsed();
            let is_suspect = suspect
                .is_some_and(|(token, old)| kept.token.as_deref() == Ok(token) && age >= old);
            age < kept.good_for && !is_suspect
        };
        if let Some(kept) = slot.as_ref().filter(is_good) {
            return kept.token.clone();
        }
        let fetched = fetch.await;
        let kept = slot.insert(Kept {
            good_for: (fetched.as_ref()).map_or(REMEMBER_FAILURE, |token| token.lifetime * 9 / 10),
            token: fetched.map(|token| token.value),
            fetched_at: Instant::now(),
        });
        kept.token.clone()
    }

    fn slot(&self, channel: &Channel) -> Slot {
        let app_id = channel.credentials.app_id.clone().unwrap_or_default();
        let key = [channel.game.clone(), channel.name.clone(), app_id];
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        slots.entry(key).or_default().clone()
    }
}
