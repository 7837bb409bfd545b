use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{
    Client, ClientError, ConnectErrorKind, ConnectOptions, Event, ServerAddr, jetstream,
};
use tokio::sync::watch;
use topup_config::Nats;

use crate::error::failed_to;
use crate::{QueueError, Result};

pub(crate) const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);

/// A connection to NATS that restores itself. Clones share it.
#[derive(Clone)]
pub struct Queue {
    pub(crate) client: Client,
    pub(crate) jetstream: jetstream::Context,
    pub(crate) settings: Arc<Nats>,
    /// This and `events_allow_fast_batches` describe the event stream as it was when last opened.
    pub(crate) events_are_replicated: Arc<AtomicBool>,
    pub(crate) events_allow_fast_batches: Arc<AtomicBool>,
    /// Set once a refused batch has been logged, and cleared when a batch succeeds, so that the warning is not
    /// repeated.
    pub(crate) batch_refusal_logged: Arc<AtomicBool>,
    logins: watch::Receiver<Logins>,
}

#[derive(Clone, Copy, Default)]
struct Logins {
    latest: Option<Attempt>,
    has_succeeded: bool,
}

/// How an attempt to connect ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Attempt {
    Connected,
    LoginRefused,
    Failed,
}

impl Queue {
    /// Fails, with the cause, unless a server takes the connection now.
    pub async fn connect(settings: &Nats) -> Result<Self> {
        let (_, logins) = watch::channel(Logins::default());
        Self::with(options(settings).await?, settings, logins).await
    }

    /// Returns at once, and keeps trying until a server is up.
    pub async fn connect_in_background(settings: &Nats) -> Result<Self> {
        let (record, logins) = watch::channel(Logins::default());
        let options = options(settings)
            .await?
            .retry_on_initial_connect()
            .event_callback(move |event| {
                report(&event, &record);
                async {}
            });
        Self::with(options, settings, logins).await
    }

    /// Waits until a server has taken or refused the login, or every server has been tried. Logs why none answered.
    pub async fn first_attempt(&self) {
        let mut logins = self.logins.clone();
        let _ = logins.wait_for(|logins| logins.latest.is_some()).await;
        // The client reports the connection a moment before it has the server's details.
        while logins.borrow().has_succeeded && self.client.server_info().version.is_empty() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
        // The client reports a rejected certificate only as "IO error" while it retries. One direct attempt returns the
        // real cause, for the log.
        if logins.borrow().latest == Some(Attempt::Failed) {
            let settings = self.settings.clone();
            tokio::spawn(async move {
                if let Err(error) = Self::connect(&settings).await {
                    tracing::warn!(%error, "no NATS server takes the connection");
                }
            });
        }
    }

    /// Whether the servers refuse the login, and have never accepted it since this process started.
    pub fn is_locked_out(&self) -> bool {
        let logins = *self.logins.borrow();
        logins.latest == Some(Attempt::LoginRefused) && !logins.has_succeeded
    }

    async fn with(
        options: ConnectOptions,
        settings: &Nats,
        logins: watch::Receiver<Logins>,
    ) -> Result<Self> {
        let servers: Vec<ServerAddr> = (settings.url.expose().split(','))
            .map(|server| server.trim().parse())
            .collect::<Result<_, _>>()
            .map_err(failed_to("read nats.url"))?;
        // The client ignores credentials in a URL.
        let options = match servers
            .first()
            .map(|server| (server.username(), server.password()))
        {
            Some((Some(user), Some(password))) => {
                options.user_and_password(decoded(user), decoded(password))
            }
            Some((Some(token), None)) => options.token(decoded(token)),
            _ => options,
        };
        let client = options
            .connect(servers)
            .await
            .map_err(failed_to("connect to nats.url"))?;
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(REQUEST_TIMEOUT);
        Ok(Self {
            client,
            jetstream,
            settings: Arc::new(settings.clone()),
            events_are_replicated: Arc::default(),
            events_allow_fast_batches: Arc::default(),
            batch_refusal_logged: Arc::default(),
            logins,
        })
    }

    /// Fails at once if there is no connection. The client itself would buffer a request and wait.
    pub fn check_connected(&self) -> Result<()> {
        match self.client.connection_state() {
            State::Connected => Ok(()),
            _ if self.logins.borrow().latest == Some(Attempt::LoginRefused) => {
                Err(QueueError::LoginRefused)
            }
            State::Pending | State::Disconnected => Err(QueueError::Disconnected),
        }
    }

