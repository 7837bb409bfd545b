use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, bail};

pub fn run(path: &Path) -> anyhow::Result<ExitCode> {
    let name = path.display();
    let cannot_write = || format!("can't write {name}");
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).with_context(cannot_write)?;
    }
    let mut file = match File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
    {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!(
                "{name} exists already, and is unchanged; move it, or name another file with --config"
            )
        }
        opened => opened.with_context(cannot_write)?,
    };
    if let Err(error) = file.write_all(topup_config::starter().as_bytes()) {
        // Remove the partial file, which would make the next `topup init` refuse to run.
        let _ = fs::remove_file(path);
        return Err(error).with_context(cannot_write);
    }
    println!("Wrote {name}, with a fresh API key and console tokens in it.");
    println!("Put in your game and its platforms' keys, then run `topup check` and `topup serve`.");
    Ok(ExitCode::SUCCESS)
}
