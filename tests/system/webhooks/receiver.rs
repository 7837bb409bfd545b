//! A game's webhook endpoint that a test can watch and control.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::watch;
use topup_harness::{Output, eventually, tool};

use super::SECRET;

const VERIFY: &str = "
import json, sys
from standardwebhooks import Webhook
request = json.loads(sys.argv[2])
print(Webhook(sys.argv[1]).verify(request['body'], request['headers'])['id'])";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mood {
    Accept,
    /// 500, with a long body that has a NUL in it.
    Refuse,
    /// 429, with `Retry-After: 3`.
    Busy,
    /// Answers only when the mood changes.
    Hang,
    /// 307 to this same receiver.
    Redirect,
    /// Hangs for this server's events, and accepts the others.
    HangFor(&'static str),
    /// Hangs for the events up to this sequence, and accepts the others.
    HangThrough(i64),
    /// Refuses the events up to this sequence, and accepts the others.
    RefuseThrough(i64),
    /// One of these for each request, and then it accepts.
    InTurn(&'static [Mood]),
}

#[derive(Clone, Debug)]
pub struct Request {
    pub headers: HeaderMap,
    pub body: String,
    pub event: Value,
    pub at: Instant,
}

impl Request {
    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    /// Asks the official library, which prints the event's id.
    pub async fn verify(&self, secret: &str) -> Output {
        let headers: BTreeMap<_, _> = ["webhook-id", "webhook-timestamp", "webhook-signature"]
            .map(|name| (name, self.header(name)))
            .into();
        let request = json!({"headers": headers, "body": self.body}).to_string();
        let mut python = Command::new(tool("python3"));
        python.args(["-c", VERIFY, secret, &request]);
        Output::of(python).await
    }
}

#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    mood: watch::Sender<Mood>,
    requests: Arc<watch::Sender<Vec<Request>>>,
    accepted: Arc<watch::Sender<BTreeSet<i64>>>,
}

impl Receiver {
    pub async fn start(mood: Mood) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let receiver = Self {
            url: format!(
                "http://{}/topup?key=in-the-url",
                listener.local_addr().unwrap()
            ),
            mood: watch::Sender::new(mood),
            requests: Arc::default(),
            accepted: Arc::default(),
        };
        let this = receiver.clone();
        let router = Router::new().fallback(move |headers, body| this.answer(headers, body));
        tokio::spawn(axum::serve(listener, router).into_future());
        receiver
    }

    /// The configuration that makes this `game`'s webhook.
    pub fn toml(&self, game: &str) -> String {
        format!(
            "games.{game}.webhook = {{ url = '{}', secret = '{SECRET}' }}",
            self.url
        )
    }

    pub fn set(&self, mood: Mood) {
        self.mood.send_replace(mood);
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.borrow().clone()
    }

    pub async fn wait_for_requests(&self, count: usize) -> Vec<Request> {
        eventually(&format!("{count} webhook requests"), async || {
            let seen = self.requests.borrow().len();
            (seen >= count).then(|| self.requests()).ok_or(seen)
        })
        .await
    }

    /// Waits until these are the sequences that it has accepted.
    pub async fn wait_until_accepted(&self, sequences: impl IntoIterator<Item = i64>) {
        let wanted = BTreeSet::from_iter(sequences);
        eventually("the webhooks to be accepted", async || {
            let accepted = self.accepted.borrow();
            let difference: Vec<_> = accepted.symmetric_difference(&wanted).copied().collect();
            difference.is_empty().then_some(()).ok_or(difference)
        })
        .await;
    }

    async fn answer(self, headers: HeaderMap, body: String) -> Response {
        let event: Value = serde_json::from_str(&body).unwrap();
        let request = Request {
            headers,
            body,
            event: event.clone(),
            at: Instant::now(),
        };
        let mut mood = self.mood.subscribe();
        let turn = self.requests.borrow().len();
        let at_arrival = match *mood.borrow() {
            Mood::InTurn(moods) => *moods.get(turn).unwrap_or(&Mood::Accept),
            mood => mood,
        };
        self.requests.send_modify(|requests| requests.push(request));
        let sequence = event["sequence"].as_i64().unwrap();
        let answers = |mood: &Mood| match mood {
            Mood::Hang => false,
            Mood::HangFor(server) => event["server_id"] != *server,
            Mood::HangThrough(last) => sequence > *last,
            _ => true,
        };
        let mood = if answers(&at_arrival) {
            at_arrival
        } else {
            *mood.wait_for(answers).await.unwrap()
        };
        match mood {
            Mood::Refuse => {
                let page = format!("数据库\0down{}", ".".repeat(100_000));
                (StatusCode::INTERNAL_SERVER_ERROR, page).into_response()
            }
            Mood::RefuseThrough(last) if sequence <= last => {
                StatusCode::BAD_REQUEST.into_response()
            }
            Mood::Busy => (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "3")]).into_response(),
            Mood::Redirect => {
                (StatusCode::TEMPORARY_REDIRECT, [("location", self.url)]).into_response()
            }
            _ => {
                self.accepted.send_if_modified(|all| all.insert(sequence));
                StatusCode::NO_CONTENT.into_response()
            }
        }
    }
}
