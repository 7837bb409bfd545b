//! A recipe's TOML, read into types.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::RecipeError;
use super::callback::Handshake;
use super::hints::Hinting;
use super::launch::Launch;
use super::limit::Limit;
use super::login::LoginCall;
use super::meaning::Meaning;
use super::name::Name;
use super::outgoing::Outgoing;
use super::query::Query;
use super::replies::Replies;
use super::rule::Rule;
use super::samples::Sample;
use super::shorthand;
use super::step::{Step, TokenCall};
use crate::SettingKind;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub title: Option<String>,
    pub chinese_title: Option<String>,
    pub unconfirmed: Option<String>,
    pub deadline_seconds: Option<u64>,
    #[serde(default)]
    pub settings: BTreeMap<String, Declared>,
    pub signature: Rule,
    pub callback: Meaning,
    pub replies: Replies,
    pub handshake: Option<Handshake>,
    pub login: Option<LoginCall>,
    pub launch: Option<Launch>,
    pub checkout: Outgoing,
    /// The platform's limits on a checkout's values, under the API's names for them.
    #[serde(default)]
    pub limits: BTreeMap<Name, Limit>,
    pub query: Option<Query>,
    pub token: Option<TokenCall>,
    pub prepare: Option<Step>,
    pub hint: Option<Hinting>,
    pub lookup: Option<Step>,
    pub confirm: Option<Step>,
    #[serde(default)]
    pub sample_keys: BTreeMap<String, String>,
    #[serde(default)]
    pub samples: Vec<Sample>,
    /// The keys of `[callback]` that no sample tests.
    #[serde(skip)]
    pub unshown: Vec<&'static str>,
}

/// A key that a channel takes beside `app_id` and `secret`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Declared {
    pub kind: Kind,
    pub default: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Text,
    Secret,
    PublicKey,
}

impl From<Kind> for SettingKind {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Text => Self::Text,
            Kind::Secret => Self::Secret,
            Kind::PublicKey => Self::PublicKey,
        }
    }
}

impl File {
    pub fn parse(text: &str) -> Result<Self, RecipeError> {
        let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
            let before = error.span().and_then(|span| text.get(..span.start));
            let line = before.unwrap_or(text).matches('\n').count() + 1;
            let fix = "the file is TOML: give each key once, and put text in \"quotes\"";
            RecipeError::new(
                format!("line {line}"),
                format!("{}; {fix}", error.message().trim_end()),
            )
        })?;
        // Check `[signature]` first. Other sections inherit from it, so a mistake in it would otherwise be reported in
        // one of them.
        let signature = shorthand::complete_signature(&mut table)?;
        deserialize::<Rule>("signature.", signature.into())?;
        shorthand::expand(&mut table);
        let mut file: Self = deserialize("", table.into())?;
        let login = file.login.iter_mut().map(|login| &mut login.request);
        let query = file.query.iter_mut().map(|query| &mut query.request);
        let steps = [&mut file.prepare, &mut file.lookup, &mut file.confirm];
        let steps = steps.into_iter().flatten().map(|step| &mut step.request);
        let token = file.token.iter_mut().map(|token| &mut token.request);
        (login
            .chain(query)
            .chain(steps)
            .chain(token)
            .chain([&mut file.checkout]))
        .for_each(Outgoing::protect_json);
        Ok(file)
    }

    /// What a `$name` holds, if it is a setting.
    pub fn kind_of(&self, name: Name) -> Option<Kind> {
        match name.strip_prefix('$')? {
            "app_id" => Some(Kind::Text),
            "secret" => Some(Kind::Secret),
            key => self.settings.get(key).map(|declared| declared.kind),
        }
    }

    /// Whether a callback is tied to one app, and so can't be replayed to another with the same key.
    pub fn names_an_app(&self) -> bool {
        let signs_it = |rule: &Rule| rule.names_in_text().any(|name| name == Name::APP_ID);
        // A lookup is made with the app's own keys, so its answer is about that app.
        self.hint.is_some()
            || self.callback.app.is_some()
            || self.signature.variants().all(signs_it)
    }

    /// `[prepare]`, `[lookup]` and `[confirm]`, with their names.
    pub fn steps(&self) -> impl Iterator<Item = (&'static str, &Step)> {
        let steps = [
            ("prepare", &self.prepare),
            ("lookup", &self.lookup),
            ("confirm", &self.confirm),
        ];
        steps
            .into_iter()
            .filter_map(|(name, step)| Some((name, step.as_ref()?)))
    }

    pub fn is_secret(&self, name: Name) -> bool {
        self.kind_of(name) == Some(Kind::Secret)
    }

    pub fn is_public_key(&self, name: Name) -> bool {
        self.kind_of(name) == Some(Kind::PublicKey)
    }
}

pub(super) fn deserialize<T: DeserializeOwned>(
    outer: &str,
    value: Value,
) -> Result<T, RecipeError> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let key = shorthand::as_written(&format!("{outer}{}", error.path()));
        let message = error.inner().message().trim_end();
        match message.strip_prefix("missing field `") {
            Some(rest) => missing(key.trim_matches('.'), rest.trim_end_matches('`')),
            None => RecipeError::new(key, message.replacen("unknown field", "unknown key", 1)),
        }
    })
}

pub(super) fn missing(section: &str, name: &str) -> RecipeError {
    let fix = match name {
        "signature" => "a [signature] table. Without one, anybody could send a paid callback",
        "callback" => "a [callback] table, which says what the fields mean",
        "replies" => "a [replies] table with `accepted`, `refused` and `try_again`",
        "field" => "`field = \"sign\"`, or \"$header.NAME\", for where the signature is",
        "algorithm" => {
            "`algorithm = \"md5\"`, or sha1, sha256, hmac-sha256, rsa-sha256 and the like"
        }
        "output" => "`output = \"hex\"`, or \"HEX\" or \"base64\"",
        "text" => "the signed text, as in `text = \"{$fields}&key={$secret}\"`",
        "platform_order" => {
            "the field that is unique to a payment, as in `platform_order = \"tradeNo\"`"
        }
        "amount" => "`amount = { field = \"NAME\", unit = \"fen\" }`",
        "paid" => {
            "`paid = { status = \"OK\" }`, or `paid = \"always\"` if every callback means paid"
        }
        "accepted" | "refused" | "try_again" => "the exact body to answer with",
        "valid" => "what a good answer has, as in `valid = { code = 0 }`",
        "user" => "the answer's field that names the user, or \"$params.NAME\"",
        "time" => {
            "`time = { field = \"NAME\", format = \"seconds\" }`, or a URL would log in for ever"
        }
        "token" => "the field with the purchase's token",
        "value" => "the token as it is sent, as in `value = \"{access_token}\"`",
        "signed" => {
            "`signed = true` if the answer is signed as a callback is, or else `signed = false`"
        }
        _ => "it",
    };
    let key = [section, name].join(".");
    RecipeError::new(
        key.trim_start_matches('.'),
        format!("is missing; add {fix}"),
    )
}
