//! The `[login]` table.

use std::sync::Arc;

use serde::Deserialize;

use super::conditions::{Conditions, When};
use super::file::File;
use super::meaning::{plain_values, user_id};
use super::name::{Name, Names};
use super::outgoing::{Outgoing, in_the_api};
use super::scope::Scope;
use super::template::Filter;
use super::tree::Node;
use crate::any::driver::Account;
use crate::login::{LoginAttempt, avatar_url};
use crate::text::plain_answer;
use crate::{Denial, Failure, Login, LoginCheck, Profile, decode_text, json};

/// How to read the platform's answer to a login.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LoginAnswer {
    #[serde(default)]
    pub valid: Conditions,
    #[serde(default)]
    pub denied: Conditions,
    /// How the platform says that it is down, or that our keys are wrong.
    #[serde(default)]
    pub failed: When,
    pub user: Names,
    /// The parameter in which the client says who it is, if the answer says so too.
    pub claimed: Option<Name>,
    pub nickname: Option<Name>,
    pub avatar_url: Option<Name>,
    #[serde(default)]
    pub adult: Conditions,
    #[serde(default)]
    pub minor: Conditions,
    #[serde(default)]
    pub no_real_name: Conditions,
}

#[derive(Deserialize)]
pub(super) struct LoginCall {
    pub request: Outgoing,
    pub answer: LoginAnswer,
}

pub(super) fn start(
    file: &Arc<File>,
    attempt: &LoginAttempt,
    account: Account,
) -> Result<LoginCheck, Failure> {
    let Some(LoginCall { request, .. }) = &file.login else {
        return Err(Failure::invalid(
            "channel",
            "is on a platform whose recipe has no [login]",
        ));
    };
    let filled = request.fill((file, account), &[], attempt.params, attempt.now)?;
    if let Some(rule) = &request.signature
        && rule.uses_fields()
        && !rule.url_encode
        && !rule.join.is_empty()
    {
        // With the separator in a value, a player could add fields to what we sign.
        let adds_fields = |&(name, filter): &(Name, _)| {
            let value = decode_text(filled.others.get(&name).unwrap_or_default());
            name.is_param() && filter != Some(Filter::Url) && value.contains(&rule.join)
        };
        if let Some((name, _)) = request.values().find(adds_fields) {
            return Err(Failure::invalid(
                in_the_api(name),
                format!("must be free of {}", rule.join),
            ));
        }
    }
    let (owned, sent, keys) = (file.clone(), filled.others.clone(), account.owned());
    let read = move |body: &[u8]| {
        let answer = &(owned.login.as_ref())
            .ok_or_else(|| json::unusable("login"))?
            .answer;
        let body = plain_answer(body);
        let mut others = sent.clone();
        others.insert(&Name::BODY, body.as_str());
        // An answer that is no JSON has no fields, and then only `$body` can make it valid.
        let fields = Node::from_json(body.as_bytes(), "body").unwrap_or_default();
        answer.read(&Scope::new(&owned, keys.account(), &fields, &others))
    };
    let call = request.call("login", (file, account), &filled, read)?;
    Ok(LoginCheck::Ask(call.reading_refusals(|_| false)))
}

impl LoginAnswer {
    pub fn conditions(&self) -> [&Conditions; 6] {
        [
            &self.valid,
            &self.denied,
            &self.failed.conditions,
            &self.adult,
            &self.minor,
            &self.no_real_name,
        ]
    }

    pub fn settings(&self) -> impl Iterator<Item = Name> {
        self.conditions().into_iter().flat_map(Conditions::settings)
    }

    pub fn read(&self, scope: &Scope) -> Result<Login, Failure> {
        scope.require_settings(self.settings())?;
        if self.failed.conditions.hold(scope) {
            return Err(failure(self.failed.conditions.names().next(), scope));
        }
        if self.denied.hold(scope) {
            return Err(denial(self.denied.names().next(), scope));
        }
        // Prefer a field with a wrong value to a missing one. An error reply lacks the fields that name our app, and
        // its error code says more.
        let has_a_code = self.valid.first_wrong(scope);
        if let Some(unmet) = has_a_code.or(self.valid.first_unmet(scope)) {
            return Err(match self.valid.any_field_arrived(scope) {
                true if self.valid.first_not_ours(scope) == Some(unmet) && has_a_code.is_some() => {
                    Denial::WrongApp.into()
                }
                true if self.failed.is_the_rest => failure(Some(unmet), scope),
                true => denial(Some(unmet), scope),
                false => json::unusable(&unmet),
            });
        }
        let user = plain_values(scope, self.user.0.iter().copied())
            .and_then(|ids| user_id(&ids, &self.user.0));
        let user =
            user.map_err(|refusal| Failure::nonsense(format!("names no user: {refusal}")))?;
        if (self.claimed).is_some_and(|claimed| scope.value(claimed) != user.as_bytes()) {
            return Err(Denial::WrongUser.into());
        }
        let text = |name: Option<Name>| {
            let value = name.map(|name| decode_text(scope.value(name)).into_owned());
            value.filter(|value| !value.is_empty())
        };
        let first_that_holds = |cases: &[(&Conditions, bool)]| {
            let case = cases.iter().find(|(conditions, _)| conditions.hold(scope));
            case.map(|&(_, fact)| fact)
        };
        let (adult, minor) = (&self.adult, &self.minor);
        let profile = Profile {
            nickname: text(self.nickname),
            avatar_url: text(self.avatar_url).and_then(avatar_url),
            is_adult: first_that_holds(&[(adult, true), (minor, false)]),
            is_real_name: first_that_holds(&[
                (&self.no_real_name, false),
                (adult, true),
                (minor, true),
            ]),
            ..Profile::default()
        };
        Ok(Login::new(user, profile))
    }
}

/// Only a number is passed on, since a platform's message may echo the token.
pub(super) fn code(field: Option<Name>, scope: &Scope) -> Option<i64> {
    decode_text(scope.value(field?)).parse().ok()
}

fn denial(field: Option<Name>, scope: &Scope) -> Failure {
    Denial::Refused(code(field, scope)).into()
}

fn failure(field: Option<Name>, scope: &Scope) -> Failure {
    json::platform_failed(code(field, scope))
}
