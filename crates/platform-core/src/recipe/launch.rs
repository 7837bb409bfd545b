//! The `[launch]` table: a web game's login, which is the signed URL that the platform opens it with.

use std::collections::BTreeMap;
use std::time::{Duration, UNIX_EPOCH};

use serde::Deserialize;

use super::file::File;
use super::limit::Limit;
use super::login::LoginAnswer;
use super::meaning::{Time, plain_values};
use super::name::Name;
use super::rule::Rule;
use super::scope::Scope;
use super::template::Piece;
use super::tree::Node;
use crate::any::driver::Account;
use crate::login::LoginAttempt;
use crate::{Denial, Failure, LoginCheck, Params, Refusal, decode_text};

#[derive(Deserialize)]
pub(super) struct Launch {
    pub signature: Rule,
    pub time: Time,
    pub app: Option<Name>,
    #[serde(default)]
    pub shapes: BTreeMap<Name, Limit>,
    pub answer: LoginAnswer,
}

impl Launch {
    pub fn names(&self) -> impl Iterator<Item = Name> {
        let signed = self.signature.variants().flat_map(Rule::names);
        signed.chain(self.answer.settings())
    }

    /// The fields that say who may log in, and until when.
    pub fn identifying(&self) -> impl Iterator<Item = Name> {
        (self.answer.user.0.iter().copied())
            .chain([self.time.field])
            .chain(self.app)
    }

    pub fn check(
        &self,
        file: &File,
        attempt: &LoginAttempt,
        account: Account,
    ) -> Result<LoginCheck, Failure> {
        let (fields, nothing_else) = (Node::from_params(attempt.params), Params::default());
        let scope = Scope::new(file, account, &fields, &nothing_else);
        let rule = self.signature.verify(&scope)?;
        if self.has_another_reading(rule, &scope) {
            return Err(Denial::BadSignature.into());
        }
        for (name, shape) in &self.shapes {
            shape.check(&format!("params.{name}"), &decode_text(scope.value(*name)))?;
        }
        if let Some(app) = self.app {
            plain_values(&scope, [app].into_iter())?
                .check_app_id(app.as_str(), account.credentials)?;
        }
        let now = attempt.now.duration_since(UNIX_EPOCH).unwrap_or_default();
        // A launch time too far in the future is refused too. Otherwise a wrong clock could keep the URL valid for
        // longer.
        if now.abs_diff(self.launched_at(&scope)?) > attempt.max_age {
            return Err(Denial::Expired.into());
        }
        Ok(LoginCheck::Proven {
            login: Box::new(self.answer.read(&scope)?),
            with_profile: None,
        })
    }

    fn launched_at(&self, scope: &Scope) -> Result<Duration, Refusal> {
        let written = scope.value(self.time.field);
        // Refuse a leading zero. If the time directly follows the user id in the signed text, user 120 could move the 0
        // to the time and log in as user 12.
        let is_plain = matches!(written, [b'1'..=b'9', ..]);
        let millis = self.time.format.read(Some(written)).filter(|_| is_plain);
        millis
            .map(|millis| Duration::from_millis(millis.unsigned_abs()))
            .ok_or(Refusal::Malformed {
                field: self.time.field.as_str(),
                expected: "a time",
            })
    }

    /// Whether the signed text could also be split into different fields. The player has this signature, and may have
    /// chosen a value such as a nickname. If that value contains the text that introduces the user's id, the same
    /// signature is valid for another user.
    fn has_another_reading(&self, rule: &Rule, scope: &Scope) -> bool {
        let keyless = Scope {
            is_masked: true,
            ..*scope
        };
        let text = format!("{}{}", rule.join, decode_text(&rule.signed_text(&keyless)));
        let is_theirs = |name: Name| name.is_field() && !scope.value(name).is_empty();
        self.identifying().any(|field| {
            let in_fields = rule.signed_member(field).filter(|_| rule.uses_fields());
            let is_repeated = |member| text.matches(&format!("{}{member}=", rule.join)).count() > 1;
            let is_hidden = |pair: &[Piece]| match pair {
                [Piece::Text(mark), Piece::Value(name, _)]
                | [Piece::Value(name, _), Piece::Text(mark)]
                    if *name == field =>
                {
                    let mut sent = rule.text.names().filter(|name| is_theirs(*name));
                    sent.any(|name| decode_text(scope.value(name)).contains(mark))
                }
                _ => false,
            };
            in_fields.is_some_and(is_repeated) || rule.text.0.windows(2).any(is_hidden)
        })
    }
}
