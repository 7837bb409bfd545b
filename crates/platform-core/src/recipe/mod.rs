//! A platform described by one TOML file. `docs/recipes.md` is the manual of the format.
//!
//! `shorthand` and `file` read a recipe, and `safety` refuses an unsafe one. A request becomes a
//! `tree` of fields, whose signature a `rule` checks and whose `meaning` is then read.

mod advice;
mod algorithm;
mod amount;
mod callback;
mod checkout;
mod conditions;
mod delivery;
mod driver;
mod explain;
mod file;
pub(crate) mod hints;
mod launch;
mod limit;
mod login;
mod meaning;
mod name;
mod outgoing;
mod place;
mod query;
mod replies;
mod resplit;
mod rule;
mod safety;
mod samples;
mod scope;
mod shorthand;
mod step;
mod suspicion;
mod template;
mod tree;

use std::fmt;
use std::sync::Arc;

pub use self::delivery::{DeliveryCall, DeliveryRequest};
use self::file::File;
pub(crate) use self::limit::Limit;
pub use self::samples::Trial;
pub(crate) use self::tree::Node;
use crate::Platform;
use crate::any::driver::Traits;
use crate::platforms::{quicksdk, test};

/// A recipe that has loaded, and so is safe to take callbacks by.
///
/// ```
/// use platform_core::{AnyPlatform, Recipe};
///
/// let recipe = Recipe::parse("acme", Recipe::EXAMPLE)?;
/// assert!(recipe.try_samples()?.iter().all(|trial| trial.differences.is_empty()));
/// assert_eq!(AnyPlatform::from(recipe).name(), "acme");
/// # Ok::<(), platform_core::RecipeError>(())
/// ```
pub struct Recipe {
    file: Arc<File>,
    traits: Traits,
}

macro_rules! built_in {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../recipes/", $name, ".toml")))),+]
    };
}

impl Recipe {
    /// A commented recipe to start from.
    pub const EXAMPLE: &str = include_str!("../../recipes/example.toml");

    /// The name and text of each recipe that is built in. A new one also needs vectors in
    /// `tests/channels/sign.py`, and rows in `docs/platforms/stores.md`.
    pub const BUILT_IN: &[(&str, &str)] = built_in!(
        "xiaomi", "oppo", "vivo", "uc", "bilibili", "360", "meizu", "233", "huawei", "honor"
    );

    /// Reads and checks a recipe. `name` is what channels give as their `platform`.
    pub fn parse(name: &str, text: &str) -> Result<Self, RecipeError> {
        Self::check_name(name)?;
        let mut file = File::parse(text)?;
        safety::check(&file)?;
        let traits = driver::traits(name, &file);
        file.unshown = file.unshown_by_samples(&traits.settings);
        let file = Arc::new(file);
        Ok(Self { traits, file })
    }

    /// Warnings about the keys that no sample tests, and that may therefore be wrong. Each starts with the key.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |&key: &&str| match key {
            "amount" => {
                "callback.amount: no sample shows that its unit is right; add one with `amount_fen`"
                    .to_owned()
            }
            _ => format!(
                "callback.{key}: no sample shows this condition, so a misspelling would go unseen; add one that meets it"
            ),
        };
        self.file.unshown.iter().map(warning).collect()
    }

    /// Whether a recipe may have this name. It may take a built-in recipe's, to replace that.
    pub fn check_name(name: &str) -> Result<(), RecipeError> {
        let is_safe = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        let problem = if !(1..=64).contains(&name.len()) || !name.chars().all(is_safe) {
            "goes into events and metrics; use 1 to 64 of A-Z, a-z, 0-9, - and _"
        } else if name.parse::<Platform>().is_ok() || [quicksdk::NAME, test::NAME].contains(&name) {
            "belongs to a platform that is written in code; choose another"
        } else {
            return Ok(());
        };
        Err(RecipeError::new("the recipe's name", problem))
    }
}

impl fmt::Debug for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Recipe({})", self.traits.name)
    }
}

/// A mistake in a recipe: where it is, and how to fix it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{key}: {problem}")]
pub struct RecipeError {
    key: String,
    problem: String,
}

impl RecipeError {
    /// The dotted key that is wrong.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What is wrong with it, and the fix.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    fn new(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self {
            key: key.into(),
            problem: problem.into(),
        }
    }
}
