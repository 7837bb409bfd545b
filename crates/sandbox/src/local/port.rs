//! A loopback port that stays ours while the server on it restarts.

use std::{
    fmt,
    net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket},
    ops::Range,
};

use anyhow::{Context, Result};

/// Below the range that the kernel gives to outgoing connections and to `bind(0)`.
const CANDIDATES: Range<u16> = 10_000..32_000;

/// Displays as `127.0.0.1:PORT`.
#[derive(Debug)]
pub struct Port {
    address: SocketAddr,
    /// Holding the UDP port of the same number reserves the TCP port. Other processes that call `reserve` see it, and
    /// the kernel frees it if this process dies.
    _claim: UdpSocket,
}

impl Port {
    pub fn reserve() -> Result<Self> {
        let claim = |_| {
            let address = SocketAddr::from((Ipv4Addr::LOCALHOST, rand::random_range(CANDIDATES)));
            let _claim = UdpSocket::bind(address).ok()?;
            TcpListener::bind(address).ok()?;
            Some(Self { address, _claim })
        };
        (0..1000)
            .find_map(claim)
            .context("found no free loopback port")
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}
