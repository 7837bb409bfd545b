//! Opens a connection to the server, with or without TLS as `sslmode` says.

use std::io;
use std::sync::Arc;

use rustls::pki_types::ServerName;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::{Mode, Protection, Settings, verify, wire};

const BUFFER_BYTES: usize = 64 << 10;

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

/// A connection that has been sent its start-up message, and whose answer is waiting to be read.
pub(crate) struct Link {
    pub stream: BufReader<Box<dyn Stream>>,
    pub protection: Protection,
    is_turned_away: bool,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum DialError {
    /// Trying again won't help.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Network(io::Error),
}

impl From<io::Error> for DialError {
    fn from(error: io::Error) -> Self {
        match error.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(cause) => Self::Refused(verify::explain(cause)),
            None => Self::Network(error),
        }
    }
}

/// Asks the server whether it has TLS at all, and hangs up.
pub(crate) async fn offers_tls(settings: &Settings) -> io::Result<bool> {
    wire::ask_for_tls(&mut connect(settings).await?).await
}

/// Connects. With `allow` or `prefer`, tries again with TLS switched on or off if the handshake fails or `pg_hba.conf`
/// rejects the connection.
pub(crate) async fn dial(settings: &Settings, startup: &[u8]) -> Result<Link, DialError> {
    let tls_first = settings.mode != Mode::Allow;
    let first = attempt(settings, tls_first, startup).await;
    let tries_again = match &first {
        Ok(link) => link.is_turned_away,
        Err(error) => matches!(error, DialError::Refused(_)),
    };
    if !tries_again || !settings.is_optional() {
        return first;
    }
    match attempt(settings, !tls_first, startup).await {
        Ok(link) if !link.is_turned_away => {
            if let Err(cause) = first {
                tracing::warn!(%cause, "connecting to the database without TLS, as sslmode=prefer allows");
            }
            Ok(link)
        }
        _ => first,
    }
}

async fn attempt(settings: &Settings, with_tls: bool, startup: &[u8]) -> Result<Link, DialError> {
    let mut plain = connect(settings).await?;
    let (stream, protection): (Box<dyn Stream>, _) = if with_tls
        && wire::ask_for_tls(&mut plain).await?
    {
        let config = settings.client_config().await.map_err(DialError::Refused)?;
        let name = ServerName::try_from(settings.host.clone())
            .map_err(|_| DialError::Refused(format!("{} is not a host's name", settings.host)))?;
        let encrypted = TlsConnector::from(Arc::new(config))
            .connect(name, plain)
            .await?;
        (Box::new(encrypted), settings.protection())
    } else if settings.is_optional() {
        (Box::new(plain), Protection::Plain)
    } else {
        return Err(DialError::Refused(
            "sslmode asks for TLS, which the server does not offer: set ssl = on there, or lower sslmode".to_owned(),
        ));
    };
    let mut stream = BufReader::with_capacity(BUFFER_BYTES, stream);
    stream.write_all(startup).await?;
    stream.flush().await?;
    let is_turned_away = stream.fill_buf().await?.first() == Some(&wire::ERROR_RESPONSE);
    Ok(Link {
        stream,
        protection,
        is_turned_away,
    })
}

async fn connect(settings: &Settings) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(&settings.address).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}
