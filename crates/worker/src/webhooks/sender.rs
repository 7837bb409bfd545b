//! Makes one attempt, and reports it to traces, logs and metrics.

use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::{Response, StatusCode, Url};
use tokio::time::Instant;
use topup_config::Webhook;
use topup_ledger::{ActiveEnum, Attempt, AttemptOutcome, Attempted, Claimed, age, millis, now_ms};
use topup_messages::Envelope;
use topup_telemetry::metrics::{DELIVERY_LAG_SECONDS, WEBHOOK_ATTEMPTS};
use topup_telemetry::trace::{self, continue_trace, traceparent};
use tracing::Span;
use tracing::field::Empty;

use super::clients::Clients;
use super::retry::{next_attempt, retry_after};
use super::signature::sign;

/// A reply's body decides nothing. It is read so that the connection can be used again, and to explain a refusal.
const MAX_REPLY_BYTES: usize = 16 * 1024;
const BODY_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_DETAIL_CHARS: usize = 200;

#[derive(Clone)]
pub(super) struct Sender(Arc<Clients>);

enum Reply {
    Answered {
        status: StatusCode,
        retry_after: Option<Duration>,
        body: Vec<u8>,
    },
    TimedOut,
    Unreachable(String),
}

impl Sender {
    pub fn new() -> reqwest::Result<Self> {
        Ok(Self(Arc::new(Clients::new()?)))
    }

    pub async fn attempt(&self, webhook: &Webhook, claimed: Claimed) -> Attempted {
        let Claimed { delivery, event } = &claimed;
        let url = webhook.url_for(&event.server_id);
        let span = client_span(&claimed, url);
        let (started, started_at) = (Instant::now(), now_ms());
        let reply = self.post(webhook, url, event, &traceparent(&span)).await;

        let retry_after = match reply {
            Reply::Answered { retry_after, .. } => retry_after,
            _ => None,
        };
        let next = next_attempt(
            delivery.failures,
            delivery.queued_at,
            webhook.retry_for,
            retry_after,
            now_ms(),
        );
        let (outcome, retry_at) = match (&reply, next) {
            (Reply::Answered { status, .. }, _) if status.is_success() => {
                (AttemptOutcome::Delivered, None)
            }
            (_, Some(_)) => (AttemptOutcome::Retry, next),
            (_, None) => (AttemptOutcome::Failed, None),
        };
        let attempt = Attempt {
            outcome,
            host: format!(
                "{}:{}",
                url.host_str().unwrap_or_default(),
                url.port_or_known_default().unwrap_or_default()
            ),
            http_status: reply.status().map(|status| status.as_u16().into()),
            detail: reply.detail(webhook.timeout),
            started_at,
            duration_ms: millis(started.elapsed()),
        };
        observe(&span, &claimed, &reply, &attempt);
        Attempted {
            delivery: claimed.delivery,
            attempt,
            retry_at,
            retry_after,
        }
    }

    async fn post(
        &self,
        webhook: &Webhook,
        url: &Url,
        event: &Envelope,
        traceparent: &str,
    ) -> Reply {
        let timestamp = now_ms() / 1000;
        let signature = sign(webhook.keys(), &event.id, timestamp, &event.body);
        let client = match self.0.for_game(&event.game, webhook) {
            Ok(client) => client,
            Err(error) => return Reply::Unreachable(root_cause(&error.without_url())),
        };
        let mut request = client
            .post(url.clone())
            .timeout(webhook.timeout)
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", &event.id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", signature)
            .body(event.body.clone());
        for (name, value) in trace::headers(traceparent) {
            request = request.header(name, value);
        }
        match request.send().await {
            Ok(response) => Reply::Answered {
                status: response.status(),
                retry_after: response
                    .headers()
                    .get(RETRY_AFTER)
                    .and_then(|value| retry_after(value.to_str().ok()?, SystemTime::now())),
                body: start_of_body(response).await,
            },
            Err(error) if error.is_timeout() => Reply::TimedOut,
            Err(error) => Reply::Unreachable(root_cause(&error.without_url())),
        }
    }
}

impl Reply {
    fn status(&self) -> Option<StatusCode> {
        match self {
            Self::Answered { status, .. } => Some(*status),
            _ => None,
        }
    }

    /// One short line. Control characters go, as PostgreSQL can't store a NUL.
    fn detail(&self, timeout: Duration) -> String {
        let text = match self {
            Self::Answered { status, .. } if status.is_success() => String::new(),
            Self::Answered { status, .. } if status.is_redirection() => {
                "redirects are not followed".into()
            }
            Self::Answered { body, .. } => String::from_utf8_lossy(body).into_owned(),
            Self::TimedOut => format!("no reply within {timeout:?}"),
            Self::Unreachable(cause) => cause.clone(),
        };
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        text.trim()
            .chars()
            .take(MAX_DETAIL_CHARS)
            .map(printable)
            .collect()
    }
}

async fn start_of_body(mut response: Response) -> Vec<u8> {
    let mut body = Vec::new();
    let read = async {
        while body.len() < MAX_REPLY_BYTES
            && let Ok(Some(chunk)) = response.chunk().await
        {
            body.extend(chunk.iter().take(MAX_REPLY_BYTES - body.len()));
        }
    };
    let _ = tokio::time::timeout(BODY_TIMEOUT, read).await;
    body
}

fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

/// Has no `url.full`, as a URL may hold a secret.
fn client_span(Claimed { delivery, event }: &Claimed, url: &Url) -> Span {
    let span = tracing::info_span!(
        parent: None,
        "webhook",
        otel.name = "POST webhook",
        otel.kind = "client",
        otel.status_code = Empty,
        http.request.method = "POST",
        http.request.resend_count = (delivery.failures > 0).then_some(delivery.failures),
        http.response.status_code = Empty,
        server.address = url.host_str(),
        server.port = url.port_or_known_default().map(i64::from),
        error.type = Empty,
        topup.game = event.game,
        topup.event_id = event.id,
    );
    continue_trace(&span, &event.traceparent);
    span
}

fn observe(span: &Span, Claimed { delivery, event }: &Claimed, reply: &Reply, attempt: &Attempt) {
    WEBHOOK_ATTEMPTS
        .with_label_values(&[attempt.outcome.to_value()])
        .inc();
    span.record("http.response.status_code", attempt.http_status);
    if attempt.outcome == AttemptOutcome::Delivered {
        if delivery.replays == 0 {
            DELIVERY_LAG_SECONDS
                .with_label_values(&["webhook"])
                .observe(age(event.created_at_ms).as_secs_f64());
        }
        return;
    }
    // A reply's body stays out of the log: an error page may quote the signature.
    let (kind, cause) = match reply {
        Reply::Answered { status, .. } => (status.as_str(), format!("HTTP status {status}")),
        Reply::TimedOut => ("timeout", attempt.detail.clone()),
        Reply::Unreachable(_) => ("unreachable", attempt.detail.clone()),
    };
    span.record("otel.status_code", "ERROR")
        .record("error.type", kind);
    let (game, event_id, host) = (&event.game, &event.id, &attempt.host);
    span.in_scope(|| {
        if attempt.outcome == AttemptOutcome::Failed {
            tracing::error!(
                game,
                event_id,
                host,
                cause,
                "a webhook is out of retries, and waits for a replay"
            );
        } else if delivery.failures == 0 {
            tracing::warn!(
                game,
                event_id,
                host,
                cause,
                "a webhook was not accepted, and will be retried"
            );
        }
    });
}
