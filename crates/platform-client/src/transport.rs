use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use platform_core::{Address, Call, Failure, Method, Request};
use reqwest::StatusCode;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout_at};
use topup_config::Channel;
use topup_telemetry::metrics::PLATFORM_CALLS;
use tracing::field::Empty;
use tracing::{Instrument, Span};
use url::Url;

use crate::address::url_for;
use crate::tokens::Tokens;
use crate::{CallError, SetupError};

/// A platform may answer "no" when the real cause is an expired token. After a "no", the token is replaced and the call
/// repeated, but only if the token is at least this old. Otherwise forged hints could use up the platform's quota of
/// tokens.
const DOUBT_TOKEN_AFTER: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For a whole call: waiting for a turn, connecting, and reading the last byte.
    pub timeout: Duration,
    /// The same, for a call that a player can do without.
    pub optional_timeout: Duration,
    pub max_reply_bytes: usize,
    /// Calls in flight for one channel, so that a slow host can't hold up other platforms or other games.
    pub max_concurrent_calls: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(5),
            optional_timeout: Duration::from_secs(2),
            max_reply_bytes: 64 * 1024,
            max_concurrent_calls: 64,
        }
    }
}

/// Identifies the calls that share one `max_concurrent_calls` limit.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Line {
    game: String,
    channel: String,
    /// True for an order query, which goes to the game's own server. A slow game must not hold up the channel's logins
    /// on 4399.
    to_game: bool,
}

#[derive(Clone)]
pub(crate) struct Transport {
    http: reqwest::Client,
    limits: Limits,
    turns: Arc<Mutex<BTreeMap<Line, Arc<Semaphore>>>>,
    tokens: Tokens,
}

impl Transport {
    pub fn new(limits: Limits) -> Result<Self, SetupError> {
        // Fails only if a provider is installed already, which serves as well.
        #[allow(
            deprecated,
            reason = "ring builds with only a C compiler; it lacks post-quantum key exchange"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            // Ignore any proxy in the environment. It would see the tokens, and it is not in the configuration.
            .no_proxy()
            .user_agent(concat!("topup/", env!("CARGO_PKG_VERSION")))
            .build()?;
        Ok(Self {
            http,
            limits,
            turns: Arc::default(),
            tokens: Tokens::default(),
        })
    }

    /// Gives what the reply means, and the reply's body.
    pub async fn call<T>(
        &self,
        channel: &Channel,
        call: &Call<T>,
    ) -> Result<(T, Vec<u8>), CallError> {
        let timeout = self.limits.timeout;
        let Some(token_call) = call.token_call() else {
            return self.observed(channel, call, timeout, false).await;
        };
        let fetch = || async { Ok(self.observed(channel, token_call, timeout, false).await?.0) };
        let send = |token: &str| {
            let call = call.with_token(token);
            async move { self.observed(channel, &call?, timeout, true).await }
        };
        let token = self.tokens.get(channel, None, fetch()).await?;
        let doubt_after = |result: &Result<(T, Vec<u8>), CallError>| match result {
            Err(CallError::Status(401)) => Some(Duration::ZERO),
            Err(CallError::Status(400..500) | CallError::Failure(_)) => Some(DOUBT_TOKEN_AFTER),
            Ok((meaning, _)) if call.is_a_no(meaning) => Some(DOUBT_TOKEN_AFTER),
            _ => None,
        };
        let result = send(&token).await;
        let Some(age) = doubt_after(&result) else {
            return result;
        };
        match self
            .tokens
            .get(channel, Some((&token, age)), fetch())
            .await?
        {
            fresh if fresh != token => send(&fresh).await,
            _ => result,
        }
    }

    pub async fn optional_call<T>(&self, channel: &Channel, call: &Call<T>) -> Option<T> {
        let outcome = self
            .observed(channel, call, self.limits.optional_timeout, false)
            .await;
        outcome.ok().map(|(meaning, _)| meaning)
    }

