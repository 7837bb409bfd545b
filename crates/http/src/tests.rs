use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::ConnectInfo;
use axum::routing::{get, post};
use axum::{Extension, Router};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Barrier;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::{Limits, RequestLine, Site};

const WHO: &str = "GET /who HTTP/1.1\r\nconnection: close\r\n\r\n";
const SLOW: &str = "GET /slow HTTP/1.1\r\nconnection: close\r\n\r\n";

struct TestServer {
    address: SocketAddr,
    /// `/slow` waits here twice: to show that it has begun, and for leave to finish.
    gate: Arc<Barrier>,
    shutdown: CancellationToken,
    task: JoinHandle<std::io::Result<()>>,
}

impl TestServer {
    fn start(adjust: impl FnOnce(&mut Limits)) -> Self {
        let mut limits = Limits::default();
        adjust(&mut limits);
        let gate = Arc::new(Barrier::new(2));
        let handler_gate = Arc::clone(&gate);
        let slow = move || async move {
            handler_gate.wait().await;
            handler_gate.wait().await;
            "finished"
        };
        let who = async |ConnectInfo(peer): ConnectInfo<SocketAddr>| peer.ip().to_string();
        let router = Router::new()
            .route("/who", get(who))
            .route("/size", post(async |body: Bytes| body.len().to_string()))
            .route("/slow", get(slow));
        let listener = crate::bind(([127, 0, 0, 1], 0).into()).unwrap();
        let address = listener.local_addr().unwrap();
        let shutdown = CancellationToken::new();
        let serving = crate::serve("test", listener, router.into(), limits, shutdown.clone());
        Self {
            address,
            gate,
            shutdown,
            task: tokio::spawn(serving),
        }
    }

    async fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        stream
    }

    async fn ask(&self, request: &str) -> String {
        reply(self.send(request).await).await
    }
}

async fn reply(mut stream: TcpStream) -> String {
    let mut text = String::new();
    let reading = tokio::time::timeout(Duration::from_secs(30), stream.read_to_string(&mut text));
    reading.await.unwrap().unwrap();
    text
}

fn post_of(size: usize) -> String {
    let body = "x".repeat(size);
    format!("POST /size HTTP/1.1\r\nconnection: close\r\ncontent-length: {size}\r\n\r\n{body}")
}

#[tokio::test]
async fn oversized_requests_are_told_the_limit() {
    let server = TestServer::start(|_| {});
    let with_query = |size| format!("GET /who?{} HTTP/1.1\r\n\r\n", "x".repeat(size));
    let chunk = "x".repeat(0x20000);
    let chunked =
        format!("POST /size HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n20000\r\n{chunk}");
    let long_header = format!("GET /who HTTP/1.1\r\nx: {chunk}\r\n\r\n");
    for (request, status, detail) in [
        (post_of(65_536), "200", "65536"),
        (post_of(65_537), "413", "larger than 65536 bytes"),
        (post_of(8_000_000), "413", "larger than 65536 bytes"),
        (chunked, "413", "larger than 65536 bytes"),
        (with_query(20_000), "414", "longer than 16384 bytes"),
        (long_header, "431", "Too Large"),
    ] {
        let reply = server.ask(&request).await;
        assert!(reply.starts_with(&format!("HTTP/1.1 {status}")), "{reply}");
        assert!(reply.contains(detail), "{reply}");
    }
}

#[tokio::test]
async fn a_raised_limit_admits_an_upload() {
    let server = TestServer::start(|limits| limits.max_body_bytes = 4_000_000);
    assert!(server.ask(&post_of(3_000_000)).await.ends_with("3000000"));
}

