//! Which games an operator has.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::error::Result;
use crate::read::Entry;
use crate::{Config, Game};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Includes the games that are no longer configured, and the records that belong to no game.
    All,
    Only(Arc<BTreeSet<String>>),
}

impl Scope {
    pub fn has(&self, game: &str) -> bool {
        match self {
            Self::All => true,
            Self::Only(games) => games.contains(game),
        }
    }

    /// Refuses a name that no game has: it is probably a typo, and would give access to any game that took that name
    /// later. `games` is `None` if a bad file makes that check impossible.
    pub(crate) fn read(entry: &Entry, games: Option<&BTreeMap<String, Arc<Game>>>) -> Result<Self> {
        let mut names = BTreeSet::new();
        for item in entry.items() {
            let name = item.text()?;
            if let Some(games) = games.filter(|games| !games.contains_key(&name)) {
                let known = Vec::from_iter(games.keys().map(String::as_str)).join(", ");
                return Err(item.error(format!("names no configured game; the games are: {known}")));
            }
            names.insert(name);
        }
        if names.is_empty() {
            return Err(entry.error("is empty; name a game, or leave the key out for every game"));
        }
        Ok(Self::Only(Arc::new(names)))
    }
}

impl Config {
    /// This configuration with only `scope`'s games, and only the operators who have one of them.
    pub fn within(self: &Arc<Self>, scope: &Scope) -> Arc<Self> {
        let Scope::Only(games) = scope else {
            return Arc::clone(self);
        };
        let mut config = Self::clone(self);
        config.games.retain(|name, _| games.contains(name));
        let operators = &mut config.console.operators;
        operators.retain(|_, operator| games.iter().any(|game| operator.games.has(game)));
        config.bad_files.retain(|bad| !bad.games.is_disjoint(games));
        config.warnings.clear();
        Arc::new(config)
    }
}
