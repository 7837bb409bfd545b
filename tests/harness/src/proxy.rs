//! A TCP proxy that can cut or stall whatever passes through it.

use std::{
    io,
    net::{Ipv4Addr, SocketAddr},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        TcpListener, TcpStream,
        tcp::{ReadHalf, WriteHalf},
    },
    sync::watch,
};

#[derive(Clone, Copy, Default)]
struct Condition {
    stalled: bool,
    cut: bool,
    /// Counted, so that a cut which is restored at once still closes the connections.
    cuts: u64,
    /// Where new connections go in place of their own target.
    redirect: Option<SocketAddr>,
}

/// One switch over any number of forwarded addresses. Dropping it closes them.
#[derive(Default)]
pub struct Proxy(watch::Sender<Condition>);

impl Proxy {
    /// A new address that leads to `target`.
    pub async fn forward(&self, target: SocketAddr) -> SocketAddr {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .await
            .expect("a free port");
        let address = listener.local_addr().expect("a bound port");
        let mut condition = self.0.subscribe();
        tokio::spawn(async move {
            loop {
                let accepted = tokio::select! {
                    accepted = listener.accept() => accepted,
                    _ = condition.wait_for(|_| false) => return,
                };
                if let Ok((client, _)) = accepted {
                    tokio::spawn(relay(client, target, condition.clone()));
                }
            }
        });
        address
    }

    /// Closes every connection, and each new one at once.
    pub fn cut(&self) {
        self.0.send_modify(|now| {
            *now = Condition {
                stalled: false,
                cut: true,
                cuts: now.cuts + 1,
                ..*now
            }
        });
    }

    /// Keeps connections open but passes nothing on, as a network that drops packets does.
    pub fn stall(&self) {
        self.0
            .send_modify(|now| (now.stalled, now.cut) = (true, false));
    }

    /// Sends every new connection to `target`, as an address does that moves at a failover.
    pub fn redirect(&self, target: SocketAddr) {
        self.0.send_modify(|now| now.redirect = Some(target));
    }

    pub fn restore(&self) {
        self.0
            .send_modify(|now| (now.stalled, now.cut) = (false, false));
    }
}

async fn relay(
    mut client: TcpStream,
    target: SocketAddr,
    mut condition: watch::Receiver<Condition>,
) -> io::Result<()> {
    let before = *condition.borrow();
    if before.cut {
        return Ok(());
    }
    let mut server = TcpStream::connect(before.redirect.unwrap_or(target)).await?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let ((from_client, to_client), (from_server, to_server)) = (client.split(), server.split());
    let (up, down) = (
        pump(from_client, to_server, condition.clone()),
        pump(from_server, to_client, condition.clone()),
    );
    tokio::select! {
        ended = up => ended,
        ended = down => ended,
        _ = condition.wait_for(|now| now.cuts != before.cuts) => Ok(()),
    }
}

async fn pump(
    mut from: ReadHalf<'_>,
    mut to: WriteHalf<'_>,
    mut condition: watch::Receiver<Condition>,
) -> io::Result<()> {
    let mut buffer = vec![0; 64 << 10];
    loop {
        let length = from.read(&mut buffer).await?;
        let open = condition
            .wait_for(|now| !now.stalled)
            .await
            .is_ok_and(|now| !now.cut);
        if length == 0 || !open {
            return Ok(());
        }
        to.write_all(&buffer[..length]).await?;
    }
}
