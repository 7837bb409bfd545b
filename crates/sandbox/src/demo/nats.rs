//! The demo's own nats-server.

use std::fs;

use anyhow::Result;
use tokio::net::TcpStream;

use super::print;
use crate::local::{Port, Process, Scratch};

const OLDEST: [u32; 2] = [2, 12];

pub struct Nats {
    pub url: String,
    _process: Process,
    _port: Port,
}

/// Starts the nats-server on `PATH`, or says why the demo does without.
pub async fn start(scratch: &Scratch) -> Result<Option<Nats>> {
    let Ok(output) = scratch.command("nats-server").arg("--version").output() else {
        print::field(
            "mode",
            "standalone, on SQLite: there is no nats-server on PATH",
        );
        return Ok(None);
    };
    let version = String::from_utf8_lossy(&output.stdout);
    let version = version.trim().trim_start_matches("nats-server: v");
    if version
        .split('.')
        .map_while(|part| part.parse::<u32>().ok())
        .lt(OLDEST)
    {
        let [major, minor] = OLDEST;
        print::field(
            "mode",
            &format!("standalone, on SQLite: nats-server {version} is older than {major}.{minor}"),
        );
        return Ok(None);
    }

    let port = Port::reserve()?;
    let config = format!(
        "listen: \"{port}\"\njetstream {{ store_dir: nats, sync_interval: always, max_file_store: 1TB }}\n"
    );
    fs::write(scratch.path().join("nats.conf"), config)?;
    let mut command = scratch.command("nats-server");
    command.args(["-c", "nats.conf"]);
    let process = Process::new(scratch, "nats", command)?;
    process.spawn()?;
    process
        .wait_until(|| async { TcpStream::connect(port.address()).await.is_ok() })
        .await?;
    print::field("mode", &format!("NATS JetStream {version} and SQLite"));
    Ok(Some(Nats {
        url: format!("nats://{port}"),
        _process: process,
        _port: port,
    }))
}
