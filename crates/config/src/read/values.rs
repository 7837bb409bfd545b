//! Reads typed values. Each type can also be read from text, since that is what an environment variable gives. No error
//! quotes a value, which may be a secret.

use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use toml::Value;
use url::Url;

use super::Entry;
use super::section::closest;
use crate::error::Result;

pub(crate) const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// Keeps every later sum of a time and a duration far from overflow.
const MAX_DAYS: u32 = 36_525;
const MAX_NAME_LENGTH: usize = 64;

impl<'a> Entry<'a> {
    /// Parses the value's text, or says what it `must` be. Whole numbers count as text.
    fn parsed<T>(&self, must: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        let parsed = match self.value {
            Value::String(text) => parse(text.trim()),
            Value::Integer(number) => parse(&number.to_string()),
            Value::Boolean(flag) => parse(&flag.to_string()),
            _ => None,
        };
        parsed.ok_or_else(|| self.error(format!("must be {must}")))
    }

    pub(crate) fn text(&self) -> Result<String> {
        self.parsed("text in quotes, and not empty", |text| {
            (!text.is_empty() && !self.value.is_bool()).then(|| text.to_owned())
        })
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        self.parsed("true or false", |text| text.to_lowercase().parse().ok())
    }

    pub(crate) fn integer<T: TryFrom<i64>>(&self, range: RangeInclusive<i64>) -> Result<T> {
        let must = format!("a whole number from {} to {}", range.start(), range.end());
        self.parsed(&must, |text| {
            let number = text.parse().ok().filter(|number| range.contains(number))?;
            T::try_from(number).ok()
        })
    }

    pub(crate) fn one_of<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let given = self.text().unwrap_or_default();
        if let Some((_, choice)) = choices.iter().find(|(name, _)| *name == given) {
            return Ok(*choice);
        }
        let hint = closest(&given, &names).map(|meant| format!("; did you mean \"{meant}\"?"));
        let (names, hint) = (names.join(", "), hint.unwrap_or_default());
        Err(self.error(format!("must be one of {names}{hint}")))
    }

    pub(crate) fn duration_or_zero(&self) -> Result<Duration> {
        let must = "a time with its unit, such as \"30s\", \"5m\" or \"7d\", of at most 100 years";
        self.parsed(must, |text| {
            let duration = humantime::parse_duration(text).ok();
            duration.filter(|duration| *duration <= MAX_DAYS * DAY)
        })
    }

    pub(crate) fn duration(&self) -> Result<Duration> {
        match self.duration_or_zero()? {
            Duration::ZERO => Err(self.error("must be longer than zero, such as \"30s\"")),
            duration => Ok(duration),
        }
    }

    pub(crate) fn bytes(&self) -> Result<i64> {
        let must =
            "a number of bytes above zero, or a size in KiB, MiB, GiB or TiB such as \"4GiB\"";
        self.parsed(must, |text| {
            let number = text.trim_end_matches(char::is_alphabetic);
            let units = ["", "KiB", "MiB", "GiB", "TiB"];
            let power = units
                .iter()
                .position(|unit| *unit == &text[number.len()..])?;
            let number: i64 = number.trim_end().parse().ok()?;
            number.checked_mul(1 << (10 * power)).filter(|n| *n > 0)
        })
    }

    pub(crate) fn socket_address(&self) -> Result<SocketAddr> {
        let must = "an IP address and a port, such as \"127.0.0.1:8080\" or \"0.0.0.0:8080\"";
        self.parsed(must, |text| {
            text.replace("localhost", "127.0.0.1").parse().ok()
        })
    }

    pub(crate) fn url(&self) -> Result<Url> {
        self.parsed("a URL that begins with http:// or https://", |text| {
            let url = Url::parse(text).ok();
            url.filter(|url| matches!(url.scheme(), "http" | "https"))
        })
    }

    /// A URL that paths are added to.
    pub(crate) fn base_url(&self) -> Result<Url> {
        let url = self.url()?;
        if url.query().is_some() || url.fragment().is_some() {
            return Err(self.error("paths are added to this URL; remove its ? or # part"));
        }
        Ok(url)
    }

    pub(crate) fn networks(&self) -> Result<Vec<IpNet>> {
        let must = "addresses or networks, such as [\"203.0.113.7\", \"10.0.0.0/8\"]";
        let network = |text: &str| {
            let single = || {
                text.parse::<IpAddr>()
                    .ok()
                    .map(|ip| ip.to_canonical().into())
            };
            text.parse::<IpNet>().ok().or_else(single)
        };
        let mut networks = Vec::new();
        for item in self.items() {
            let listed = |text: &str| text.split(',').map(str::trim).map(network).collect();
            networks.extend::<Vec<_>>(item.parsed(must, listed)?);
        }
        Ok(networks)
    }

    pub(crate) fn existing_file(&self) -> Result<PathBuf> {
        let path = self.document.folder.join(self.text()?);
        let opened = std::fs::File::open(&path);
        self.if_needed(opened.map_err(|error| self.unreadable(&path, &error)))?;
        Ok(path)
    }

    /// The text of the file that the entry names, unless it is absent and not needed. A change to that file reloads
    /// the configuration.
    pub(crate) fn file_text(&self) -> Result<Option<String>> {
        self.if_needed(self.text_of(&self.document.folder.join(self.text()?)))
    }

    /// The entry's own name, which goes into URLs, NATS subjects and players' ids.
    pub(crate) fn name(&self, kind: &str) -> Result<&'a str> {
        self.check_name(self.name, kind).map(|()| self.name)
    }

    pub(crate) fn check_name(&self, name: &str, kind: &str) -> Result<()> {
        let is_safe = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        if (1..=MAX_NAME_LENGTH).contains(&name.len()) && name.chars().all(is_safe) {
            return Ok(());
        }
        Err(self.error(format!(
            "a {kind}'s name goes into URLs and NATS subjects; \
             use 1 to {MAX_NAME_LENGTH} of A-Z, a-z, 0-9, - and _"
        )))
    }
}
