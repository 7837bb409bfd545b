//! Every platform that is written in code signs with the MD5 of some text that has the key somewhere in it.

use md5::{Digest, Md5};
use subtle::ConstantTimeEq;

use crate::Keys;
use crate::text::url_encode;

pub(crate) type Field<'a> = (&'a [u8], &'a [u8]);

pub(crate) struct Signature([u8; 16]);

impl Signature {
    /// Reads 32 hex digits in either letter case.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let mut digest = [0; 16];
        hex::decode_to_slice(text, &mut digest).ok()?;
        Some(Self(digest))
    }

    pub fn lower_hex(&self) -> String {
        hex::encode(self.0)
    }
}

/// What a signature covers: the text on either side of the key, and the fields it was made from.
pub(crate) struct SignedText<'a> {
    pub before_key: Vec<u8>,
    pub after_key: Vec<u8>,
    pub fields: Vec<Field<'a>>,
    /// Whether the key is a value like the others, and so is URL-encoded with them.
    pub url_encode_key: bool,
}

impl<'a> SignedText<'a> {
    /// `a=1&b=2KEY`
    pub fn pairs_then_key(fields: Vec<Field<'a>>) -> Self {
        Self {
            before_key: join_pairs(&fields),
            after_key: Vec::new(),
            fields,
            url_encode_key: false,
        }
    }

    /// `KEYa=1&b=2`
    pub fn key_then_pairs(fields: Vec<Field<'a>>) -> Self {
        Self {
            before_key: Vec::new(),
            after_key: join_pairs(&fields),
            fields,
            url_encode_key: false,
        }
    }

    /// `12KEY34`
    pub fn values_around_key(before: Vec<Field<'a>>, after: Vec<Field<'a>>) -> Self {
        let values = |fields: &[Field]| fields.iter().flat_map(|field| field.1).copied().collect();
        Self {
            before_key: values(&before),
            after_key: values(&after),
            fields: [before, after].concat(),
            url_encode_key: false,
        }
    }

    pub fn sign(&self, keys: &Keys) -> Signature {
        self.sign_with(keys.signing())
    }

    pub fn sign_with(&self, key: &str) -> Signature {
        let encoded = self.url_encode_key.then(|| url_encode(key.as_bytes()));
        let key = encoded.as_deref().unwrap_or(key);
        let md5 = Md5::new().chain_update(&self.before_key).chain_update(key);
        Signature(md5.chain_update(&self.after_key).finalize().into())
    }

    pub fn is_signed_with(&self, key: &str, signature: &Signature) -> bool {
        self.sign_with(key).0.ct_eq(&signature.0).into()
    }

    pub fn verifies(&self, signature: &Signature, keys: &Keys) -> bool {
        keys.all()
            .any(|key| !key.is_empty() && self.is_signed_with(key, signature))
    }

    pub fn canonical_fields(&self) -> Vec<u8> {
        canonical_fields(self.fields.iter().copied())
    }
}

/// The fields that are not empty, in order of name, each name and value as a netstring.
///
/// Ledgers store this, or a hash of it, for good: it must never change.
pub(crate) fn canonical_fields<'a>(fields: impl Iterator<Item = Field<'a>>) -> Vec<u8> {
    let mut fields: Vec<_> = fields.filter(|field| !field.1.is_empty()).collect();
    fields.sort_unstable();
    let mut form = Vec::with_capacity(256);
    for part in fields.into_iter().flat_map(|(name, value)| [name, value]) {
        form.extend_from_slice(part.len().to_string().as_bytes());
        form.push(b':');
        form.extend_from_slice(part);
        form.push(b',');
    }
    form
}

/// Finds a field's value in the output of [`canonical_fields`].
pub(crate) fn canonical_field<'a>(mut form: &'a [u8], wanted: &str) -> Option<&'a [u8]> {
    let mut netstring = || {
        let (length, rest) = form.split_at(form.iter().position(|&byte| byte == b':')?);
        let length = str::from_utf8(length).ok()?.parse().ok()?;
        let (part, rest) = rest.get(1..)?.split_at_checked(length)?;
        form = rest.get(1..)?;
        Some(part)
    };
    loop {
        let (name, value) = (netstring()?, netstring()?);
        if name == wanted.as_bytes() {
            return Some(value);
        }
    }
}

fn join_pairs(fields: &[Field]) -> Vec<u8> {
    let pairs: Vec<_> = fields
        .iter()
        .map(|&(name, value)| [name, b"=", value].concat())
        .collect();
    pairs.join(&b'&')
}