    pub fn check_version(&self) -> Result<()> {
        self.check_connected()?;
        match self.client.server_info().version {
            // The client reports the connection a moment before it has the server's details.
            version if version.is_empty() => Err(QueueError::Disconnected),
            version if is_supported(&version) => Ok(()),
            version => Err(QueueError::TooOld(version)),
        }
    }

    /// Whether a new event stream should allow fast batches. In a cluster they gain little, and a server that has not
    /// been upgraded yet could not hold such a stream.
    pub(crate) fn wants_fast_batches(&self) -> bool {
        let server = self.client.server_info();
        server.jetstream && server.cluster.is_none() && release(&server.version) >= (2, 14)
    }

    /// A warning for a server version that works, but has a known drawback.
    pub fn version_warning(&self) -> Option<&'static str> {
        (self.client.server_info().version == "2.12.0").then_some(
            "nats-server 2.12.0 refuses message ids in atomic batches, so events are published one by one, \
             with a sync each: upgrade to 2.12.1 or later",
        )
    }

    /// Sends what is still buffered, such as acknowledgements.
    pub async fn flush(&self) -> Result<()> {
        self.check_connected()?;
        let flushed = tokio::time::timeout(REQUEST_TIMEOUT, self.client.flush()).await;
        flushed
            .map_err(failed_to("flush"))?
            .map_err(failed_to("flush"))
    }
}

async fn options(settings: &Nats) -> Result<ConnectOptions> {
    let mut options = ConnectOptions::new()
        .name("topup")
        .ignore_discovered_servers()
        // The client drops the connection after three intervals without an answer.
        .ping_interval(Duration::from_secs(1))
        .connection_timeout(Duration::from_secs(2))
        .request_timeout(Some(REQUEST_TIMEOUT))
        .reconnect_delay_callback(|attempts| {
            Duration::from_millis(50 * attempts.saturating_sub(1).min(10) as u64)
        });
    if let (Some(user), Some(password)) = (&settings.user, &settings.password) {
        options = options.user_and_password(user.clone(), password.expose().to_owned());
    }
    if let Some(token) = &settings.token {
        options = options.token(token.expose().to_owned());
    }
    if let Some(file) = &settings.credentials_file {
        options = options
            .credentials_file(file)
            .await
            .map_err(failed_to("read nats.credentials_file"))?;
    }
    if let Some(file) = &settings.ca_file {
        options = options
            .add_root_certificates(file.clone())
            .require_tls(true);
    }
    if let (Some(cert), Some(key)) = (&settings.cert_file, &settings.key_file) {
        options = options
            .add_client_certificate(cert.clone(), key.clone())
            .require_tls(true);
    }
    Ok(options)
}

/// Records how a connection attempt ended. A failure is logged once for each outage, not for each attempt.
fn report(event: &Event, record: &watch::Sender<Logins>) {
    // The client gives the kind of a failure only as text.
    let refusal = ClientError::Other(ConnectErrorKind::AuthorizationViolation.to_string());
    let attempt = match event {
        Event::Connected => Attempt::Connected,
        Event::ClientError(error) if *error == refusal => Attempt::LoginRefused,
        Event::ClientError(_) => Attempt::Failed,
        _ => return tracing::warn!(%event, "trouble with the NATS connection"),
    };
    record.send_modify(|logins| {
        logins.has_succeeded |= attempt == Attempt::Connected;
        if logins.latest.replace(attempt) != Some(attempt) && attempt != Attempt::Connected {
            tracing::warn!(%event, "trouble with the NATS connection");
        }
    });
}

fn decoded(text: &str) -> String {
    percent_encoding::percent_decode_str(text)
        .decode_utf8_lossy()
        .into_owned()
}

fn is_supported(version: &str) -> bool {
    release(version) >= (2, 12)
}

/// The major and the minor number of a version, with 0 for one that can't be read.
fn release(version: &str) -> (u32, u32) {
    let mut numbers = version.split('.').map(|part| part.parse().unwrap_or(0));
    (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::is_supported;

    #[test]
    fn versions_compare_as_numbers() {
        assert!(
            ["2.12.0", "2.15.1-beta", "3.0.0"]
                .into_iter()
                .all(is_supported)
        );
        assert!(
            !["2.9.10", "2.11.9", "1.99.0", ""]
                .into_iter()
                .any(is_supported)
        );
    }
}
