//! The configuration that a running process shares, and its reloading.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::{ArcSwap, ArcSwapOption};

use crate::error::Result;
use crate::read::{Environment, Files};
use crate::{Config, ConfigError, Secrets};

/// How many times to read the files if they keep changing meanwhile, before giving up until the next reload.
const ATTEMPTS: usize = 3;

#[derive(Clone)]
pub struct SharedConfig {
    current: Arc<ArcSwap<Config>>,
    source: Option<Arc<Source>>,
}

struct Source {
    path: PathBuf,
    environment: Environment,
    /// What the current configuration was read from.
    files: Mutex<Files>,
    rejection: ArcSwapOption<ConfigError>,
}

impl SharedConfig {
    /// Leaves out a game whose file is bad, and lists the file in [`Config::bad_files`].
    pub fn load(path: &Path, needs: &'static [Secrets]) -> Result<Self> {
        let environment = Environment::of_process(needs);
        let (config, files) = read_consistently(path, &environment)?;
        let source = Source {
            path: path.to_owned(),
            environment,
            files: Mutex::new(files),
            rejection: ArcSwapOption::empty(),
        };
        Ok(Self {
            current: Arc::new(ArcSwap::from_pointee(config)),
            source: Some(Arc::new(source)),
        })
    }

    /// A configuration that never changes.
    pub fn fixed(config: Config) -> Self {
        Self {
            current: Arc::new(ArcSwap::from_pointee(config)),
            source: None,
        }
    }

    pub fn current(&self) -> Arc<Config> {
        self.current.load_full()
    }

    /// Why the latest reload was rejected as a whole, if it was.
    pub fn rejection(&self) -> Option<Arc<ConfigError>> {
        self.source.as_ref()?.rejection.load_full()
    }

    /// Applies any changes on disk, and returns whether there were some. After an error, the last good configuration
    /// stays in use. This blocks, but with nothing changed it costs only one `stat` for each file.
    pub fn reload(&self) -> Result<bool> {
        let Some(source) = &self.source else {
            return Ok(false);
        };
        let result = self.take_up_changes(source);
        source.rejection.store(result.clone().err().map(Arc::new));
        result
    }

    fn take_up_changes(&self, source: &Source) -> Result<bool> {
        let mut known = source.files.lock().unwrap_or_else(PoisonError::into_inner);
        let current = self.current();
        // Always reread while a file is bad. It may have failed to open for a passing reason, without changing itself.
        if current.bad_files.is_empty() && known.were_at_rest() && known.look_unchanged() {
            return Ok(false);
        }
        let (mut config, files) = read_consistently(&source.path, &source.environment)?;
        config.keep_last_good(&current);
        if config.games.is_empty() && !current.games.is_empty() {
            let problem = "every game is gone, as if the file were half written; \
                           restore them, or restart to run without games";
            return Err(ConfigError::in_file(&source.path, problem));
        }
        let changed = files.digest() != known.digest() || config.bad_files != current.bad_files;
        if changed {
            self.current.store(Arc::new(config));
        }
        *known = files;
        Ok(changed)
    }
}

/// Reads the configuration again if a file changed during the read, so that old and new files are never mixed.
fn read_consistently(path: &Path, environment: &Environment) -> Result<(Config, Files)> {
    for _ in 0..ATTEMPTS {
        let files = Files::default();
        let config = Config::load_through(path, environment, &files);
        if files.look_unchanged() {
            return Ok((config?, files));
        }
    }
    let problem = "its files keep changing while they are read; try again";
    Err(ConfigError::in_file(path, problem))
}
