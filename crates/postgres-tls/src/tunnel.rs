//! A port on loopback that leads to the server, for this process alone.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncWriteExt, copy, split};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::dial::{DialError, dial};
use crate::{Protection, Settings, wire};

/// The SQLSTATE of the error that a client gets if TLS can't be had as its settings ask. PostgreSQL has no such class.
pub const REFUSED: &str = "TL000";
/// sqlx's pool retries after this SQLSTATE, as it does after a refused connection.
const CANNOT_CONNECT_NOW: &str = "57P03";
const CONNECTION_FAILURE: &str = "08006";

const STARTUP_TIMEOUT: Duration = Duration::from_secs(10);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Takes no new connections once it is dropped.
pub struct Tunnel {
    address: SocketAddr,
    shared: Arc<Shared>,
    _accepting: AbortOnDropHandle<()>,
}

struct Shared {
    settings: Settings,
    secret: String,
    application_name: &'static str,
    protection: watch::Sender<Protection>,
}

impl Tunnel {
    pub async fn open(settings: Settings, application_name: &'static str) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let shared = Arc::new(Shared {
            settings,
            secret: format!("{:032x}", rand::random::<u128>()),
            application_name,
            protection: watch::Sender::new(Protection::Plain),
        });
        Ok(Self {
            address: listener.local_addr()?,
            _accepting: AbortOnDropHandle::new(tokio::spawn(accept(listener, shared.clone()))),
            shared,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What a client must give as its `application_name` to use the tunnel. Otherwise any user of this host could
    /// connect through it with our `sslcert`.
    pub fn secret(&self) -> &str {
        &self.shared.secret
    }

    /// The protection of the latest connection.
    pub fn protection(&self) -> Protection {
        *self.shared.protection.borrow()
    }
}

async fn accept(listener: TcpListener, shared: Arc<Shared>) {
    loop {
        match listener.accept().await {
            // A relay's failure reaches the client, as an error or as a closed connection.
            Ok((client, _)) => drop(tokio::spawn(relay(client, shared.clone()))),
            Err(_) => sleep(ACCEPT_PAUSE).await,
        }
    }
}

async fn relay(mut client: TcpStream, shared: Arc<Shared>) -> io::Result<()> {
    client.set_nodelay(true)?;
    let startup = wire::read_startup(&mut client, &shared.secret, shared.application_name);
    let startup = timeout(STARTUP_TIMEOUT, startup).await??;
    let link = match timeout(STARTUP_TIMEOUT, dial(&shared.settings, &startup)).await? {
        Ok(link) => link,
        Err(error) => {
            let response = wire::error_response(code_of(&error), &error.to_string());
            return client.write_all(&response).await;
        }
    };
    shared.protection.send_replace(link.protection);

    let (mut from_client, mut to_client) = client.split();
    let (mut from_server, mut to_server) = split(link.stream);
    // Close both sides as soon as either ends, so that a server that has gone silent keeps no connection open here.
    tokio::select! {
        ended = copy(&mut from_client, &mut to_server) => ended?,
        ended = copy(&mut from_server, &mut to_client) => ended?,
    };
    timeout(STARTUP_TIMEOUT, to_server.shutdown()).await?
}

fn code_of(error: &DialError) -> &'static str {
    match error {
        DialError::Refused(_) => REFUSED,
        DialError::Network(cause) if cause.kind() == io::ErrorKind::ConnectionRefused => {
            CANNOT_CONNECT_NOW
        }
        DialError::Network(_) => CONNECTION_FAILURE,
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;

    use super::*;
    use crate::Mode;

    fn startup(name: &str) -> Vec<u8> {
        let body = format!("\0\x03\0\0application_name\0{name}\0\0");
        [&(body.len() as u32 + 4).to_be_bytes(), body.as_bytes()].concat()
    }

    #[tokio::test]
    async fn only_a_client_with_the_secret_is_passed_on_and_the_server_never_sees_it() {
        let server = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = server.local_addr().unwrap().port();
        let url = "postgres://localhost?hostaddr=127.0.0.1".parse().unwrap();
        let settings = Settings::new(&url, "localhost", port, Mode::Allow);
        let tunnel = Tunnel::open(settings, "topup").await.unwrap();

        let mut stranger = TcpStream::connect(tunnel.address()).await.unwrap();
        stranger.write_all(&startup(&"0".repeat(32))).await.unwrap();
        assert_eq!(stranger.read(&mut [0]).await.unwrap(), 0);

        let mut client = TcpStream::connect(tunnel.address()).await.unwrap();
        client.write_all(&startup(tunnel.secret())).await.unwrap();
        let mut seen = vec![0; startup("topup").len()];
        let (mut first, _) = server.accept().await.unwrap();
        first.read_exact(&mut seen).await.unwrap();
        assert_eq!(seen, startup("topup"));
    }
}
