//! Explains a callback by its recipe, making each usual mistake to see which one fits.

use super::callback::Arrived;
use super::file::File;
use super::rule::{Empty, Rule};
use super::scope::Scope;
use crate::any::driver::Account;
use crate::explain::hide;
use crate::text::{excerpt, url_decode};
use crate::{Callback, Credentials, Diagnosis, Explanation, Refusal, decode_text};

impl File {
    pub(super) fn explain(
        &self,
        callback: &Callback,
        account: Account,
        others: &[(String, &Credentials)],
    ) -> Explanation {
        let mut explanation = Explanation {
            verifies: false,
            signed_text: None,
            diagnosis: Diagnosis::Unchecked,
            refusal: self
                .verify(callback, account)
                .err()
                .map(|refusal| refusal.to_string()),
        };
        let Ok(arrived) = self.take_apart(callback) else {
            return explanation;
        };
        let scope = Scope::new(self, account, &arrived.fields, &arrived.others);
        let verified = arrived.rule.verify(&scope);
        let rule = verified.as_ref().map_or(arrived.rule, |rule| rule);
        explanation.diagnosis = match verified {
            Ok(_) => Diagnosis::Valid,
            Err(_) if self.verifies_unescaped(callback, account) => Diagnosis::HtmlEscaped,
            Err(Refusal::BadSignature) if rule.signature(&scope).is_err() => {
                let field = rule.field;
                explanation.refusal = Some(format!(
                    "`{field}` is not written as the recipe's `output` and `prefix` say"
                ));
                Diagnosis::Unchecked
            }
            Err(Refusal::BadSignature) => (rule.variants())
                .find_map(|rule| {
                    wrong_key(rule, &scope, others).or_else(|| wrong_text(rule, &scope))
                })
                .unwrap_or(Diagnosis::Unknown),
            Err(_) => Diagnosis::Unchecked,
        };
        explanation.verifies = explanation.diagnosis == Diagnosis::Valid;
        explanation.signed_text = Some(masked_text(rule, &scope, others));
        explanation
    }

    fn verifies_unescaped(&self, callback: &Callback, account: Account) -> bool {
        let unescaped = Callback {
            query: decode_text(&callback.query).replace("&amp;", "&").into(),
            ..callback.clone()
        };
        self.take_apart(&unescaped).is_ok_and(
            |Arrived {
                 rule,
                 fields,
                 others,
                 ..
             }| {
                rule.verify(&Scope::new(self, account, &fields, &others))
                    .is_ok()
            },
        )
    }
}

fn masked_text(rule: &Rule, scope: &Scope, others: &[(String, &Credentials)]) -> String {
    let masked = Scope {
        is_masked: true,
        ..*scope
    };
    let everyone = others
        .iter()
        .map(|&(_, other)| other)
        .chain([scope.account.credentials]);
    let mut keys: Vec<_> = everyone
        .flat_map(Credentials::named_keys)
        .map(|(_, key)| key)
        .collect();
    let secrets = rule.names().filter(|&name| scope.file.is_secret(name));
    keys.extend(secrets.flat_map(|name| scope.keys(name)));
    let signature = decode_text(scope.value(rule.field));
    keys.push(&signature);
    hide(&rule.signed_text(&masked), &keys)
}

fn wrong_key(rule: &Rule, scope: &Scope, others: &[(String, &Credentials)]) -> Option<Diagnosis> {
    if rule.algorithm.is_rsa() {
        return None;
    }
    let signed_with = |key: &str| rule.is_signed_with(key, scope);
    if signed_with("") {
        return Some(Diagnosis::NoKey);
    }
    let has_the_key =
        |(_, other): &&(_, &Credentials)| other.named_keys().any(|(_, key)| signed_with(key));
    if let Some((channel, _)) = others.iter().find(has_the_key) {
        let channel = channel.clone();
        return Some(Diagnosis::OtherChannel { channel });
    }
    let padded = |key: &&str| {
        [" ", "\n", "\r\n"]
            .iter()
            .any(|end| signed_with(&[*key, end].concat()))
    };
    rule.keys(scope)
        .iter()
        .any(padded)
        .then_some(Diagnosis::KeyWhitespace)
}

fn wrong_text(rule: &Rule, scope: &Scope) -> Option<Diagnosis> {
    let verifies_with = |change: fn(&[u8]) -> Vec<u8>| {
        let fields = &scope.fields.map(change);
        rule.verifies(&Scope { fields, ..*scope })
    };
    let verifies_by = |change: &dyn Fn(&mut Rule)| {
        let mut changed = rule.clone();
        change(&mut changed);
        changed.verifies(scope)
    };
    if verifies_with(url_decode) {
        return Some(Diagnosis::DoubleDecoding);
    }
    if verifies_with(|value| decode_text(value).replace(' ', "+").into()) {
        return Some(Diagnosis::PlusBecameSpace);
    }
    if verifies_by(&|rule| rule.url_encode = false) {
        return Some(Diagnosis::NotEncoded);
    }
    let parts = rule.parts(scope);
    for (empty, dropped) in [
        (Empty::Drop, &[&b""[..]][..]),
        (Empty::DropWithZero, &[b"", b"0"]),
    ] {
        if verifies_by(&|rule| rule.empty = empty) {
            let empties = parts
                .iter()
                .filter(|(_, value)| dropped.contains(&&value[..]));
            let names = empties.map(|(name, _)| excerpt(name, 24)).collect();
            return Some(Diagnosis::EmptyFieldNotSigned { names });
        }
    }
    let is_extra = |name: &&[u8]| verifies_by(&|rule| rule.except.push(decode_text(name).into()));
    let extra = parts.iter().map(|(name, _)| *name).find(is_extra)?;
    let names = vec![excerpt(extra, 24)];
    Some(Diagnosis::ExtraParameter { names })
}
