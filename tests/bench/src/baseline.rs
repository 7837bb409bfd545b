//! The receiver in `baseline/`: nginx, PHP-FPM and one PostgreSQL transaction a callback.

use std::net::SocketAddr;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::{Context, Result};
use topup_harness::{Port, Postgres, Process, Scratch, Sql, eventually};

use crate::callbacks::SECRET;

const FILES: [(&str, &str); 3] = [
    ("callback.php", include_str!("../baseline/callback.php")),
    ("nginx.conf", include_str!("../baseline/nginx.conf")),
    ("php-fpm.conf", include_str!("../baseline/php-fpm.conf")),
];

pub struct Baseline {
    pub sql: Sql,
    port: Port,
    servers: [Process; 2],
    _postgres: Postgres,
    _scratch: Scratch,
}

impl Baseline {
    pub async fn start(postgres_settings: &[&str]) -> Result<Self> {
        let postgres = Postgres::start_with(postgres_settings).await;
        let database = postgres.create_database().await;
        let sql = Sql::connect(&postgres.url(&database)).await;
        sql.execute(include_str!("../baseline/schema.sql")).await;

        let (scratch, port) = (Scratch::new("baseline")?, Port::reserve()?);
        // Started as root, both servers run their workers as nobody.
        std::fs::set_permissions(scratch.path(), std::fs::Permissions::from_mode(0o755))?;
        let folder = scratch.path().display().to_string();
        let dsn = format!(
            "pgsql:host=127.0.0.1;port={};dbname={database};user=topup",
            postgres.address().port()
        );
        for (name, template) in FILES {
            let text = (template
                .replace("@DIR@", &folder)
                .replace("@SECRET@", SECRET))
            .replace("@PORT@", &port.address().port().to_string())
            .replace("@DSN@", &dsn);
            std::fs::write(scratch.path().join(name), text)?;
        }

        let start = |program: &str, arguments: &[&str]| {
            let mut command = scratch.command(find(program)?);
            command.args(arguments);
            let process = Process::new(&scratch, &format!("{program}-output"), command)?;
            process.spawn().map(|()| process)
        };
        let php = start("php-fpm", &["-y", &format!("{folder}/php-fpm.conf")])?;
        let nginx = start(
            "nginx",
            &["-e", "stderr", "-c", &format!("{folder}/nginx.conf")],
        )?;
        eventually("PHP-FPM", async || scratch.path().join("php.sock").exists()).await;
        eventually("nginx", async || {
            tokio::net::TcpStream::connect(port.address()).await
        })
        .await;
        Ok(Self {
            sql,
            port,
            servers: [php, nginx],
            _postgres: postgres,
            _scratch: scratch,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }
}

impl Drop for Baseline {
    /// Each master takes its workers with it, which `kill -9` would leave behind.
    fn drop(&mut self) {
        for server in &self.servers {
            let _ = server.signal(topup_harness::Signal::TERM);
        }
        std::thread::sleep(std::time::Duration::from_millis(300));
    }
}

/// Debian keeps both in /usr/sbin, and puts a version after `php-fpm`.
fn find(program: &str) -> Result<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain(["/usr/sbin".into()]);
    let mut files = folders
        .filter_map(|folder| folder.read_dir().ok())
        .flatten()
        .flatten();
    let is_program =
        |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.') == program;
    let found = files.find(|file| is_program(&file.file_name().to_string_lossy()));
    found
        .map(|file| file.path())
        .with_context(|| format!("{program} is not installed: run this through ./x bench"))
}
