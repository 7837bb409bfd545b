//! A temporary folder and a process group, both cleaned up even if this process is killed.
//!
//! A destructor does not run after a kill. So a small shell process, the janitor, waits for our end of a pipe to close,
//! and then cleans up.

use std::{
    io::Write,
    os::unix::process::CommandExt,
    path::Path,
    process::{Child, Command, Stdio},
};

use anyhow::{Context, Result};
use tempfile::TempDir;

/// The janitor's script. `$1` is the process group and `$2` the folder. Each input line lists the processes outside the
/// group that are currently paused. SIGINT is sent before SIGKILL so that PostgreSQL frees its shared memory.
const JANITOR: &str = r#"
trap '' HUP INT TERM
while read -r line; do paused=$line; done
kill -CONT $paused "-$1"
kill -INT "-$1"
for _ in 1 2 3 4 5 6 7 8 9 10; do kill -0 "-$1" || break; sleep 0.3; done
kill -KILL "-$1"
rm -rf "$2" || { sleep 1; rm -rf "$2"; }
"#;

pub struct Scratch {
    /// Keeps the group alive while none of its servers runs.
    anchor: Child,
    janitor: Child,
    folder: TempDir,
}

impl Scratch {
    pub fn new(purpose: &str) -> Result<Self> {
        let folder = TempDir::with_prefix(format!("topup-{purpose}-"))
            .context("can't make a temporary folder")?;
        let waiting = |command: &mut Command| {
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null());
            command
                .process_group(0)
                .spawn()
                .context("can't run /bin/sh")
        };
        let anchor = waiting(Command::new("/bin/sh").args(["-c", "read -r _"]))?;
        let group = anchor.id().to_string();
        let janitor = waiting(
            Command::new("/bin/sh")
                .args(["-c", JANITOR, "janitor", &group])
                .arg(folder.path()),
        )?;
        Ok(Self {
            anchor,
            janitor,
            folder,
        })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// A command that runs in this folder and this group.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.path())
            .stdin(Stdio::null())
            .process_group(self.anchor.id().cast_signed());
        command
    }

    /// The topup binary, reading this folder's `topup.toml` and none of the caller's own settings.
    pub fn topup(&self, binary: &Path) -> Command {
        let mut command = self.command(binary);
        for (name, _) in std::env::vars_os() {
            let upper = name.to_string_lossy().to_uppercase();
            if upper.starts_with("TOPUP_") || upper.ends_with("_PROXY") {
                command.env_remove(name);
            }
        }
        command.env("TOPUP_CONFIG", self.path().join("topup.toml"));
        command
    }

    /// Tells the janitor which processes outside the group are paused. It resumes them at cleanup, or they would never
    /// notice that their server has stopped.
    pub fn note_paused(&self, pids: &[u32]) -> Result<()> {
        let line: Vec<_> = pids.iter().map(u32::to_string).collect();
        let mut pipe = self
            .janitor
            .stdin
            .as_ref()
            .context("the janitor has gone")?;
        Ok(writeln!(pipe, "{}", line.join(" "))?)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // `wait` first closes the child's stdin, which is what makes it exit.
        let _ = self.anchor.wait();
        let _ = self.janitor.wait();
    }
}
