//! A `[signature]` table: which text is signed, and how.

use std::collections::BTreeMap;
use std::iter;

use serde::Deserialize;

use super::algorithm::{Algorithm, Output};
use super::file::File;
use super::name::Name;
use super::scope::Scope;
use super::template::Template;
use super::tree::Node;
use crate::Refusal;
use crate::text::url_encode;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Rule {
    /// Where a platform puts its signature.
    pub field: Name,
    #[serde(default)]
    pub prefix: String,
    pub algorithm: Algorithm,
    pub output: Output,
    pub text: Template,
    /// The key of an HMAC, or an RSA public key. A plain hash has its key in the text.
    #[serde(default)]
    pub key: Template,
    /// Other rules that the platform may have followed.
    #[serde(default)]
    pub or: Vec<Rule>,

    // The rest says how `{$fields}` is made.
    pub of: Option<Name>,
    /// Empty means all that arrive.
    #[serde(default)]
    pub fields: Vec<String>,
    #[serde(default)]
    pub except: Vec<String>,
    #[serde(default)]
    pub add: BTreeMap<String, Template>,
    /// The name under which a field is signed, where that is not the one under which it is sent.
    #[serde(default)]
    pub rename: BTreeMap<String, String>,
    /// The field that must come first.
    pub first: Option<String>,
    #[serde(default)]
    pub empty: Empty,
    #[serde(default)]
    pub sort: Sort,
    #[serde(default)]
    pub each: Each,
    #[serde(default = "ampersand")]
    pub join: String,
    #[serde(default)]
    pub url_encode: bool,
}

