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

/// Whole HTTP requests, and what each reply must contain.
pub struct Load {
    pub requests: Vec<String>,
    pub success: &'static str,
}

impl Load {
    pub fn new(requests: impl Iterator<Item = String>, success: &'static str) -> Self {
        let requests = requests.collect();
        Self { requests, success }
    }
}

pub struct Replies {
    pub times: Latencies,
    /// Head and body, in the order of the requests.
    pub texts: Vec<String>,
}

pub struct Connection {
    stream: TcpStream,
    reply: Vec<u8>,
}

impl Connection {
    pub async fn open(address: SocketAddr) -> Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        Ok(Self {
            stream,
            reply: Vec::with_capacity(1024),
        })
    }

    /// Fails unless the reply contains `success`.
    pub async fn call(&mut self, request: &str, success: &str) -> Result<String> {
        self.stream.write_all(request.as_bytes()).await?;
        self.reply.clear();
        while !is_complete(&self.reply) {
            let read = tokio::time::timeout(REPLY_LIMIT, self.stream.read_buf(&mut self.reply));
            ensure!(
                read.await.context("no reply")?? > 0,
                "the connection closed"
            );
        }
        let reply = String::from_utf8_lossy(&self.reply);
        ensure!(
            reply.starts_with("HTTP/1.1 2") && reply.contains(success),
            "not a success: {reply}"
        );
        Ok(reply.into_owned())
    }
}

/// topup states a reply's length, and nginx sends it in chunks.
fn is_complete(reply: &[u8]) -> bool {
    let Some((head, body)) = str::from_utf8(reply)
        .ok()
        .and_then(|r| r.split_once("\r\n\r\n"))
    else {
        return false;
    };
    match head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "))
    {
        Some(length) => length.parse() == Ok(body.len()),
        None => body.ends_with("\r\n0\r\n\r\n"),
    }
}

/// Each of `connections` sends its next request as soon as it has a reply. Its first includes the time to connect.
pub async fn closed_loop(address: SocketAddr, load: Load, connections: usize) -> Result<Replies> {
    let (load, next) = (Arc::new(load), Arc::new(AtomicUsize::new(connections)));
    let started = Instant::now();
    let mut tasks = JoinSet::new();
    for first in 0..connections {
        let (load, next) = (load.clone(), next.clone());
        tasks.spawn(async move {
            let (mut connection, mut replies) = (Connection::open(address).await?, Vec::new());
            let (mut index, mut sent) = (first, started);
            while let Some(request) = load.requests.get(index) {
                let text = connection.call(request, load.success).await?;
                let now = Instant::now();
                replies.push((index, now - sent, text));
                (index, sent) = (next.fetch_add(1, Relaxed), now);
            }
            anyhow::Ok(replies)
        });
    }
    let replies: Vec<_> = tasks.join_all().await.into_iter().collect::<Result<_>>()?;
    let mut replies: Vec<_> = replies.into_iter().flatten().collect();
    replies.sort_unstable_by_key(|(index, ..)| *index);
    let (times, texts) = replies
        .into_iter()
        .map(|(_, time, text)| (time, text))
        .unzip();
    let times = Latencies::new(times);
    Ok(Replies { times, texts })
}

/// Sends request `n` at `start + n * interval`, on a new connection if all others are waiting for replies.
pub async fn open_loop(
    address: SocketAddr,
    load: &Load,
    start: Instant,
    interval: Duration,
) -> Result<()> {
    let (idle, due) = (RefCell::new(Vec::new()), Cell::new(start));
    let on_schedule = futures_util::stream::iter(&load.requests).then(async |request| {
        tokio::time::sleep_until(due.replace(due.get() + interval).into()).await;
        Ok(request)
    });
    let send = async |request: &String| {
        let reused = idle.borrow_mut().pop();
        let mut connection = match reused {
            Some(connection) => connection,
            None => Connection::open(address).await?,
        };
        connection.call(request, load.success).await?;
        idle.borrow_mut().push(connection);
        anyhow::Ok(())
    };
    on_schedule.try_for_each_concurrent(None, send).await
}
