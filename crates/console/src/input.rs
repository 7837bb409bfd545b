//! Reads queries, forms and paths. Whatever comes out is short, and fit for the database.

use std::collections::BTreeMap;
use std::str::FromStr;

use axum::body::{Body, to_bytes};
use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use topup_ledger::ActiveEnum;
use url::form_urlencoded;

use crate::format::parse_date;
use crate::problem::{Problem, Result};

pub const MAX_CHARS: usize = 500;
/// Fields that hold a whole URL.
const LONG_FIELDS: [&str; 3] = ["url", "next", "back"];
pub const MAX_URL_CHARS: usize = 16 * 1024;
const MAX_FORM_BYTES: usize = 64 * 1024;

/// Named values, trimmed. An empty one counts as absent.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fields(BTreeMap<String, String>);

impl Fields {
    pub fn parse(encoded: &[u8]) -> Result<Self> {
        let mut fields = Self::default();
        for (name, value) in form_urlencoded::parse(encoded) {
            fields.add(&name, &value)?;
        }
        Ok(fields)
    }

    pub async fn of_body(body: Body) -> Result<Self> {
        let bytes = to_bytes(body, MAX_FORM_BYTES).await;
        let bytes = bytes.map_err(|_| Problem::TooLarge {
            max_bytes: MAX_FORM_BYTES,
        })?;
        // Detect the format from the body, since `curl -d` labels even JSON as a form.
        match bytes.trim_ascii_start() {
            [b'{' | b'[' | b'<', ..] | [b'-', b'-', ..] => Err(Problem::NotAForm),
            _ => Self::parse(&bytes),
        }
    }

    pub fn add(&mut self, name: &str, value: &str) -> Result<()> {
        let max = match name {
            "ids" | "pasted" => MAX_FORM_BYTES,
            _ if LONG_FIELDS.contains(&name) => MAX_URL_CHARS,
            _ => MAX_CHARS,
        };
        if name.contains('\0') || value.contains('\0') {
            return Err(Problem::Nul);
        }
        if value.chars().count() > max {
            return Err(Problem::TooLong {
                field: name.chars().take(40).collect(),
                max,
            });
        }
        if !value.trim().is_empty() {
            self.0.insert(name.to_owned(), value.trim().to_owned());
        } else {
            self.0.entry(name.to_owned()).or_default();
        }
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let value = self.0.get(name).map(String::as_str);
        value.filter(|value| !value.is_empty())
    }

    pub fn without(&self, names: &[&str]) -> Self {
        let mut fields = self.clone();
        fields.0.retain(|name, _| !names.contains(&name.as_str()));
        fields
    }

    /// The names of the fields that were sent, including empty ones.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn read<T>(
        &self,
        name: &'static str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        self.get(name)
            .map(|text| parse(text).ok_or(Problem::Invalid(name)))
            .transpose()
    }

    pub fn parsed<T: FromStr>(&self, name: &'static str) -> Result<Option<T>> {
        self.read(name, |text| text.parse().ok())
    }

    pub fn day(&self, name: &'static str) -> Result<Option<i64>> {
        self.read(name, parse_date)
    }

    pub fn choice<T: ActiveEnum<Value = String>>(&self, name: &'static str) -> Result<Option<T>> {
        self.read(name, |text| T::try_from_value(&text.to_owned()).ok())
    }

    /// A path on this site, so that a redirect to it can't leave.
    pub fn local_path(&self, name: &str) -> Option<&str> {
        let is_plain = |path: &&str| {
            path.bytes()
                .all(|byte| byte.is_ascii_graphic() && byte != b'\\')
        };
        self.get(name)
            .filter(is_plain)
            .filter(|path| path.starts_with('/') && !path.starts_with("//"))
    }

    /// `path` with these fields as its query, after `changes`. An empty value removes a field.
    pub fn link(&self, path: &str, changes: &[(&str, &str)]) -> String {
        let is_kept = |name: &str| {
            !["done", "figures", "lang"].contains(&name)
                && changes.iter().all(|change| change.0 != name)
        };
        let kept = self
            .0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .filter(|(name, _)| is_kept(name));
        let pairs = kept
            .chain(changes.iter().copied())
            .filter(|(_, value)| !value.is_empty());
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs)
            .finish();
        if query.is_empty() {
            path.to_owned()
        } else {
            format!("{path}?{query}")
        }
    }
}

/// A route's path parameters. If they can't be parsed, the answer is "not found".
pub struct Named<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Named<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(value)| Self(value))
            .map_err(|_| Problem::NotFound)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_stays_on_this_site() {
        let next = |value: &str| {
            Fields::parse(format!("next={value}").as_bytes())
                .unwrap()
                .local_path("next")
                .is_some()
        };
        assert!(next("/payments%3Fq=1"));
        for outside in [
            "//a.example",
            "/%5Ca.example",
            "https://a.example",
            "/%09/a.example",
            "/a%0D%0Ab",
        ] {
            assert!(!next(outside), "{outside}");
        }
    }

    #[test]
    fn a_link_keeps_the_filters_and_drops_what_was_said_once() {
        let fields = Fields::parse(b"q=a%26b&before=9&done=grant&game=").unwrap();
        assert_eq!(
            fields.link("/p", &[("before", ""), ("status", "held")]),
            "/p?q=a%26b&status=held"
        );
    }
}
