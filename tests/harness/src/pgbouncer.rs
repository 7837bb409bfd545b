//! A real PgBouncer in front of a PostgreSQL server.

use std::{fs, net::SocketAddr};

use tokio::net::TcpStream;

use crate::{Port, Process, Scratch, postgres, tool};

pub struct PgBouncer {
    _process: Process,
    port: Port,
    _scratch: Scratch,
}

impl PgBouncer {
    /// With its default settings, apart from the lines in `settings`.
    pub async fn start(server: SocketAddr, settings: &str) -> Self {
        let scratch = Scratch::new("pgbouncer").expect("a scratch folder");
        let port = Port::reserve().expect("a port");
        let config = format!(
            "[databases]\n* = host=127.0.0.1 port={}\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {}\nunix_socket_dir =\n\
             auth_type = trust\nauth_file = users.txt\n{settings}\n",
            server.port(),
            port.address().port()
        );
        fs::write(scratch.path().join("pgbouncer.ini"), config).expect("writing");
        fs::write(scratch.path().join("users.txt"), "\"topup\" \"\"\n").expect("writing");
        let mut command = postgres::unprivileged(&scratch, tool("pgbouncer"));
        command.arg("pgbouncer.ini");
        let process = Process::new(&scratch, "pgbouncer", command).expect("a log file");
        process.spawn().expect("starting PgBouncer");
        let listens = || async { TcpStream::connect(port.address()).await.is_ok() };
        process
            .wait_until(listens)
            .await
            .expect("PgBouncer to listen");
        Self {
            _process: process,
            port,
            _scratch: scratch,
        }
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }
}
