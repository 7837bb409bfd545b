use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use platform_core::{Callback, Explanation};

use crate::error::Result;
use crate::read::{Document, Environment, Files, Section};
use crate::{
    Api, BadFile, Channel, Console, Database, Game, Ingress, Nats, Ops, Reconciler, Retention,
    Secrets,
};

#[derive(Clone, Debug)]
pub struct Config {
    pub database: Database,
    /// `None` in standalone mode.
    pub nats: Option<Nats>,
    pub ingress: Ingress,
    pub api: Api,
    pub console: Console,
    pub ops: Ops,
    pub reconciler: Reconciler,
    pub retention: Retention,
    pub games: BTreeMap<String, Arc<Game>>,
    /// How long a stopping process keeps serving after it has turned not ready.
    pub drain_delay: Duration,
    /// Settings that work but are unwise.
    pub warnings: Vec<String>,
    /// Always empty after [`Config::load`], which fails if any file is bad.
    pub bad_files: Vec<BadFile>,
    /// The file in `games_dir` that each game came from.
    pub(crate) game_files: BTreeMap<String, PathBuf>,
    pub(crate) absent: BTreeSet<Secrets>,
}

impl Config {
    pub(crate) const KEYS: &[&str] = &[
        "database",
        "nats",
        "ingress",
        "api",
        "console",
        "ops",
        "reconciler",
        "retention",
        "games",
        "games_dir",
        "recipes_dir",
        "drain_delay",
    ];

    /// Reads the file, the files that it names, and the `TOPUP_SECTION__KEY` overrides.
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_needing(path, Secrets::ALL)
    }

    /// Like [`Config::load`], but secrets other than `needs` may be absent.
    pub fn load_needing(path: &Path, needs: &'static [Secrets]) -> Result<Self> {
        Self::load_good_games(path, needs)?.whole()
    }

    /// Like [`Config::load_needing`], but leaves out a game whose file is bad instead of failing.
    pub fn load_good_games(path: &Path, needs: &'static [Secrets]) -> Result<Self> {
        Self::load_through(path, &Environment::of_process(needs), &Files::default())
    }

    /// For a command about one game, which another game's bad file must not stop.
    pub fn load_for_game(path: &Path, needs: &'static [Secrets], game: &str) -> Result<Self> {
        let config = Self::load_good_games(path, needs)?;
        match config.game(game) {
            Some(_) => Ok(config),
            None => config.whole(),
        }
    }

    /// Reads `text` as if it were the file at `path`, with an empty environment.
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let environment = Environment {
            variables: BTreeMap::new(),
            needs: Secrets::ALL,
        };
        let files = Files::default();
        Document::parse(text, path, &environment, &files)?
            .read(Self::read)?
            .whole()
    }

    pub(crate) fn load_through(
        path: &Path,
        environment: &Environment,
        files: &Files,
    ) -> Result<Self> {
        Document::load(path, environment, files)?.read(Self::read)
    }

    /// Whether none of these secrets is absent.
    pub fn has_all(&self, secrets: Secrets) -> bool {
        !self.absent.contains(&secrets)
    }

    pub fn game(&self, name: &str) -> Option<&Arc<Game>> {
        self.games.get(name)
    }

    pub fn channel(&self, game: &str, channel: &str) -> Option<(&Arc<Game>, &Arc<Channel>)> {
        let game = self.game(game)?;
        Some((game, game.channel(channel)?))
    }

    /// Every channel of every game.
    pub fn channels(&self) -> impl Iterator<Item = &Arc<Channel>> {
        self.games.values().flat_map(|game| game.channels.values())
    }

    /// Explains a callback to `channel`, trying every other channel's keys as well.
    pub fn explain(&self, channel: &Channel, callback: &Callback) -> Explanation {
        let channels = self.games.values().flat_map(|game| game.channels.values());
        let others: Vec<_> = channels
            .filter(|other| (&other.game, &other.name) != (&channel.game, &channel.name))
            .map(|other| (format!("{}/{}", other.game, other.name), &other.credentials))
            .collect();
        channel
            .platform
            .explain(callback, &channel.credentials, &others)
    }

    fn read(root: &Section) -> Result<Self> {
        root.allow(Self::KEYS)?;
        let nats = root.get("nats").map(|nats| Nats::read(&nats.section()?));
        let files = &root.document.game_files;
        let (mut games, mut bad_files) = (BTreeMap::new(), files.bad.clone());
        for (name, entry) in root.section("games")?.entries() {
            if files.refused.contains(name) {
                continue;
            }
            let read = || Game::read(entry.name("game")?, &entry.section()?);
            match (read(), files.paths.get(name)) {
                (Ok(game), _) => drop(games.insert(name.to_owned(), Arc::new(game))),
                (Err(error), Some(path)) => bad_files.push(BadFile::of_game(path, name, error)),
                (Err(error), None) => return Err(error),
            }
        }
        // While a file is bad, some games' names may be unknown, so operators' lists of games can't be checked.
        let every_game = bad_files.is_empty().then_some(&games);
        Ok(Self {
            database: Database::read(&root.section("database")?)?,
            nats: nats.transpose()?,
            ingress: Ingress::read(&root.section("ingress")?)?,
            api: Api::read(&root.section("api")?)?,
            console: Console::read(&root.section("console")?, every_game)?,
            ops: Ops::read(&root.section("ops")?)?,
            reconciler: Reconciler::read(&root.section("reconciler")?)?,
            retention: Retention::read(&root.section("retention")?)?,
            games,
            drain_delay: root.or("drain_delay", Duration::ZERO, |v| v.duration_or_zero())?,
            warnings: root.document.take_warnings(),
            bad_files,
            game_files: files.paths.clone(),
            absent: root.document.absent.take(),
        })
    }
}
