//! Bad game files. A mistake in a file of `games_dir` affects only that file's games, and the rest of the configuration
//! is still used.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::{Config, ConfigError};

/// A mistake in a game's file, or in a secret or recipe that the file names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadFile {
    pub path: PathBuf,
    pub error: ConfigError,
    /// The games that the file seems to define.
    pub games: BTreeSet<String>,
}

impl BadFile {
    pub(crate) fn of_game(path: &Path, game: &str, error: ConfigError) -> Self {
        Self {
            path: path.to_owned(),
            error,
            games: [game.to_owned()].into(),
        }
    }

    /// Its name in `games_dir`.
    pub fn name(&self) -> String {
        let name = self.path.file_name().unwrap_or_default();
        name.to_string_lossy().into_owned()
    }
}

impl Config {
    /// Whether `game` is in a bad file, and this process has no earlier settings for it.
    pub fn is_unreadable(&self, game: &str) -> bool {
        self.game(game).is_none() && self.bad_files.iter().any(|bad| bad.games.contains(game))
    }

    /// Whether `game` is missing while some file is bad. A bad file may define games whose names can't be read, so the
    /// missing game must not be treated as removed.
    pub fn may_be_unreadable(&self, game: &str) -> bool {
        self.game(game).is_none() && !self.bad_files.is_empty()
    }

    /// Fails, with every mistake, if any file is bad.
    pub(crate) fn whole(self) -> Result<Self> {
        let errors = self.bad_files.iter().map(|bad| bad.error.clone());
        errors.reduce(ConfigError::and_below).map_or(Ok(self), Err)
    }

    /// Gives the games of each bad file the settings that they had in `previous`.
    pub(crate) fn keep_last_good(&mut self, previous: &Self) {
        for bad in &mut self.bad_files {
            for (name, game) in &previous.games {
                // Check where the game came from last time, since the mistake may be in the line that names it.
                let was_here = previous.game_files.get(name) == Some(&bad.path);
                if !self.games.contains_key(name) && (was_here || bad.games.contains(name)) {
                    bad.games.insert(name.clone());
                    self.games.insert(name.clone(), game.clone());
                    self.game_files.insert(name.clone(), bad.path.clone());
                    self.absent.extend(&previous.absent);
                }
            }
        }
    }
}
