//! Secrets: a string, `{ env = "NAME" }`, `{ file = "PATH" }`, or a list of those.

use std::io;
use std::path::Path;

use toml::Value;

use super::Entry;
use crate::error::{ConfigError, Result};
use crate::{Secret, Secrets};

const FORMS: &str = "write it in \"quotes\", or as { env = \"NAME\" } or { file = \"PATH\" }";
const MIN_TOKEN_LENGTH: usize = 16;

impl Entry<'_> {
    pub(crate) fn secret(&self) -> Result<Secret> {
        let values = self.all_or_none(Entry::one_secret)?;
        Ok(values.map_or(Secret::ABSENT, Secret::rotating))
    }

    /// Reads each secret of a list. If one is absent, the others are left out too.
    fn all_or_none(
        &self,
        read: impl Fn(&Self) -> Result<Option<String>>,
    ) -> Result<Option<Vec<String>>> {
        let values: Vec<_> = self.items().iter().map(read).collect::<Result<_>>()?;
        if values.is_empty() {
            return Err(self.error(format!("is an empty list; {FORMS}")));
        }
        Ok(values.into_iter().collect())
    }

    /// Turns a failure to read a variable or a file into `None`, if the running command does not need that secret.
    pub(super) fn if_needed<T>(&self, read: Result<T>) -> Result<Option<T>> {
        match (read, Secrets::of_key(&self.key)) {
            (Err(_), Some(part)) if !self.document.environment.needs.contains(&part) => {
                self.document.absent.borrow_mut().insert(part);
                Ok(None)
            }
            (read, _) => read.map(Some),
        }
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

    /// Like `secret`, but allows values of several lines, such as a PEM key.
    pub(crate) fn long_texts(&self) -> Result<Option<Vec<String>>> {
        self.all_or_none(|item| Ok(item.untrimmed_secret()?.map(|(text, _)| text)))
    }

    /// The text, and what to call its source in an error.
    fn untrimmed_secret(&self) -> Result<Option<(String, &'static str)>> {
        let filled = |(value, source): (String, &'static str)| match value.trim() {
            "" => Err(self.error(format!("{source} is empty; fill it in"))),
            _ => Ok((value, source)),
        };
        let section = match self.value {
            Value::String(value) => return filled((value.clone(), "the secret")).map(Some),
            Value::Table(_) => self.section()?,
            _ => return Err(self.error(format!("is a secret; {FORMS}"))),
        };
        section.allow(&["env", "file"])?;
        let read = match (section.get("env"), section.get("file")) {
            (Some(name), None) => (self.variable(&name.text()?)).map(|text| (text, "the variable")),
            (None, Some(path)) => {
                let path = self.document.folder.join(path.text()?);
                self.text_of(&path).map(|text| (text, "the file"))
            }
            _ => return Err(self.error(format!("needs exactly one source; {FORMS}"))),
        };
        self.if_needed(read.and_then(filled))
    }

    /// Trims the secret. Editors, `echo` and pasting add white space around one, and no platform's key has any.
    fn one_secret(&self) -> Result<Option<String>> {
        let Some((value, source)) = self.untrimmed_secret()? else {
            return Ok(None);
        };
        match value.trim() {
            value if value.contains(char::is_control) => Err(self.error(format!(
                "{source} has several lines or a control character; give the secret alone, \
                 or a list of secrets during a rotation"
            ))),
            value => Ok(Some(value.to_owned())),
        }
    }

    pub(super) fn text_of(&self, path: &Path) -> Result<String> {
        let text = self.document.files.text(path);
        text.map_err(|error| self.unreadable(path, &error))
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