fn ampersand() -> String {
    "&".into()
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Empty {
    #[default]
    Keep,
    Drop,
    DropWithZero,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Sort {
    #[default]
    Name,
    Value,
    Listed,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
pub(super) enum Each {
    #[default]
    #[serde(rename = "name=value")]
    Pair,
    #[serde(rename = "namevalue")]
    Glued,
    #[serde(rename = "value")]
    Value,
}

/// A name and its value, as they go into `{$fields}`.
pub(super) type Part<'a> = (&'a [u8], Vec<u8>);

impl Rule {
    pub fn variants(&self) -> impl Iterator<Item = &Self> {
        iter::once(self).chain(&self.or)
    }

    pub fn uses_fields(&self) -> bool {
        self.text.uses(Name::FIELDS)
    }

    /// Whether the text is `name=value` pairs, with nothing else of the sender's beside them.
    pub fn is_pairs(&self, file: &File) -> bool {
        let is_fixed = |name| name == Name::FIELDS || file.kind_of(name).is_some();
        self.uses_fields() && self.each == Each::Pair && self.text.names().all(is_fixed)
    }

    /// The names in the signed text, apart from the platform's fields in `{$fields}`.
    pub fn names_in_text(&self) -> impl Iterator<Item = Name> {
        let added = self.add.values().filter(|_| self.uses_fields());
        self.text.names().chain(added.flat_map(Template::names))
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.names_in_text().chain(self.key.names())
    }

    /// The setting without which nobody can make the signature.
    pub fn key_setting(&self, file: &File) -> Option<Name> {
        if self.algorithm.is_rsa() {
            self.key.names().find(|&name| file.is_public_key(name))
        } else if self.algorithm.is_hmac() {
            self.key.names().find(|&name| file.is_secret(name))
        } else {
            self.names_in_text().find(|&name| file.is_secret(name))
        }
    }

    /// The member of `of` that holds a field.
    pub fn member(&self, field: Name) -> Option<&'static str> {
        let path = match self.of {
            Some(outer) => field.within(&outer)?,
            None => field.as_str(),
        };
        path.split('.').next().filter(|_| field.is_field())
    }

    /// Whether the sender's member with this name goes into `{$fields}`.
    pub fn takes(&self, member: &[u8]) -> bool {
        let is_it = |name: &String| name.as_bytes() == member;
        (self.fields.is_empty() || self.fields.iter().any(is_it))
            && !self.except.iter().chain(self.add.keys()).any(is_it)
            && self.member(self.field).map(str::as_bytes) != Some(member)
            // Skip a field that is sent under another field's signed name. It would satisfy the signature, while the
            // recipe read the other field as absent.
            && (self.rename.keys().any(is_it) || !self.rename.values().any(is_it))
    }

    pub fn signed_name<'a>(&'a self, member: &'a [u8]) -> &'a [u8] {
        let renamed = self
            .rename
            .iter()
            .find(|(sent, _)| sent.as_bytes() == member);
        renamed.map_or(member, |(_, signed)| signed.as_bytes())
    }

    /// The name in `{$fields}` of the member that holds a field.
    pub fn signed_member(&self, field: Name) -> Option<&str> {
        let member = self.member(field)?;
        Some(self.rename.get(member).map_or(member, String::as_str))
    }

    /// Where a signed name stands in the order of `{$fields}`, unless that goes by value.
    pub fn rank<'a>(&self, member: &'a [u8]) -> (usize, &'a [u8]) {
        let listed =
            (self.fields.iter()).position(|name| self.signed_name(name.as_bytes()) == member);
        match self.sort {
            Sort::Listed => (listed.unwrap_or(usize::MAX), member),
            Sort::Name | Sort::Value => (0, member),
        }
    }

    pub fn parts<'a>(&'a self, scope: &Scope<'a>) -> Vec<Part<'a>> {
        let outer = (self.of).map_or(Some(scope.fields), |outer| scope.fields.get(&outer));
        let mut members: BTreeMap<&[u8], &[u8]> = BTreeMap::new();
        members.extend(self.fields.iter().map(|name| (name.as_bytes(), &[][..])));
        for (name, Node { text, .. }) in outer.into_iter().flat_map(|node| &node.members) {
            members.insert(name, text);
        }
        members.retain(|name, value| {
            self.takes(name)
                && match self.empty {
                    Empty::Keep => true,
                    Empty::Drop => !value.is_empty(),
                    Empty::DropWithZero => !matches!(value, [] | [b'0']),
                }
        });
        let sent = (members.into_iter())
            .map(|(name, value)| (self.signed_name(name), self.encoded(value)));
        let added = self.add.iter().map(|(name, value)| match scope.is_masked {
            true => (name.as_bytes(), scope.render(value)),
            false => (name.as_bytes(), self.encoded(&scope.render(value))),
        });
        let mut parts: Vec<_> = sent.chain(added).collect();
        match self.sort {
            Sort::Value => parts.sort_by(|one, other| one.1.cmp(&other.1)),
            Sort::Name | Sort::Listed => parts.sort_by_key(|part| self.rank(part.0)),
        }
        parts
    }

    fn encoded(&self, text: &[u8]) -> Vec<u8> {
        match self.url_encode {
            true => url_encode(text).into(),
            false => text.to_vec(),
        }
    }

    pub fn signed_text(&self, scope: &Scope) -> Vec<u8> {
        let write = |(name, value): Part| match self.each {
            Each::Pair => [&self.encoded(name), &b"="[..], &value].concat(),
            Each::Glued => [self.encoded(name), value].concat(),
            Each::Value => value,
        };
        self.text.render(|name, filter| {
            if name != Name::FIELDS {
                return scope.filtered(name, filter);
            }
            let written: Vec<_> = self.parts(scope).into_iter().map(write).collect();
            let fields = written.join(self.join.as_bytes());
            scope.with(name, &fields).filtered(name, filter)
        })
    }

    /// The signature as it is written. It is empty for RSA, which no recipe may sign with.
    pub fn sign(&self, scope: &Scope) -> String {
        let (key, text) = (scope.render(&self.key), self.signed_text(scope));
        let signature = self.algorithm.sign(self.output, &key, &text);
        self.output.encode(&signature.unwrap_or_default())
    }

    /// The signature that arrived, decoded.
    pub fn signature(&self, scope: &Scope) -> Result<Vec<u8>, Refusal> {
        match scope.value(self.field) {
            [] => Err(Refusal::Missing(self.field.as_str())),
            written => (written.strip_prefix(self.prefix.as_bytes()))
                .and_then(|written| self.output.decode(written))
                .ok_or(Refusal::BadSignature),
        }
    }

    pub fn is_signed_with(&self, key: &str, scope: &Scope) -> bool {
        let (Some(setting), Ok(signature)) = (self.key_setting(scope.file), self.signature(scope))
        else {
            return false;
        };
        let scope = scope.with(setting, key.as_bytes());
        let text = self.signed_text(&scope);
        // Refuse a NUL, to rule out length-extension attacks: an extended text would contain the hash's padding, which
        // has NULs.
        !text.contains(&0)
            && (self.algorithm).verifies(self.output, &scope.render(&self.key), &text, &signature)
    }

    pub fn keys<'a>(&self, scope: &Scope<'a>) -> Vec<&'a str> {
        (self.key_setting(scope.file)).map_or(Vec::new(), |setting| scope.keys(setting))
    }

    pub fn verifies(&self, scope: &Scope) -> bool {
        (self.keys(scope).iter()).any(|key| self.is_signed_with(key, scope))
    }

    /// The variant that the signature fits.
    pub fn verify(&self, scope: &Scope) -> Result<&Self, Refusal> {
        scope.require_settings(self.variants().flat_map(Self::names))?;
        match self.variants().find(|rule| rule.verifies(scope)) {
            Some(rule) => Ok(rule),
            None => Err(self.signature(scope).err().unwrap_or(Refusal::BadSignature)),
        }
    }
}
