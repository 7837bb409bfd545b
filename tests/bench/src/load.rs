//! The load generator. It reads every reply, so that acknowledgements are counted exactly.

use std::cell::{Cell, RefCell};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, TryStreamExt};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

pub const CONNECTIONS: usize = 64;
const REPLY_LIMIT: Duration = Duration::from_secs(30);

pub struct Latencies(Vec<Duration>);

impl Latencies {
    pub fn new(mut times: Vec<Duration>) -> Self {
        times.sort_unstable();
        Self(times)
    }

    pub fn percentile_ms(&self, percent: usize) -> f64 {
        let rank = (self.0.len() * percent).div_ceil(100).saturating_sub(1);
        self.0
            .get(rank)
            .map_or(f64::NAN, |time| time.as_secs_f64() * 1000.0)
    }
}

struct Connection {
    stream: TcpStream,
    reply: Vec<u8>,
}

impl Connection {
    async fn open(address: SocketAddr) -> Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        Ok(Self {
            stream,
            reply: Vec::with_capacity(1024),
        })
    }

    /// Fails unless the reply is 4399's "success".
    async fn call(&mut self, request: &[u8]) -> Result<()> {
        self.stream.write_all(request).await?;
        self.reply.clear();
        while !is_complete(&self.reply) {
            let read = tokio::time::timeout(REPLY_LIMIT, self.stream.read_buf(&mut self.reply));
            ensure!(
                read.await.context("no reply")?? > 0,
                "the connection closed"
            );
        }
        let reply = String::from_utf8_lossy(&self.reply);
        ensure!(reply.contains(r#""status":2"#), "not acknowledged: {reply}");
        Ok(())
    }
}

/// Both receivers send one flat JSON object: topup with a length, nginx in chunks.
fn is_complete(reply: &[u8]) -> bool {
    reply.ends_with(b"\r\n0\r\n\r\n")
        || (reply.ends_with(b"}") && !String::from_utf8_lossy(reply).contains("chunked"))
}

/// Each of `connections` sends its next request as soon as it has a reply. Its first includes the time to connect.
pub async fn closed_loop(
    address: SocketAddr,
    requests: Vec<Vec<u8>>,
    connections: usize,
) -> Result<Latencies> {
    let (requests, next) = (Arc::new(requests), Arc::new(AtomicUsize::new(connections)));
    let started = Instant::now();
    let mut tasks = JoinSet::new();
    for first in 0..connections {
        let (requests, next) = (requests.clone(), next.clone());
        tasks.spawn(async move {
            let (mut connection, mut times) = (Connection::open(address).await?, Vec::new());
            let (mut index, mut sent) = (first, started);
            while let Some(request) = requests.get(index) {
                connection.call(request).await?;
                let now = Instant::now();
                times.push(now - sent);
                (index, sent) = (next.fetch_add(1, Relaxed), now);
            }
            anyhow::Ok(times)
        });
    }
    let times: Vec<_> = tasks.join_all().await.into_iter().collect::<Result<_>>()?;
    Ok(Latencies::new(times.concat()))
}

/// Sends request `n` at `start + n * interval`, on a new connection if all others are waiting for replies.
pub async fn open_loop(
    address: SocketAddr,
    requests: &[Vec<u8>],
    start: Instant,
    interval: Duration,
) -> Result<()> {
    let (idle, due) = (RefCell::new(Vec::new()), Cell::new(start));
    let on_schedule = futures_util::stream::iter(requests).then(async |request| {
        tokio::time::sleep_until(due.replace(due.get() + interval).into()).await;
        Ok(request)
    });
    let send = async |request: &Vec<u8>| {
        let reused = idle.borrow_mut().pop();
        let mut connection = match reused {
            Some(connection) => connection,
            None => Connection::open(address).await?,
        };
        connection.call(request).await?;
        idle.borrow_mut().push(connection);
        anyhow::Ok(())
    };
    on_schedule.try_for_each_concurrent(None, send).await
}
