//! A real PostgreSQL server in a temporary folder.

use std::{
    fs,
    net::SocketAddr,
    os::unix::{fs::chown, process::CommandExt},
    path::PathBuf,
    process::Command,
    sync::Arc,
    thread::sleep,
    time::{Duration, Instant},
};

use rustix::process::{Pid, geteuid, kill_process};
use tokio::sync::OnceCell;

use crate::{Output, Port, Process, Scratch, Signal, tools::postgres_programs};

pub struct Postgres {
    process: Process,
    programs: PathBuf,
    port: Port,
    scratch: Scratch,
}

impl Postgres {
    /// The server that all tests of this run share. Nobody kills it, so it need not sync.
    pub async fn shared() -> Arc<Self> {
        static SHARED: OnceCell<Arc<Postgres>> = OnceCell::const_new();
        let start =
            async || Arc::new(Self::start_with(&["fsync=off", "max_connections=500"]).await);
        SHARED.get_or_init(start).await.clone()
    }

    /// A server of the caller's own, with every commit synced. A setting reads `name=value`.
    pub async fn start_with(settings: &[&str]) -> Self {
        let postgres = Self::without_data("postgres", settings);
        let mut initdb = postgres.data_program("initdb");
        initdb.args([
            "--username=topup",
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C",
            "--no-sync",
        ]);
        run(initdb).await;
        postgres.start().await;
        postgres
    }

    /// A new server that streams from this one.
    pub async fn start_standby(&self, settings: &[&str]) -> Self {
        let standby = Self::without_data("standby", settings);
        standby.follow(self).await;
        standby
    }

    /// Replaces the data of a server that is not running with a copy of `primary`'s, and starts it as a standby.
    pub async fn follow(&self, primary: &Self) {
        let _ = fs::remove_dir_all(self.data_folder());
        let mut copy = self.data_program("pg_basebackup");
        copy.args([
            "--write-recovery-conf",
            "--checkpoint=fast",
            "--no-sync",
            "--no-manifest",
        ]);
        copy.args(["--dbname", &primary.url("postgres")]);
        run(copy).await;
        self.start().await;
    }

    fn without_data(name: &str, settings: &[&str]) -> Self {
        let (programs, port) = (postgres_programs(), Port::reserve().expect("a port"));
        let scratch = Scratch::new("postgres").expect("a scratch folder");
        let mut server = unprivileged(&scratch, programs.join("postgres"));
        server.args(["-D", "data", "-h", "127.0.0.1", "-k", ""]);
        server.args(["-p", &port.address().port().to_string()]);
        // The default would leave files in /dev/shm after a kill.
        for setting in ["dynamic_shared_memory_type=mmap", "max_connections=200"]
            .iter()
            .chain(settings)
        {
            server.args(["-c", setting]);
        }
        Self {
            process: Process::new(&scratch, name, server).expect("a log file"),
            programs,
            port,
            scratch,
        }
    }

    fn data_program(&self, program: &str) -> Command {
        let mut command = unprivileged(&self.scratch, self.programs.join(program));
        command.args(["-D", "data"]);
        command
    }

    pub fn data_folder(&self) -> PathBuf {
        self.scratch.path().join("data")
    }

