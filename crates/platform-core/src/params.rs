use std::collections::BTreeMap;
use std::fmt;

use crate::Refusal;
use crate::text::{decode_text, excerpt, url_decode};

/// The parameters of a query string or form body, percent-decoded once and otherwise untouched.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Params(BTreeMap<Vec<u8>, Vec<u8>>);

impl Params {
    /// The most parameters a request may have. Real callbacks have up to 14.
    pub const MAX_COUNT: usize = 100;

    /// Parses `a=1&b=2`, without a leading `?`.
    ///
    /// Refuses more than [`Params::MAX_COUNT`] parameters, one given twice with different values,
    /// and a NUL byte anywhere. MD5's padding has NULs, so that also rules out length extension.
    pub fn parse(query: &[u8]) -> Result<Self, Refusal> {
        let mut params = BTreeMap::new();
        let pairs = query
            .split(|&byte| byte == b'&')
            .filter(|pair| !pair.is_empty());
        for (index, pair) in pairs.enumerate() {
            if index == Self::MAX_COUNT {
                return Err(Refusal::TooManyParameters);
            }
            let mut halves = pair.splitn(2, |&byte| byte == b'=').map(url_decode);
            let name = halves.next().unwrap_or_default();
            let value = halves.next().unwrap_or_default();
            if name.contains(&0) || value.contains(&0) {
                return Err(Refusal::NulByte);
            }
            if params.get(&name).is_some_and(|earlier| *earlier != value) {
                // The name is cut to less than a signature's length, so that the error can't reveal a signature that
                // was sent as a name.
                return Err(Refusal::Repeated(excerpt(&name, 24)));
            }
            params.insert(name, value);
        }
        Ok(Self(params))
    }

    /// A parameter's bytes, if it was given.
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.0.get(name.as_bytes()).map(Vec::as_slice)
    }

    /// Every name and value, in ascending order of name.
    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_slice(), value.as_slice()))
    }

    pub(crate) fn insert(&mut self, name: &str, value: impl Into<Vec<u8>>) {
        self.0.insert(name.into(), value.into());
    }

    /// The named parameters in the order given, with an absent one as empty.
    pub(crate) fn pick<'a>(&'a self, names: &[&'a str]) -> Vec<(&'a [u8], &'a [u8])> {
        names
            .iter()
            .map(|name| (name.as_bytes(), self.get(name).unwrap_or_default()))
            .collect()
    }
}

/// Takes names and values that are already decoded. The last value of a name wins.
impl<N: AsRef<[u8]>, V: AsRef<[u8]>> FromIterator<(N, V)> for Params {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> Self {
        let owned = |(name, value): (N, V)| (name.as_ref().to_vec(), value.as_ref().to_vec());
        Self(pairs.into_iter().map(owned).collect())
    }
}

/// Shows names only, since values may be signatures or tokens.
impl fmt::Debug for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set()
            .entries(self.0.keys().map(|name| decode_text(name)))
            .finish()
    }
}
