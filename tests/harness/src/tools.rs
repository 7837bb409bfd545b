//! Finds the programs that tests need.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

/// A program on `PATH` or among those that `./x` installs. A missing one fails the test.
pub fn tool(name: &str) -> PathBuf {
    let installed = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../.tools/bin");
    find(name, [installed, "/usr/sbin".into()]).unwrap_or_else(|| {
        panic!(
            "{name} is not on PATH. Run the tests with `./x test`, which gets it or says how to."
        )
    })
}

/// The folder of PostgreSQL's programs, which Debian keeps off `PATH`.
pub(crate) fn postgres_programs() -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten();
    let mut folders: Vec<_> = versions.map(|version| version.path().join("bin")).collect();
    folders.sort();
    let initdb = find("initdb", folders.into_iter().rev()).and_then(|path| path.canonicalize().ok()).expect(
        "PostgreSQL is not installed. Get it with `apt-get install postgresql` or `brew install postgresql`, \
         or put its initdb on PATH",
    );
    initdb.with_file_name("")
}

fn find(name: &str, elsewhere: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path)
        .chain(elsewhere)
        .map(|folder| folder.join(name))
        .find(|file| file.is_file())
}
