//! Which binary the services run. They start it through a link, so that a restart takes whichever is current.

use std::{
    fs, io,
    os::unix::fs::symlink,
    path::{Path, PathBuf, absolute},
};

use topup_harness::Scratch;

pub struct Binary {
    folder: Scratch,
}

impl Binary {
    pub fn new(first: &Path) -> anyhow::Result<Self> {
        let binary = Self {
            folder: Scratch::new("binary")?,
        };
        binary.point_at(first)?;
        Ok(binary)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("topup")
    }

    pub fn point_at(&self, binary: &Path) -> io::Result<()> {
        let draft = self.path().with_extension("draft");
        symlink(absolute(binary)?, &draft)?;
        fs::rename(draft, self.path())
    }
}
