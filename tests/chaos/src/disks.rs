//! A file system for each store, which can really be filled. It is a tmpfs, so this takes Linux.

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    os::unix::{fs::MetadataExt, process::CommandExt},
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};

use tokio::time::{Instant, sleep};
use topup_harness::{Postgres, TestApp};

/// tmpfs' own default.
const ROOMY: &str = "50%";
/// For what the store writes while its disk is being measured.
const MARGIN_BYTES: u64 = 4 << 20;
const TOP_UP_EVERY: Duration = Duration::from_millis(10);

/// Runs this program again with mounts of its own, which any user may make and which end with it, even at a kill.
pub fn enter_mount_namespace() -> io::Result<()> {
    const ENTERED: &str = "CHAOS_HAS_OWN_MOUNTS";
    if env::var_os(ENTERED).is_some() {
        return Ok(());
    }
    let mut unshare = Command::new("unshare");
    if fs::metadata("/proc/self")?.uid() != 0 {
        unshare.args(["--map-current-user", "--keep-caps"]);
    }
    unshare.arg("--mount").arg(env::current_exe()?);
    Err(unshare
        .args(env::args_os().skip(1))
        .env(ENTERED, "1")
        .exec())
}

/// Unmounted when dropped.
#[derive(Default)]
pub struct Disks(Vec<PathBuf>);

impl Disks {
    /// Moves each store's files to a file system of its own. No topup process may be running yet.
    pub async fn mount(app: &TestApp, standby: &Postgres) -> io::Result<Self> {
        let mut disks = Self::default();
        for server in [standby, app.postgres()] {
            server.stop().await;
            disks.add(server.data_folder())?;
            server.start().await;
        }
        let nats = app.nats();
        nats.kill();
        for index in 0..nats.nodes().count() {
            disks.add(nats.store_folder(index))?;
        }
        nats.start().await;
        Ok(disks)
    }

    fn add(&mut self, folder: PathBuf) -> io::Result<()> {
        let old = folder.with_extension("old");
        fs::rename(&folder, &old)?;
        fs::create_dir(&folder)?;
        run(Command::new("mount")
            .args(["-t", "tmpfs", "tmpfs"])
            .arg(&folder))?;
        self.0.push(folder.clone());
        run(Command::new("cp").arg("-a").arg(old.join(".")).arg(folder)).map(drop)
    }
}

impl Drop for Disks {
    fn drop(&mut self) {
        for folder in &self.0 {
            let _ = run(Command::new("umount").arg("--lazy").arg(folder));
        }
    }
}

/// Shrinks the disk at `folder` to what is on it, and takes whatever the store frees until `length` has passed.
pub async fn fill(folder: &Path, length: Duration) -> io::Result<()> {
    let path = folder.join("ballast");
    let mut ballast = File::create(&path)?;
    // It can't shrink below what is on it, which may have grown since it was measured.
    let mut tries = (1..=8).map(|times| {
        resize(
            folder,
            &(used_bytes(folder)? + times * MARGIN_BYTES).to_string(),
        )
    });
    tries
        .find(Result::is_ok)
        .unwrap_or_else(|| Err(io::Error::other("the disk would not shrink")))?;
    let end = Instant::now() + length;
    while Instant::now() < end {
        match ballast.write_all(&[0; 64 << 10]) {
            Err(error) if error.kind() == io::ErrorKind::StorageFull => sleep(TOP_UP_EVERY).await,
            written => written?,
        }
    }
    fs::remove_file(path)?;
    resize(folder, ROOMY)
}

fn used_bytes(folder: &Path) -> io::Result<u64> {
    let table = run(Command::new("df")
        .args(["--block-size=1", "--output=used"])
        .arg(folder))?;
    let used = table.split_whitespace().last().unwrap_or_default();
    used.parse().map_err(io::Error::other)
}

fn resize(folder: &Path, size: &str) -> io::Result<()> {
    run(Command::new("mount")
        .args(["-o", &format!("remount,size={size}")])
        .arg(folder))
    .map(drop)
}

fn run(command: &mut Command) -> io::Result<String> {
    let output = command.output()?;
    if !output.status.success() {
        let cause = String::from_utf8_lossy(&output.stderr);
        return Err(io::Error::other(format!("{command:?}: {cause}")));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
