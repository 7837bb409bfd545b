//! One game's webhook endpoint. It notes every request, and refuses or stalls some.

use std::{
    collections::HashSet,
    io,
    net::Ipv4Addr,
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use axum::{
    Router,
    http::{HeaderMap, StatusCode},
    routing::post,
};
use tokio::{
    net::TcpListener,
    time::{Instant, sleep},
};
use tokio_util::task::AbortOnDropHandle;
use topup_harness::{GAMES, TestApp};
use topup_sandbox::is_authentic_webhook;

use crate::subscriber::Event;

/// The other game has no webhook, so none of its events may arrive.
pub const WEBHOOK_GAME: &str = GAMES[0];
const KEY: &[u8] = b"the key of a chaos run webhook..";
/// [`KEY`] as the configuration takes it.
const SECRET: &str = "whsec_dGhlIGtleSBvZiBhIGNoYW9zIHJ1biB3ZWJob29rLi4=";
const TIMEOUT_SECONDS: u64 = 3;
/// In these seconds of each minute, every request is refused.
const OUTAGE: Range<u64> = 8..11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Accepted,
    Refused,
    /// No answer until topup has given up.
    Stalled,
    /// Its signature or its `webhook-id` was wrong.
    Unverified,
}

#[derive(Default)]
pub struct Requests {
    pub all: Vec<(Event, Answer)>,
    /// By sequence number.
    pub accepted: HashSet<i64>,
    tried: HashSet<i64>,
}

impl Requests {
    /// Outside an outage only first attempts fail, so that no event's retries back off for minutes.
    fn answer(&mut self, event: Event, is_verified: bool, is_down: bool) -> Answer {
        let is_first = self.tried.insert(event.sequence);
        let answer = match event.sequence {
            _ if !is_verified => Answer::Unverified,
            sequence if is_first && sequence % 1000 == 7 => Answer::Stalled,
            sequence if is_down || (is_first && sequence % 50 == 3) => Answer::Refused,
            sequence => {
                self.accepted.insert(sequence);
                Answer::Accepted
            }
        };
        self.all.push((event, answer));
        answer
    }
}

/// Stops when dropped.
pub struct Receiver {
    requests: Arc<Mutex<Requests>>,
    _server: AbortOnDropHandle<io::Result<()>>,
}

impl Receiver {
    /// Listens on loopback, and makes that the game's webhook.
    pub async fn start(app: &TestApp) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        app.reconfigure(&format!(
            "games.{WEBHOOK_GAME}.webhook = {{ url = 'http://{}/topup', secret = '{SECRET}', timeout = '{TIMEOUT_SECONDS}s' }}",
            listener.local_addr()?
        ));
        let (requests, started) = (Arc::default(), Instant::now());
        let noted = Arc::clone(&requests);
        let receive = move |headers: HeaderMap, body: String| async move {
            // The checker reports an unreadable event as one that the game never had.
            let event: Event = serde_json::from_str(&body).unwrap_or_default();
            let is_verified = is_authentic_webhook(KEY, &headers, &body)
                && headers.get("webhook-id").is_some_and(|id| *id == event.id);
            let is_down = OUTAGE.contains(&(started.elapsed().as_secs() % 60));
            let answer = lock(&noted).answer(event, is_verified, is_down);
            match answer {
                Answer::Accepted => StatusCode::NO_CONTENT,
                Answer::Refused => StatusCode::SERVICE_UNAVAILABLE,
                Answer::Unverified => StatusCode::UNAUTHORIZED,
                Answer::Stalled => {
                    sleep(Duration::from_secs(2 * TIMEOUT_SECONDS)).await;
                    StatusCode::GATEWAY_TIMEOUT
                }
            }
        };
        let server = axum::serve(listener, Router::new().route("/topup", post(receive)));
        Ok(Self {
            requests,
            _server: AbortOnDropHandle::new(tokio::spawn(server.into_future())),
        })
    }

    pub fn requests(&self) -> MutexGuard<'_, Requests> {
        lock(&self.requests)
    }
}

fn lock(requests: &Mutex<Requests>) -> MutexGuard<'_, Requests> {
    requests.lock().unwrap_or_else(PoisonError::into_inner)
}