    async fn observed<T>(
        &self,
        channel: &Channel,
        call: &Call<T>,
        timeout: Duration,
        has_token: bool,
    ) -> Result<(T, Vec<u8>), CallError> {
        let (platform, request) = (channel.platform.name(), &call.request);
        let url = url_for(channel, request)?;
        let span = tracing::info_span!(
            "platform call",
            otel.name = format!("{platform} {}", request.name),
            otel.kind = "client",
            otel.status_code = Empty,
            http.request.method = if request.method == Method::Get { "GET" } else { "POST" },
            http.response.status_code = Empty,
            server.address = url.host_str(),
            error.type = Empty,
        );
        let sent = self
            .send_in_turn(channel, call, url, timeout)
            .instrument(span.clone());
        let result = sent.await.and_then(|(status, body)| {
            // 401 and 403 are about our access token, so they must not be read as an answer to the question.
            if has_token && [StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN].contains(&status) {
                return Err(CallError::Status(status.as_u16()));
            }
            let meaning = match status.is_success() {
                true => call.read_reply(&body),
                false => (call.read_refusal(status.as_u16(), &body))
                    .ok_or(CallError::Status(status.as_u16()))?,
            };
            Ok((meaning?, body))
        });

        let outcome = result.as_ref().map_or_else(CallError::outcome, |_| "ok");
        PLATFORM_CALLS
            .with_label_values(&[platform, request.name, outcome])
            .inc();
        if let Err(CallError::Failure(Failure::Denied(denial))) = &result {
            // Log denials too. An error code that really means "your key is wrong" may be read as a denial, and would
            // show here for every player.
            tracing::info!(game = channel.game, channel = channel.name, platform, call = request.name, %denial, "a platform said no");
        } else if let Err(error) = &result {
            span.record("otel.status_code", "ERROR")
                .record("error.type", outcome);
            span.in_scope(|| {
                tracing::warn!(game = channel.game, channel = channel.name, platform, call = request.name, %error, "a call to a platform failed");
            });
        }
        result
    }

    async fn send_in_turn<T>(
        &self,
        channel: &Channel,
        call: &Call<T>,
        url: Url,
        timeout: Duration,
    ) -> Result<(StatusCode, Vec<u8>), CallError> {
        let deadline = Instant::now() + timeout;
        let turns = self.turns_for(channel, &call.request);
        let Ok(Ok(_turn)) = timeout_at(deadline, turns.acquire()).await else {
            return Err(CallError::Busy(self.limits.max_concurrent_calls));
        };
        timeout_at(deadline, self.send(call, url))
            .await
            .map_err(|_| CallError::TimedOut(timeout))?
    }

    fn turns_for(&self, channel: &Channel, request: &Request) -> Arc<Semaphore> {
        let line = Line {
            game: channel.game.clone(),
            channel: channel.name.clone(),
            to_game: matches!(request.address, Address::OrderQueryUrl),
        };
        let new = || Arc::new(Semaphore::new(self.limits.max_concurrent_calls));
        let mut turns = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
        turns.entry(line).or_insert_with(new).clone()
    }

    async fn send<T>(&self, call: &Call<T>, url: Url) -> Result<(StatusCode, Vec<u8>), CallError> {
        let request = &call.request;
        let mut response = match request.method {
            Method::Get => self.http.get(url),
            Method::Post => self
                .http
                .post(url)
                .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
                .body(request.form.clone()),
        }
        .headers(headers_of(call)?)
        .send()
        .await?;
        let status = response.status();
        Span::current().record("http.response.status_code", i64::from(status.as_u16()));
        if !status.is_success() && !status.is_client_error() {
            return Err(CallError::Status(status.as_u16()));
        }
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            if body.len() + chunk.len() > self.limits.max_reply_bytes {
                return Err(CallError::TooLarge(self.limits.max_reply_bytes));
            }
            body.extend_from_slice(&chunk);
        }
        Ok((status, body))
    }
}

fn headers_of<T>(call: &Call<T>) -> Result<HeaderMap, Failure> {
    let mut headers = HeaderMap::new();
    for (name, value) in call.headers() {
        let (Ok(name), Ok(value)) = (name.parse::<HeaderName>(), value.parse()) else {
            return Err(Failure::Invalid {
                field: "params".into(),
                problem: format!("do not fit in the header {name}"),
            });
        };
        headers.insert(name, value);
    }
    Ok(headers)
}
