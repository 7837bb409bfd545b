//! Makes each usual mistake on purpose, to see which one gives the signature that arrived.

use super::{Diagnosis, Others};
use crate::signature::{Field, Signature};
use crate::signed_form::SignedForm;
use crate::text::{excerpt, url_decode};
use crate::{Credentials, Keys, Params, decode_text};

pub(super) struct Case<'a> {
    pub form: &'a SignedForm,
    pub raw_query: &'a [u8],
    pub params: &'a Params,
    pub credentials: &'a Credentials,
}

impl Case<'_> {
    pub fn diagnose(&self, others: &Others) -> Diagnosis {
        if let Some(diagnosis) = self.mangled_url() {
            return diagnosis;
        }
        let Ok(sign) = self.params.required("sign") else {
            return Diagnosis::NoSignature;
        };
        let Some(signature) = Signature::parse(sign) else {
            return Diagnosis::MalformedSignature;
        };
        self.wrong_key(&signature, others)
            .or_else(|| self.wrong_encoding(&signature))
            .or_else(|| self.wrong_fields())
            .unwrap_or(Diagnosis::Unknown)
    }

    fn verifies(&self, params: &Params) -> bool {
        self.form.verify_signature(params, self.credentials).is_ok()
    }

    fn keys(&self) -> impl Iterator<Item = &str> {
        (self.form.keys)(self.credentials)
            .into_iter()
            .flat_map(Keys::all)
    }

    fn mangled_url(&self) -> Option<Diagnosis> {
        let verifies =
            |query: &[u8]| Params::parse(query).is_ok_and(|params| self.verifies(&params));
        if verifies(decode_text(self.raw_query).replace("&amp;", "&").as_bytes()) {
            Some(Diagnosis::HtmlEscaped)
        } else {
            let encoded_whole =
                self.params.get("sign").is_none() && verifies(&url_decode(self.raw_query));
            encoded_whole.then_some(Diagnosis::DoubleDecoding)
        }
    }

    fn wrong_key(&self, signature: &Signature, others: &Others) -> Option<Diagnosis> {
        let texts = (self.form.texts)(self.params);
        let signed_with = |key: &str| texts.iter().any(|text| text.is_signed_with(key, signature));

        if let Some((used, _)) = self
            .credentials
            .named_keys()
            .find(|&(_, key)| signed_with(key))
        {
            return Some(Diagnosis::OtherKey { used: used.into() });
        }
        for (channel, credentials) in others {
            // Skip empty keys, such as the test platform's, or a callback signed with no key would be blamed on that
            // channel.
            if credentials
                .named_keys()
                .any(|(_, key)| !key.is_empty() && signed_with(key))
            {
                return Some(Diagnosis::OtherChannel {
                    channel: channel.clone(),
                });
            }
        }
        let padded = |key: &str| {
            ["", " ", "\n", "\r\n"]
                .iter()
                .any(|end| signed_with(&[key.trim(), end].concat()))
        };
        if self.keys().any(padded) {
            return Some(Diagnosis::KeyWhitespace);
        }
        // VRonline's sample code puts a parameter's name where the key belongs.
        let mut names = self.params.iter().map(|(name, _)| decode_text(name));
        (signed_with("") || names.any(|name| signed_with(&name))).then_some(Diagnosis::NoKey)
    }

    fn wrong_encoding(&self, signature: &Signature) -> Option<Diagnosis> {
        let verifies_as = |change: fn(&[u8]) -> Vec<u8>| {
            self.verifies(
                &self
                    .params
                    .iter()
                    .map(|(name, value)| (name, change(value)))
                    .collect(),
            )
        };
        if verifies_as(url_decode) {
            return Some(Diagnosis::DoubleDecoding);
        }
        if verifies_as(|value| {
            value
                .iter()
                .map(|&byte| if byte == b' ' { b'+' } else { byte })
                .collect()
        }) {
            return Some(Diagnosis::PlusBecameSpace);
        }
        let raw_query = decode_text(self.raw_query);
        if self.verifies(
            &raw_query
                .split('&')
                .filter_map(|pair| pair.split_once('='))
                .collect(),
        ) {
            return Some(Diagnosis::NotDecoded);
        }
        let mut texts = (self.form.texts)(self.params).into_iter();
        let not_encoded = texts.any(|mut text| {
            text.before_key = url_decode(&text.before_key);
            text.after_key = url_decode(&text.after_key);
            self.keys().any(|key| text.is_signed_with(key, signature))
        });
        not_encoded.then_some(Diagnosis::NotEncoded)
    }

    fn wrong_fields(&self) -> Option<Diagnosis> {
        let documented = self.form.documented;
        let is_documented = |name: &[u8]| {
            name == b"sign" || documented.iter().any(|known| known.as_bytes() == name)
        };

        // PHP's `empty` and `array_filter` take "0" for empty.
        let empty = self
            .unsigned(|(_, value)| value.is_empty())
            .or_else(|| self.unsigned(|(_, value)| matches!(value, b"" | b"0")));
        if let Some(names) = empty {
            return Some(Diagnosis::EmptyFieldNotSigned { names });
        }
        let single = self
            .params
            .iter()
            .find_map(|extra| self.unsigned(|field| field == extra));
        if let Some(names) = single.or_else(|| self.unsigned(|(name, _)| !is_documented(name))) {
            return Some(Diagnosis::ExtraParameter { names });
        }
        let mut absent = documented
            .iter()
            .filter(|name| self.params.get(name).is_none());
        let name = absent.find(|name| {
            self.verifies(
                &self
                    .params
                    .iter()
                    .chain([(name.as_bytes(), &b""[..])])
                    .collect(),
            )
        })?;
        Some(Diagnosis::EmptyFieldNotSent {
            name: (*name).into(),
        })
    }

    /// The names of the chosen fields, if the signature verifies without them.
    fn unsigned(&self, chosen: impl Fn(Field) -> bool) -> Option<Vec<String>> {
        let (left_out, kept): (Vec<_>, Vec<_>) =
            self.params.iter().partition(|&field| chosen(field));
        self.verifies(&kept.into_iter().collect())
            .then(|| left_out.iter().map(|(name, _)| excerpt(name, 24)).collect())
    }
}
