//! Which binary the services run. They start it through a link, so that a restart takes whichever is current.

use std::{
    fs, io,
    os::unix::fs::symlink,
    path::{Path, PathBuf, absolute},
};

use topup_harness::{Output, Scratch, TestApp, eventually};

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

    /// Migrates with `new`, which from then on is what starts. NATS may be in trouble, so it tries until that works.
    pub async fn upgrade(&self, app: &TestApp, new: &Path, database_url: &str) -> io::Result<()> {
        self.point_at(new)?;
        eventually("the migration", async || {
            let mut migrate = app.command();
            migrate
                .arg("migrate")
                .env("TOPUP_DATABASE__URL", database_url);
            let output = Output::of(migrate).await;
            if output.code == Some(0) {
                Ok(())
            } else {
                Err(output)
            }
        })
        .await;
        Ok(())
    }

    fn point_at(&self, binary: &Path) -> io::Result<()> {
        let draft = self.path().with_extension("draft");
        symlink(absolute(binary)?, &draft)?;
        fs::rename(draft, self.path())
    }
}
