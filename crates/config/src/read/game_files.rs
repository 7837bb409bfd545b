//! Finds the games in the files of `games_dir`, and sets aside the files that can't be used.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::Files;
use super::document::parse_toml;
use crate::BadFile;
use crate::error::{ConfigError, Result};

#[derive(Default)]
pub(crate) struct GameFiles {
    /// The file that each game is read from.
    pub(crate) paths: BTreeMap<String, PathBuf>,
    /// The games that could not be read from any file.
    pub(crate) refused: BTreeSet<String>,
    pub(crate) bad: Vec<BadFile>,
}

/// A file that defines a game, and the game's keys. The keys are `None` if the file can't be parsed.
type Source<'a> = (&'a Path, Option<Value>);

impl GameFiles {
    /// Adds the games in `paths` to `games`, which are those of the file `main`.
    pub(super) fn add_to(games: &mut Table, main: &Path, paths: &[PathBuf], files: &Files) -> Self {
        let mut found = Self::default();
        let mut sources = BTreeMap::<String, Vec<Source>>::new();
        for path in paths {
            let named = match games_in(path, files) {
                Ok(games) => {
                    Vec::from_iter(games.into_iter().map(|(name, keys)| (name, Some(keys))))
                }
                Err(error) => {
                    let (path, games) = (path.clone(), names_in_bad_file(path));
                    let named = games.iter().map(|name| (name.clone(), None)).collect();
                    found.bad.push(BadFile { path, error, games });
                    named
                }
            };
            for (name, keys) in named {
                sources.entry(name).or_default().push((path, keys));
            }
        }
        for (name, sources) in sources {
            let is_in_main = games.contains_key(&name);
            let owner = if is_in_main {
                Some(main)
            } else {
                owner_of(&name, &sources)
            };
            found.refuse_copies(&name, &sources, owner);
            if is_in_main {
                continue;
            }
            let keys = match sources.into_iter().find(|(path, _)| Some(*path) == owner) {
                Some((path, Some(keys))) => {
                    found.paths.insert(name.clone(), path.to_owned());
                    keys
                }
                // Keep an empty table for the game. Otherwise a variable that overrides one of its keys would seem to
                // define a new game.
                _ => {
                    found.refused.insert(name.clone());
                    Table::new().into()
                }
            };
            games.insert(name, keys);
        }
        found
    }

    fn refuse_copies(&mut self, game: &str, sources: &[Source], owner: Option<&Path>) {
        for (path, keys) in sources {
            let mut others = sources
                .iter()
                .map(|(other, _)| *other)
                .filter(|other| other != path);
            if let Some(other) = owner
                .or(others.next())
                .filter(|other| other != path && keys.is_some())
            {
                let place = format!("{}: games.{game}", other.display());
                let problem = format!("is also in {}; remove one of the two", path.display());
                self.bad.push(BadFile::of_game(
                    path,
                    game,
                    ConfigError::new(place, problem),
                ));
            }
        }
    }
}

/// The file to read `game` from. If several files define it, only a file that is named after the game is used.
fn owner_of<'a>(game: &str, sources: &[Source<'a>]) -> Option<&'a Path> {
    let mut paths = Vec::from_iter(sources.iter().map(|(path, _)| *path));
    if paths.len() > 1 {
        paths.retain(|path| stem(path) == game);
    }
    paths.first().copied().filter(|_| paths.len() == 1)
}

/// A game's file holds its keys, or `[games.NAME]` sections cut from the main file.
fn games_in(path: &Path, files: &Files) -> Result<Table> {
    let text = files
        .text(path)
        .map_err(|e| ConfigError::in_file(path, e))?;
    let table = parse_toml(&text, path)?;
    let Some(Value::Table(games)) = table.get("games") else {
        return Ok(Table::from_iter([(stem(path), table.into())]));
    };
    match table.keys().find(|key| *key != "games") {
        None => Ok(games.clone()),
        Some(key) => Err(ConfigError::new(
            format!("{}: {key}", path.display()),
            "unknown key; a file of [games.NAME] sections holds nothing else, so remove or move it",
        )),
    }
}

/// The games that an unparsable file seems to define: any `[games.NAME]` headings in it, or else the file's own name.
fn names_in_bad_file(path: &Path) -> BTreeSet<String> {
    let bytes = std::fs::read(path).unwrap_or_default();
    let name_in = |line: &str| {
        let rest = line
            .trim_start_matches(['\u{feff}', ' ', '\t', '['])
            .strip_prefix("games.")?;
        let mut words = rest.split(['.', ']', '=', ' ', '"', '\'']);
        words.find(|word| !word.is_empty()).map(str::to_owned)
    };
    let text = String::from_utf8_lossy(&bytes);
    let names = BTreeSet::from_iter(text.lines().filter_map(name_in));
    match names.is_empty() {
        true => [stem(path)].into(),
        false => names,
    }
}

fn stem(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