    /// Runs a statement in the database `postgres`, and gives what it selects as text.
    pub async fn psql(&self, statement: &str) -> String {
        let mut psql = self.client("psql");
        psql.args(["-At", "postgres", "-c", statement]);
        Output::of(psql)
            .await
            .expect_code(0)
            .stdout
            .trim()
            .to_owned()
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    pub fn url(&self, database: &str) -> String {
        url_at(self.address(), database)
    }

    /// Makes an empty database and returns its name.
    pub async fn create_database(&self) -> String {
        let name = format!("test_{:016x}", rand::random::<u64>());
        let mut createdb = self.client("createdb");
        createdb.arg(&name);
        run(createdb).await;
        name
    }

    pub(crate) fn drop_database(&self, name: &str) {
        // The folder goes at the end anyway; this only keeps a long run small.
        let _ = self.client("dropdb").args(["--force", name]).output();
    }

    /// One of PostgreSQL's client programs, such as `psql` or `pg_dump`, aimed at this server.
    pub fn client(&self, program: &str) -> Command {
        let mut command = self.scratch.command(self.programs.join(program));
        command.args([
            "-h",
            "127.0.0.1",
            "-U",
            "topup",
            "-p",
            &self.address().port().to_string(),
        ]);
        command
    }

    /// Starts it again after [`Self::stop`] or [`Self::kill`], and waits until it takes queries.
    pub async fn start(&self) {
        // A start fails while a killed backend still holds the old shared memory.
        for tries_left in (0..20).rev() {
            self.process.spawn().expect("starting PostgreSQL");
            match self.process.wait_until(|| async { self.is_ready() }).await {
                Ok(()) => return,
                Err(error) => assert!(tries_left > 0 && self.process.pid().is_none(), "{error}"),
            }
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }

    /// A fast, clean shutdown.
    pub async fn stop(&self) {
        self.process
            .signal(Signal::INT)
            .expect("stopping PostgreSQL");
        self.process.exited().await.expect("stopping PostgreSQL");
    }

    /// Brings it back read-only, as a former primary returns after a failover.
    pub async fn restart_as_standby(&self) {
        self.stop().await;
        fs::write(self.scratch.path().join("data/standby.signal"), "").expect("the signal file");
        self.start().await;
    }

    pub async fn promote(&self) {
        assert_eq!(self.psql("SELECT pg_promote(true, 240)").await, "t");
    }

    /// `kill -9` for the server and all its backends.
    pub fn kill(&self) {
        // It may have ended by itself.
        if self.process.signal(Signal::STOP).is_ok() {
            self.pause_backends();
        }
        self.signal_backends(Signal::KILL);
        self.process.kill();
        self.scratch.note_paused(&[]).expect("a janitor");
    }

    pub fn pause(&self) {
        self.process
            .signal(Signal::STOP)
            .expect("pausing PostgreSQL");
        self.pause_backends();
    }

    fn pause_backends(&self) {
        self.scratch
            .note_paused(&self.backends())
            .expect("a janitor");
        self.signal_backends(Signal::STOP);
    }

    pub fn resume(&self) {
        self.signal_backends(Signal::CONT);
        self.process
            .signal(Signal::CONT)
            .expect("resuming PostgreSQL");
        self.scratch.note_paused(&[]).expect("a janitor");
    }

    pub fn process(&self) -> &Process {
        &self.process
    }

    fn is_ready(&self) -> bool {
        let status =
            fs::read_to_string(self.scratch.path().join("data/postmaster.pid")).unwrap_or_default();
        let lines: Vec<_> = status.lines().map(str::trim).collect();
        self.process
            .pid()
            .is_some_and(|pid| lines.first() == Some(&&*pid.to_string()))
            && lines.contains(&"ready")
    }

    /// The server's children. Each leads a session of its own, so no group signal reaches them.
    fn backends(&self) -> Vec<u32> {
        let Some(server) = self.process.pid() else {
            return Vec::new();
        };
        let listed = Command::new(crate::tool("pgrep"))
            .args(["-P", &server.to_string()])
            .output()
            .expect("pgrep");
        String::from_utf8_lossy(&listed.stdout)
            .lines()
            .filter_map(|pid| pid.parse().ok())
            .collect()
    }

    fn signal_backends(&self, signal: Signal) {
        for pid in self
            .backends()
            .into_iter()
            .filter_map(|pid| Pid::from_raw(pid.cast_signed()))
        {
            // It may have ended since it was listed.
            let _ = kill_process(pid, signal);
        }
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Unlike SIGKILL, an immediate shutdown gives back the shared memory.
        self.signal_backends(Signal::CONT);
        let _ = self
            .process
            .signal(Signal::CONT)
            .and(self.process.signal(Signal::QUIT));
        let limit = Instant::now() + Duration::from_secs(10);
        while self.process.pid().is_some() && Instant::now() < limit {
            sleep(Duration::from_millis(10));
        }
    }
}

pub(crate) fn url_at(address: SocketAddr, database: &str) -> String {
    format!("postgres://topup@{address}/{database}")
}

async fn run(command: Command) {
    let program = command.get_program().to_owned();
    let output = tokio::process::Command::from(command)
        .output()
        .await
        .expect("running a PostgreSQL program");
    assert!(
        output.status.success(),
        "{} failed: {}",
        program.display(),
        String::from_utf8_lossy(&output.stderr)
    );
}

/// PostgreSQL and PgBouncer refuse to run as root, so root hands the folder and the command to `nobody`.
pub(crate) fn unprivileged(scratch: &Scratch, program: PathBuf) -> Command {
    let mut command = scratch.command(program);
    if geteuid().is_root() {
        let (user, group) = (id_of_nobody("-u"), id_of_nobody("-g"));
        chown(scratch.path(), Some(user), Some(group)).expect("handing the folder to nobody");
        command.uid(user).gid(group);
    }
    command
}

fn id_of_nobody(which: &str) -> u32 {
    let output = Command::new("id")
        .args([which, "nobody"])
        .output()
        .expect("running id");
    String::from_utf8_lossy(&output.stdout)
        .trim()
        .parse()
        .expect("a user named nobody")
}
