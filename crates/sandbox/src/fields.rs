//! The parameters of a request, in order. Values are bytes, because platforms also send GBK.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};

const PHP_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fields(Vec<(String, Vec<u8>)>);

impl Fields {
    pub fn of(pairs: &[(&str, &str)]) -> Self {
        Self(
            pairs
                .iter()
                .map(|&(name, value)| (name.to_owned(), value.into()))
                .collect(),
        )
    }

    pub fn parse(query: &str) -> Self {
        let decode =
            |text: &str| percent_decode(text.replace('+', " ").as_bytes()).collect::<Vec<_>>();
        let pairs = query
            .split('&')
            .filter(|pair| !pair.is_empty())
            .map(|pair| {
                let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
                (
                    String::from_utf8_lossy(&decode(name)).into_owned(),
                    decode(value),
                )
            });
        Self(pairs.collect())
    }

    /// A field's value; empty if it is absent.
    pub fn bytes(&self, name: &str) -> &[u8] {
        self.iter()
            .find(|&(other, _)| other == name)
            .map_or(&[], |(_, value)| value)
    }

    /// A field's value; empty if it is absent.
    pub fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(self.bytes(name)).into_owned()
    }

    pub fn set(&mut self, name: &str, value: impl AsRef<[u8]>) {
        match self.0.iter_mut().find(|(other, _)| other == name) {
            Some((_, old)) => *old = value.as_ref().to_vec(),
            None => self.0.push((name.to_owned(), value.as_ref().to_vec())),
        }
    }

    pub fn remove(&mut self, name: &str) {
        self.0.retain(|(other, _)| other != name);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_slice()))
    }

    /// Every field but `sign`, in ascending order of name.
    pub(crate) fn sorted_without_sign(&self) -> Self {
        let mut sorted = self.clone();
        sorted.remove("sign");
        sorted.0.sort();
        sorted
    }

    pub fn query(&self) -> String {
        let pairs: Vec<_> = self
            .iter()
            .map(|(name, value)| format!("{name}={}", urlencode(value)))
            .collect();
        pairs.join("&")
    }
}

/// Encodes as PHP's `urlencode` does.
pub(crate) fn urlencode(value: &[u8]) -> String {
    percent_encode(value, PHP_ESCAPES)
        .to_string()
        .replace("%20", "+")
}
