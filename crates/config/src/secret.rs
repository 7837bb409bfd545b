use std::{fmt, iter};

use secrecy::{ExposeSecret, SecretString};
use subtle::{Choice, ConstantTimeEq};

/// A secret, or several during a rotation: the first is used, and all are accepted.
#[derive(Clone)]
pub struct Secret {
    first: SecretString,
    others: Vec<SecretString>,
}

impl Secret {
    pub fn new(value: impl Into<String>) -> Self {
        Self {
            first: value.into().into(),
            others: Vec::new(),
        }
    }

    pub(crate) fn rotating(values: Vec<String>) -> Option<Self> {
        let mut values = values.into_iter().map(SecretString::from);
        Some(Self {
            first: values.next()?,
            others: values.collect(),
        })
    }

    pub fn expose(&self) -> &str {
        self.first.expose_secret()
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        iter::once(&self.first)
            .chain(&self.others)
            .map(ExposeSecret::expose_secret)
    }

    /// Compares in constant time with every secret of the rotation.
    pub fn matches(&self, candidate: &str) -> bool {
        self.all()
            .map(|secret| secret.as_bytes().ct_eq(candidate.as_bytes()))
            .fold(Choice::from(0), |found, equal| found | equal)
            .into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(redacted)")
    }
}
