//! Reads files, and remembers enough about them to notice a change cheaply.

use std::cell::{Cell, RefCell};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{fs, io};

use encoding_rs::{Encoding, UTF_8};
use sha2::{Digest, Sha256};

/// Some file systems record times this coarsely, so a second write within this long may not change a file's time.
const CLOCK_GRAIN: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) struct Files {
    seen: RefCell<Vec<(PathBuf, Option<Stamp>)>>,
    content: RefCell<Sha256>,
    any_was_fresh: Cell<bool>,
}

/// A file's identity, size and times. Symbolic links are followed, so pointing one elsewhere counts as a change.
#[derive(PartialEq)]
struct Stamp {
    inode: (u64, u64),
    size: u64,
    changed: (i64, i64),
    modified: SystemTime,
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        // A pipe, as from `--config <(...)`, can't be read twice, so it counts as never changing.
        let metadata = fs::metadata(path)
            .ok()
            .filter(|m| m.is_file() || m.is_dir())?;
        Some(Self {
            inode: (metadata.dev(), metadata.ino()),
            size: metadata.len(),
            changed: (metadata.ctime(), metadata.ctime_nsec()),
            modified: metadata.modified().ok()?,
        })
    }
}

impl Files {
    /// A file's text: UTF-8, or whatever its byte-order mark says.
    pub(crate) fn text(&self, path: &Path) -> io::Result<String> {
        self.watch(path);
        let bytes = fs::read(path)?;
        let mut content = self.content.borrow_mut();
        content.update(path.as_os_str().as_encoded_bytes());
        content.update(bytes.len().to_le_bytes());
        content.update(&bytes);

        let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or((UTF_8, 0));
        let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        if is_malformed || text.contains('\0') {
            let good = text.split(['\0', char::REPLACEMENT_CHARACTER]).next();
            let line = good.unwrap_or_default().matches('\n').count() + 1;
            let problem = format!("line {line} is not UTF-8; save the file as UTF-8");
            return Err(io::Error::other(problem));
        }
        Ok(text.into_owned())
    }

    /// A folder's `*.toml` files in order, without the hidden ones of editors and Kubernetes.
    pub(crate) fn toml_files(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        self.watch(folder);
        let mut paths = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().to_lowercase();
            if name.ends_with(".toml") && !name.starts_with('.') {
                paths.push(entry.path());
            }
        }
        paths.sort();
        Ok(paths)
    }

    fn watch(&self, path: &Path) {
        let stamp = Stamp::of(path);
        let age = stamp.as_ref().and_then(|s| s.modified.elapsed().ok());
        if age.is_some_and(|age| age < CLOCK_GRAIN) {
            self.any_was_fresh.set(true);
        }
        self.seen.borrow_mut().push((path.to_owned(), stamp));
    }

    pub(crate) fn look_unchanged(&self) -> bool {
        let seen = self.seen.borrow();
        seen.iter().all(|(path, stamp)| Stamp::of(path) == *stamp)
    }

    /// Whether the files were old enough, when read, for [`Self::look_unchanged`] to be sure.
    pub(crate) fn were_at_rest(&self) -> bool {
        !self.any_was_fresh.get()
    }

    pub(crate) fn digest(&self) -> [u8; 32] {
        self.content.borrow().clone().finalize().into()
    }
}
