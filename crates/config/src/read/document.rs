//! Joins the main file, the games' files and the overrides into one tree.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::game_files::GameFiles;
use super::{Environment, Files, Section};
use crate::Secrets;
use crate::error::{ConfigError, Result};

pub(crate) struct Document<'a> {
    /// What relative paths start from.
    pub(crate) folder: PathBuf,
    pub(super) environment: &'a Environment,
    pub(crate) files: &'a Files,
    pub(super) warnings: RefCell<Vec<String>>,
    /// The parts of the configuration in which a secret was absent but not needed.
    pub(crate) absent: RefCell<BTreeSet<Secrets>>,
    /// The key that first used each secret, for each purpose.
    pub(super) secret_uses: RefCell<HashMap<(&'static str, String), String>>,
    pub(crate) game_files: GameFiles,
    path: &'a Path,
    tree: Table,
    /// The game's file or the variable that a dotted key, and all below it, came from.
    origins: BTreeMap<String, String>,
}

impl<'a> Document<'a> {
    pub(crate) fn load(
        path: &'a Path,
        environment: &'a Environment,
        files: &'a Files,
    ) -> Result<Self> {
        let text = files.text(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => ConfigError::in_file(
                path,
                "no such file; write one with `topup init`, or name yours with --config",
            ),
            _ => ConfigError::in_file(path, error),
        })?;
        Self::parse(&text, path, environment, files)
    }

    pub(crate) fn parse(
        text: &str,
        path: &'a Path,
        environment: &'a Environment,
        files: &'a Files,
    ) -> Result<Self> {
        // Don't resolve symbolic links. Kubernetes updates a mounted volume by relinking it and deleting the old
        // target.
        let mut folder = std::path::absolute(path).map_err(|e| ConfigError::in_file(path, e))?;
        folder.pop();
        let mut document = Self {
            folder,
            environment,
            files,
            warnings: RefCell::default(),
            absent: RefCell::default(),
            secret_uses: RefCell::default(),
            game_files: GameFiles::default(),
            path,
            tree: parse_toml(text, path)?,
            origins: BTreeMap::new(),
        };
        // Apply `TOPUP_GAMES_DIR` first, to find the games' files. The other overrides come after, since they may
        // change keys from those files.
        document.apply_overrides(|keys| keys == ["GAMES_DIR"]);
        document.add_game_files()?;
        document.apply_overrides(|_| true);
        Ok(document)
    }

    pub(crate) fn read<T>(&self, reader: impl FnOnce(&Section) -> Result<T>) -> Result<T> {
        reader(&Section::root(self, &self.tree))
    }

    pub(crate) fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    /// The file or variable, and the key.
    pub(super) fn place(&self, key: &str) -> String {
        let outer = key.rmatch_indices(['.', '[']).map(|(end, _)| &key[..end]);
        match [key]
            .into_iter()
            .chain(outer)
            .find_map(|k| self.origins.get(k))
        {
            Some(origin) => format!("{origin}: {key}"),
            None => format!("{}: {key}", self.path.display()),
        }
    }

    fn apply_overrides(&mut self, wanted: impl Fn(&[&str]) -> bool) {
        for setting in self.environment.overrides().filter(|o| wanted(&o.keys)) {
            let first = setting.keys.first().map(|key| key.to_lowercase());
            let unknown = first.filter(|key| !crate::Config::KEYS.contains(&key.as_str()));
            let key = setting.apply(&mut self.tree);
            let origin = format!("environment variable {}", setting.variable);
            self.origins.insert(unknown.unwrap_or(key), origin);
        }
    }

    fn add_game_files(&mut self) -> Result<()> {
        let paths = self.read(|root| {
            root.section("games")?;
            root.or("games_dir", Vec::new(), |entry| {
                let folder = self.folder.join(entry.text()?);
                self.files.toml_files(&folder).map_err(|error| {
                    let folder = folder.display();
                    entry.error(format!(
                        "cannot list {folder}: {error}; name a folder of GAME.toml files"
                    ))
                })
            })
        })?;
        if let Value::Table(games) = self.tree.entry("games").or_insert(Table::new().into()) {
            self.game_files = GameFiles::add_to(games, self.path, &paths, self.files);
        }
        for (name, path) in &self.game_files.paths {
            self.origins
                .insert(format!("games.{name}"), path.display().to_string());
        }
        Ok(())
    }
}

/// Parses TOML. The error is worded here because the parser's own quotes the line, which may hold a secret.
pub(super) fn parse_toml(text: &str, path: &Path) -> Result<Table> {
    text.parse().map_err(|error: toml::de::Error| {
        let start = error.span().map_or(0, |span| span.start);
        let before = text.get(..start).unwrap_or(text);
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
        let source = text.lines().nth(line - 1).unwrap_or_default();
        let hint = match source
            .chars()
            .find(|c| "“”‘’＝，：［］\u{a0}\u{3000}".contains(*c))
        {
            Some(typographic) => format!("replace {typographic:?} with its plain ASCII form"),
            None => "the file is TOML: give each key once, and put text in \"quotes\"".to_owned(),
        };
        // The parser's message for an oversized number quotes the number, which may be a secret.
        let message = match error.message().trim_end() {
            quoting if quoting.starts_with("invalid type") => "the number is too large",
            message => message,
        };
        let place = format!("{}: line {line}, column {column}", path.display());
        ConfigError::new(place, format!("{message}; {hint}"))
    })
}