#[tokio::test]
async fn slow_requests_time_out_and_idle_connections_close() {
    let server = TestServer::start(|limits| {
        limits.header_timeout = Duration::from_millis(200);
        limits.idle_timeout = Duration::from_millis(200);
    });
    for start in [
        "GET /wh",
        "POST /size HTTP/1.1\r\ncontent-length: 9\r\n\r\nx",
    ] {
        assert!(server.ask(start).await.starts_with("HTTP/1.1 408"));
    }
    let kept_alive = server.ask("GET /who HTTP/1.1\r\n\r\n").await;
    assert!(kept_alive.ends_with("127.0.0.1"), "{kept_alive}");
}

#[tokio::test]
async fn waiting_connections_make_room_for_a_real_request() {
    for start in [
        "",
        "GET /wh",
        "GET /who HTTP/1.1\r\n\r\n",
        "POST /size HTTP/1.1\r\ncontent-length: 9\r\n\r\nx",
    ] {
        let server = TestServer::start(|limits| limits.max_connections = 4);
        let mut held = Vec::new();
        for _ in 0..20 {
            held.push(server.send(start).await);
        }
        assert!(server.ask(WHO).await.ends_with("127.0.0.1"), "{start}");
    }
}

#[tokio::test]
async fn a_busy_server_refuses_the_newcomer_and_finishes_its_work() {
    let server = TestServer::start(|limits| limits.max_connections = 1);
    let first = server.send(SLOW).await;
    server.gate.wait().await;
    assert!(server.ask(WHO).await.starts_with("HTTP/1.1 503"));
    server.gate.wait().await;
    assert!(reply(first).await.ends_with("finished"));
}

#[tokio::test]
async fn draining_closes_idle_connections_and_finishes_requests() {
    let server = TestServer::start(|_| {});
    let idle = server.send("").await;
    let busy = server.send(SLOW).await;
    server.gate.wait().await;
    server.shutdown.cancel();
    assert_eq!(reply(idle).await, "");
    assert!(TcpStream::connect(server.address).await.is_err());
    assert!(!server.task.is_finished());
    server.gate.wait().await;
    assert!(reply(busy).await.ends_with("finished"));
    server.task.await.unwrap().unwrap();
}

#[tokio::test]
async fn a_tolerant_site_keeps_pipelined_requests_apart_however_they_are_split() {
    let echo = async |Extension(line): Extension<RequestLine>, body: Bytes| {
        format!("[{} {}]", line.target.escape_ascii(), body.escape_ascii())
    };
    let site = Site::tolerant(Router::new().fallback(echo), |_| {});
    let listener = crate::bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = listener.local_addr().unwrap();
    let (limits, never) = (Limits::default(), CancellationToken::new());
    tokio::spawn(crate::serve("test", listener, site, limits, never));

    // The bodies look like requests, and must come through untouched.
    let requests = b"GET /a?<\xb5 #> HTTP/1.1\r\n\r\n\
        POST /b HTTP/1.1\r\ncontent-length: 19\r\n\r\nGET /< HTTP/1.1\r\n\r\n\r\n\
        POST /c HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n\
        13\r\nGET /> HTTP/1.1\r\n\r\n\r\n0\r\ntrailer: 1\r\n\r\n\
        POST /d HTTP/1.1\ncontent-length: 1\n\nx\
        GET /e?> HTTP/1.0\r\n\r\n";
    for piece in [1, 2, 7, 50, requests.len()] {
        let mut stream = TcpStream::connect(address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        for bytes in requests.chunks(piece) {
            stream.write_all(bytes).await.unwrap();
            tokio::task::yield_now().await;
        }
        let replies = reply(stream).await;
        let echoes = replies.split('[').filter_map(|rest| rest.split_once(']'));
        assert_eq!(
            echoes.map(|(echo, _)| echo).collect::<Vec<_>>(),
            [
                r"/a?<\xb5 #> ",
                r"/b GET /< HTTP/1.1\r\n\r\n",
                r"/c GET /> HTTP/1.1\r\n\r\n",
                "/d x",
                "/e?> "
            ],
            "in pieces of {piece}"
        );
    }
}
