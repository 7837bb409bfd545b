//! Secrets: a string, `{ env = "NAME" }`, `{ file = "PATH" }`, or a list of those.

use std::io;
use std::path::Path;

use toml::Value;

use super::Entry;
use crate::Secret;
use crate::error::{ConfigError, Result};

const FORMS: &str = "write it in \"quotes\", or as { env = \"NAME\" } or { file = \"PATH\" }";
const MIN_TOKEN_LENGTH: usize = 16;

impl Entry<'_> {
    pub(crate) fn secret(&self) -> Result<Secret> {
        let values: Result<_> = self.items().iter().map(Entry::one_secret).collect();
        Secret::rotating(values?).ok_or_else(|| self.error(format!("is an empty list; {FORMS}")))
    }

    /// A secret that callers present in an `Authorization` header.
    pub(crate) fn bearer_token(&self) -> Result<Secret> {
        let token = self.secret()?;
        let make_one = "make one with `openssl rand -hex 24`";
        if !token.all().all(str::is_ascii) {
            return Err(self.error(format!(
                "goes in an HTTP header, so it must be ASCII; {make_one}"
            )));
        }
        if token.all().any(|token| token.len() < MIN_TOKEN_LENGTH) {
            self.warn(format!("is short enough to guess; {make_one}"));
        }
        Ok(token)
    }

    /// Notes that this key uses `secret` for `purpose`, and returns another key that already does.
    pub(crate) fn first_use(&self, purpose: &'static str, secret: &Secret) -> Option<String> {
        let mut uses = self.document.secret_uses.borrow_mut();
        let mut other = None;
        for value in secret.all() {
            let first = uses.entry((purpose, value.to_owned()));
            let first = first.or_insert_with(|| self.key.clone());
            if *first != self.key {
                other = Some(first.clone());
            }
        }
        other
    }

    /// Values in the same forms as a secret's that may have several lines, as a PEM key does.
    pub(crate) fn long_texts(&self) -> Result<Vec<String>> {
        let text = |item: &Entry| Ok(item.untrimmed_secret()?.0);
        self.items().iter().map(text).collect()
    }

    fn untrimmed_secret(&self) -> Result<(String, &'static str)> {
        match self.value {
            Value::String(value) => Ok((value.clone(), "the secret")),
            Value::Table(_) => self.indirect_secret(),
            _ => Err(self.error(format!("is a secret; {FORMS}"))),
        }
    }

    /// Editors, `echo` and pasting add white space around a secret, and no platform's key has any.
    fn one_secret(&self) -> Result<String> {
        let (value, source) = self.untrimmed_secret()?;
        match value.trim() {
            "" => Err(self.error(format!("{source} is empty; fill it in"))),
            value if value.contains(char::is_control) => Err(self.error(format!(
                "{source} has several lines or a control character; give the secret alone, \
                 or a list of secrets during a rotation"
            ))),
            value => Ok(value.to_owned()),
        }
    }

    fn indirect_secret(&self) -> Result<(String, &'static str)> {
        let section = self.section()?;
        section.allow(&["env", "file"])?;
        match (section.get("env"), section.get("file")) {
            (Some(name), None) => Ok((self.variable(&name.text()?)?, "the variable")),
            (None, Some(path)) => {
                let path = self.document.folder.join(path.text()?);
                let text = self.document.files.text(&path);
                Ok((text.map_err(|e| self.unreadable(&path, &e))?, "the file"))
            }
            _ => Err(self.error(format!("needs exactly one source; {FORMS}"))),
        }
    }

    fn variable(&self, name: &str) -> Result<String> {
        if let Some(value) = self.document.environment.get(name) {
            return Ok(value.to_owned());
        }
        let is_name = name
            .chars()
            .all(|c| matches!(c, 'A'..='Z' | '0'..='9' | '_'));
        Err(self.error(if is_name && !resembles_key(name) {
            format!("the environment variable {name} is not set; set it for this process")
        } else {
            "the environment variable is not set; `env` takes a variable's name, not its value"
                .into()
        }))
    }

    pub(super) fn unreadable(&self, path: &Path, error: &io::Error) -> ConfigError {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let shown = match resembles_key(&name) {
            true => "the file".to_owned(),
            false => path.display().to_string(),
        };
        self.error(format!(
            "cannot read {shown}: {error}; check the path and its permissions"
        ))
    }
}

/// Whether a secret may have been pasted where its variable's or file's name belongs.
fn resembles_key(name: &str) -> bool {
    name.split(|c: char| !c.is_ascii_alphanumeric())
        .any(|word| word.len() >= MIN_TOKEN_LENGTH)
}
