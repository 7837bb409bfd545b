//! A child process that can be signalled and started again, with its output in a file.

use std::{
    fs::{self, File},
    path::PathBuf,
    process::{Child, Command, ExitStatus},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use rustix::process::{Pid, Signal, kill_process};
use tokio::time::{Instant, sleep};

use super::Scratch;

const PATIENCE: Duration = Duration::from_secs(90);
const POLL: Duration = Duration::from_millis(20);

/// Killed when dropped.
pub struct Process {
    name: String,
    log: PathBuf,
    state: Mutex<(Command, Option<Child>)>,
}

impl Process {
    /// Prepares `command`, which came from [`Scratch::command`], without starting it.
    pub fn new(scratch: &Scratch, name: &str, mut command: Command) -> Result<Self> {
        let log = scratch.path().join(format!("{name}.log"));
        let file = File::options().create(true).append(true).open(&log)?;
        command.stdout(file.try_clone()?).stderr(file);
        Ok(Self {
            name: name.to_owned(),
            log,
            state: Mutex::new((command, None)),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn spawn(&self) -> Result<()> {
        ensure!(self.pid().is_none(), "{} is running already", self.name);
        let (command, child) = &mut *self.lock();
        *child = Some(
            command
                .spawn()
                .with_context(|| format!("can't run {}", command.get_program().display()))?,
        );
        Ok(())
    }

    /// The process id, while it runs.
    pub fn pid(&self) -> Option<u32> {
        let mut state = self.lock();
        let child = state.1.as_mut()?;
        matches!(child.try_wait(), Ok(None)).then(|| child.id())
    }

    /// How its last run ended, once it has.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.lock().1.as_mut()?.try_wait().ok()?
    }

    pub fn signal(&self, signal: Signal) -> Result<()> {
        let pid = self.pid().and_then(|pid| Pid::from_raw(pid.cast_signed()));
        Ok(kill_process(
            pid.with_context(|| format!("{} is not running", self.name))?,
            signal,
        )?)
    }

    /// `kill -9`, if it runs.
    pub fn kill(&self) {
        if let Some(child) = &mut self.lock().1 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }

    pub async fn exited(&self) -> Result<ExitStatus> {
        let limit = Instant::now() + PATIENCE;
        loop {
            if let Some(status) = self.exit_status() {
                return Ok(status);
            }
            ensure!(
                Instant::now() < limit,
                "{} did not exit:\n{}",
                self.name,
                self.log_tail()
            );
            sleep(POLL).await;
        }
    }

    /// Polls `ready`, and gives up at once if the process exits.
    pub async fn wait_until<F: Future<Output = bool>>(
        &self,
        mut ready: impl FnMut() -> F,
    ) -> Result<()> {
        let limit = Instant::now() + PATIENCE;
        while !ready().await {
            if let Some(status) = self.exit_status() {
                bail!("{} ended with {status}:\n{}", self.name, self.log_tail());
            }
            ensure!(
                Instant::now() < limit,
                "{} did not become ready:\n{}",
                self.name,
                self.log_tail()
            );
            sleep(POLL).await;
        }
        Ok(())
    }

    /// Everything it has printed, over all its runs.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    pub fn log_tail(&self) -> String {
        let log = self.log();
        let lines: Vec<_> = log.lines().collect();
        lines[lines.len().saturating_sub(60)..].join("\n")
    }

    fn lock(&self) -> MutexGuard<'_, (Command, Option<Child>)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
