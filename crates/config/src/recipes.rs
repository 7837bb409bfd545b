//! The folder of recipes: `recipes_dir`, or `recipes` beside the configuration.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use platform_core::Recipe;

use crate::error::{ConfigError, Result};
use crate::read::{Document, Environment, Files};

const DEFAULT: &str = "recipes";

pub struct RecipeFolder(PathBuf);

impl RecipeFolder {
    /// The folder of the configuration at `path`, which need not exist or be valid yet.
    pub fn of(path: &Path) -> Result<Self> {
        if !path.exists() {
            return Ok(Self(path.with_file_name(DEFAULT)));
        }
        Self::in_document(&Document::load(
            path,
            &Environment::of_process(&[]),
            &Files::default(),
        )?)
    }

    pub(crate) fn in_document(document: &Document) -> Result<Self> {
        let name = document.read(|root| root.or("recipes_dir", DEFAULT.into(), |v| v.text()))?;
        Ok(Self(document.folder.join(name)))
    }

    pub fn file_for(&self, name: &str) -> PathBuf {
        self.0.join(format!("{name}.toml"))
    }

    /// Every recipe's file, used or not.
    pub fn files(&self) -> Vec<PathBuf> {
        Files::default().toml_files(&self.0).unwrap_or_default()
    }

    /// Reads a recipe that is named after its file.
    pub fn read_file(path: &Path) -> Result<Recipe> {
        read(path, &Files::default())?.ok_or_else(|| ConfigError::in_file(path, "no such file"))
    }

    /// Reads the recipe `name`, if there is one. Only the recipes that channels name are read, so an unfinished one in
    /// the folder does no harm.
    pub(crate) fn find(&self, name: &str, files: &Files) -> Result<Option<Recipe>> {
        match Recipe::check_name(name) {
            Ok(()) => read(&self.file_for(name), files),
            Err(_) => Ok(None),
        }
    }
}

fn read(path: &Path, files: &Files) -> Result<Option<Recipe>> {
    let text = match files.text(path) {
        Ok(text) => text,
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        Err(error) => return Err(ConfigError::in_file(path, error)),
    };
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let recipe = Recipe::parse(&name, &text).map_err(|error| ConfigError::in_file(path, error))?;
    Ok(Some(recipe))
}
