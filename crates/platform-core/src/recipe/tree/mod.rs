//! A platform's fields, from a form, JSON or XML, exactly as they were spelt.

mod xml;

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::text::excerpt;
use crate::{Params, Refusal};

/// Deeper JSON is kept as text, and has no members that a recipe could name.
const MAX_DEPTH: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Node {
    /// A string's decoded text, nothing for `null`, and any other JSON as it was written.
    pub text: Vec<u8>,
    /// An object's members, or an array's items under `0`, `1` and so on.
    pub members: BTreeMap<Vec<u8>, Node>,
    /// Whether it arrived as an object or an array.
    pub is_nested: bool,
}

impl Node {
    fn leaf(text: impl Into<Vec<u8>>) -> Self {
        Self {
            text: text.into(),
            ..Self::default()
        }
    }

    pub fn from_form(form: &[u8]) -> Result<Self, Refusal> {
        Ok(Self::from_params(&Params::parse(form)?))
    }

    pub fn from_params(params: &Params) -> Self {
        let members = (params.iter()).map(|(name, value)| (name.to_vec(), Self::leaf(value)));
        Self {
            members: members.collect(),
            ..Self::default()
        }
    }

    /// Reads a JSON object. A refusal calls it `field`.
    pub fn from_json(json: &[u8], field: &'static str) -> Result<Self, Refusal> {
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let object = serde_json::from_slice::<&RawValue>(json).ok();
        let object = object.filter(|object| object.get().starts_with('{'));
        Self::from_raw(object.ok_or(not_json(field))?.get(), field, 0)
    }

    fn from_raw(json: &str, field: &'static str, depth: usize) -> Result<Self, Refusal> {
        let mut node = match json.as_bytes() {
            b"null" => Self::default(),
            [b'"', ..] => {
                Self::leaf(serde_json::from_str::<String>(json).map_err(|_| not_json(field))?)
            }
            _ => Self::leaf(json),
        };
        if node.text.contains(&0) {
            return Err(Refusal::NulByte);
        }
        node.is_nested = json.starts_with(['{', '[']);
        if !node.is_nested || depth == MAX_DEPTH {
            return Ok(node);
        }
        let members = serde_json::Deserializer::from_str(json).deserialize_any(Members);
        let members = members.map_err(|_| not_json(field))?;
        if members.len() > Params::MAX_COUNT {
            return Err(Refusal::TooManyParameters);
        }
        for (name, value) in members {
            if name.contains('\0') {
                return Err(Refusal::NulByte);
            }
            let value = Self::from_raw(value.get(), field, depth + 1)?;
            // Refuse a repeated name, since JSON parsers disagree on which value wins.
            if node.members.insert(name.clone().into(), value).is_some() {
                return Err(Refusal::Repeated(excerpt(name.as_bytes(), 24)));
            }
        }
        Ok(node)
    }

    /// The node at a dotted path. A member whose own name has a dot can't pose as a nested one.
    pub fn get(&self, path: &str) -> Option<&Self> {
        (path.split('.')).try_fold(self, |node, name| node.members.get(name.as_bytes()))
    }

    pub fn get_mut(&mut self, path: &str) -> Option<&mut Self> {
        (path.split('.')).try_fold(self, |node, name| node.members.get_mut(name.as_bytes()))
    }

    /// Every plain value at any depth, with its own name.
    pub fn leaves(&self) -> Vec<(&[u8], &[u8])> {
        let mut leaves = Vec::new();
        for (name, node) in &self.members {
            match node.members.is_empty() {
                true => leaves.push((&name[..], &node.text[..])),
                false => leaves.extend(node.leaves()),
            }
        }
        leaves
    }

    /// The same tree with each plain value changed.
    pub fn map(&self, change: fn(&[u8]) -> Vec<u8>) -> Self {
        let members = (self.members.iter()).map(|(name, node)| (name.clone(), node.map(change)));
        Self {
            text: match self.is_nested {
                true => self.text.clone(),
                false => change(&self.text),
            },
            members: members.collect(),
            is_nested: self.is_nested,
        }
    }
}

fn not_json(field: &'static str) -> Refusal {
    Refusal::Malformed {
        field,
        expected: "a JSON object in UTF-8",
    }
}

/// Collects members unparsed, which preserves the spelling of numbers and any repeated names.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose()).enumerate();
        items
            .map(|(index, item)| Ok((index.to_string(), item?)))
            .collect()
    }
}
