//! What a value may look like, as in `{ max = 30, chars = "0-9A-Za-z_" }`.

use std::fmt;

use serde::Deserialize;

use crate::Failure;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limit {
    #[serde(default)]
    pub min: usize,
    pub max: Option<usize>,
    chars: Option<String>,
}

impl Limit {
    /// Whether `chars` allows `c`. In it, `a-z` is a range, and a `-` at either end is a plain hyphen.
    pub fn allows(&self, c: char) -> bool {
        let Some(chars) = &self.chars else {
            return true;
        };
        let chars = Vec::from_iter(chars.chars());
        let mut rest = &chars[..];
        loop {
            let (range, after) = match rest {
                [low, '-', high, after @ ..] => (*low..=*high, after),
                [only, after @ ..] => (*only..=*only, after),
                [] => return false,
            };
            if range.contains(&c) {
                return true;
            }
            rest = after;
        }
    }

    pub fn fits(&self, text: &str) -> bool {
        (self.min..=self.max.unwrap_or(usize::MAX)).contains(&text.chars().count())
            && text.chars().all(|c| self.allows(c))
    }

    pub fn has_one_length(&self) -> bool {
        self.max == Some(self.min)
    }

    pub fn check(&self, field: &str, value: &str) -> Result<(), Failure> {
        match self.fits(value) {
            true => Ok(()),
            false => Err(Failure::invalid(
                field,
                format!("must be {self} on this platform"),
            )),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.min, self.max) {
            (0, None) => write!(f, "only characters"),
            (0, Some(max)) => write!(f, "at most {max} characters"),
            (min, None) => write!(f, "at least {min} characters"),
            (min, Some(max)) if min == max => write!(f, "{max} characters"),
            (min, Some(max)) => write!(f, "{min} to {max} characters"),
        }?;
        (self.chars.iter()).try_for_each(|chars| write!(f, " of {chars}"))
    }
}
