//! What logins, checkouts and order queries share: fields of ours, signed by a rule.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use md5::{Digest, Md5};
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::checkout::is_the_callers;
use super::file::File;
use super::name::Name;
use super::rule::{Empty, Rule};
use super::scope::Scope;
use super::template::{Filter, Piece, Template};
use super::tree::Node;
use crate::any::driver::Account;
use crate::call::Headers;
use crate::fields::{NUMBER, TOKEN};
use crate::text::url_encode;
use crate::{Address, Call, Failure, Method, Params, Request, json};

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Outgoing {
    pub get: Option<Template>,
    pub post: Option<Template>,
    pub post_json: Option<Template>,
    #[serde(default)]
    pub fields: BTreeMap<String, Field>,
    #[serde(default)]
    pub headers: BTreeMap<Name, Template>,
    /// What stands in for a `$params.NAME` that the caller leaves out.
    #[serde(default)]
    pub defaults: BTreeMap<String, Template>,
    /// Present if `{$signature}` is used.
    pub signature: Option<Rule>,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) enum Field {
    Text(Template),
    Number(i64),
    Object(BTreeMap<String, Field>),
}

impl TryFrom<toml::Value> for Field {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        match value {
            toml::Value::String(text) => Template::try_from(text).map(Self::Text),
            toml::Value::Integer(number) => Ok(Self::Number(number)),
            toml::Value::Table(table) => {
                let members = table
                    .into_iter()
                    .map(|(name, v)| Ok((name, Self::try_from(v)?)));
                members.collect::<Result<_, _>>().map(Self::Object)
            }
            _ => Err("must be text in quotes, a whole number or a table".into()),
        }
    }
}

impl Field {
    fn protect_json(&mut self) {
        match self {
            Self::Text(template) => template.protect_json(),
            Self::Number(_) => {}
            Self::Object(members) => members.values_mut().for_each(Self::protect_json),
        }
    }

    pub fn templates(&self) -> Vec<&Template> {
        match self {
            Self::Text(template) => vec![template],
            Self::Number(_) => Vec::new(),
            Self::Object(members) => members.values().flat_map(Self::templates).collect(),
        }
    }
}

/// Fields with their values, and the signature over them.
pub(super) struct Filled {
    pub fields: Map<String, Value>,
    /// The `$names` that went into them, `$signature` and `$params.NAME` included.
    pub others: Params,
    now: SystemTime,
}

impl Outgoing {
    /// See [`Template::protect_json`]. The signed text is escaped like what is sent, so that the two agree.
    pub fn protect_json(&mut self) {
        self.fields.values_mut().for_each(Field::protect_json);
        let signed = self.signature.iter_mut().map(|rule| &mut rule.text);
        (self.headers.values_mut().chain(self.defaults.values_mut()))
            .chain(signed)
            .for_each(Template::protect_json);
    }

    pub fn urls(&self) -> impl Iterator<Item = &Template> {
        [&self.get, &self.post, &self.post_json]
            .into_iter()
            .flatten()
    }

    /// All that is sent.
    pub fn templates(&self) -> impl Iterator<Item = &Template> {
        let fields = self.fields.values().flat_map(Field::templates);
        fields.chain(self.headers.values()).chain(self.urls())
    }

    /// Every value that is sent or signed.
    pub fn values(&self) -> impl Iterator<Item = (Name, Option<Filter>)> {
        let signed = (self.signature.iter())
            .flat_map(|rule| rule.add.values().chain([&rule.text, &rule.key]));
        self.templates().chain(signed).flat_map(Template::values)
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        let defaults = self.defaults.values().flat_map(Template::names);
        self.values().map(|(name, _)| name).chain(defaults)
    }

    /// `given` are the `$names` of this kind of call, and `params` the caller's.
    pub fn fill(
        &self,
        (file, account): (&File, Account),
        given: &[(&str, &str)],
        params: &Params,
        now: SystemTime,
    ) -> Result<Filled, Failure> {
        let no_fields = Node::default();
        let mut others = starting_values(given, params, now);
        Scope::new(file, account, &no_fields, &others).require_settings(self.names())?;
        let scope = Scope::new(file, account, &no_fields, &others);
        let mut chosen = Vec::new();
        for (name, filter) in self.values() {
            if let Some(param) = name.within("$params") {
                chosen.push((name, self.param(param, filter, params, &scope)?));
            }
        }
        for (name, value) in chosen {
            others.insert(&name, value);
        }
        let is_json = |name: Name| {
            serde_json::from_slice::<&RawValue>(others.get(&name).unwrap_or_default()).is_ok()
        };
        if let Some((name, _)) = self.values().find(|&(name, filter)| {
            filter == Some(Filter::WholeJson) && is_the_callers(name) && !is_json(name)
        }) {
            let problem = "must be a number or other JSON on this platform";
            return Err(Failure::invalid(in_the_api(name), problem));
        }
        self.sign((file, account), others, now)
    }

    fn sign(
        &self,
        (file, account): (&File, Account),
        mut others: Params,
        now: SystemTime,
    ) -> Result<Filled, Failure> {
        let no_fields = Node::default();
        if let Some(rule) = &self.signature {
            others.insert(&Name::SIGNATURE, "");
            let unsigned = self.object(
                &self.fields,
                &Scope::new(file, account, &no_fields, &others),
            );
            others.insert(&Name::BODY, self.encode(&unsigned));
            let fields = Node::from_json(Value::Object(unsigned).to_string().as_bytes(), "params")?;
            let signature = rule.sign(&Scope::new(file, account, &fields, &others));
            others.insert(&Name::SIGNATURE, signature);
        }
        let fields = self.object(
            &self.fields,
            &Scope::new(file, account, &no_fields, &others),
        );
        Ok(Filled {
            fields,
            others,
            now,
        })
    }

    fn param(
        &self,
        name: &'static str,
        filter: Option<Filter>,
        params: &Params,
        scope: &Scope,
    ) -> Result<String, Failure> {
        let shape = if filter == Some(Filter::Number) {
            &NUMBER
        } else {
            &TOKEN
        };
        match self
            .defaults
            .get(name)
            .filter(|_| params.required(name).is_err())
        {
            Some(default) => match scope.render(default) {
                // A default that is another parameter is an alias, and one of the two is required.
                value if value.is_empty() && !default.names().any(Name::is_param) => {
                    Ok(String::new())
                }
                value => Ok(Params::from_iter([(name, value)]).id(name, shape)?),
            },
            None => Ok(params.id(name, shape)?),
        }
    }

    /// Renders `fields` as JSON. A field that uses `{$signature}` is left out until the signature has been made, and
    /// empty fields are left out if the rule drops them.
    fn object(&self, fields: &BTreeMap<String, Field>, scope: &Scope) -> Map<String, Value> {
        let drops_empty = (self.signature.as_ref()).is_some_and(|rule| rule.empty != Empty::Keep);
        let is_signed = !scope.value(Name::SIGNATURE).is_empty();
        let value = |field: &Field| match field {
            Field::Number(number) => Some(Value::from(*number)),
            Field::Object(members) => Some(self.object(members, scope).into()),
            Field::Text(template) if template.uses(Name::SIGNATURE) && !is_signed => None,
            Field::Text(template) => match (scope.render_text(template), &template.0[..]) {
                (text, _) if text.is_empty() && drops_empty => None,
                (text, [Piece::Value(_, Some(Filter::Number))]) if (NUMBER.fits)(&text) => {
                    text.parse::<u64>().ok().map(Value::from)
                }
                (text, _) => Some(text.into()),
            },
        };
        (fields
            .iter()
            .filter_map(|(name, field)| Some((name.clone(), value(field)?))))
        .collect()
    }

    /// The body of a `POST`, or the query of a `GET`.
    pub fn encode(&self, fields: &Map<String, Value>) -> String {
        if self.post_json.is_some() {
            return Value::Object(fields.clone()).to_string();
        }
        let pair = |(name, value): (&String, &Value)| {
            let text = match value {
                Value::Object(_) => value.to_string(),
                plain => json::text(plain).unwrap_or_default(),
            };
            format!(
                "{}={}",
                url_encode(name.as_bytes()),
                url_encode(text.as_bytes())
            )
        };
        fields.iter().map(pair).collect::<Vec<_>>().join("&")
    }

    pub fn call<T>(
        &self,
        name: &'static str,
        (file, account): (&Arc<File>, Account),
        filled: &Filled,
        read_reply: impl Fn(&[u8]) -> Result<T, Failure> + Send + Sync + 'static,
    ) -> Result<Call<T>, Failure> {
        let (request, headers) = self.request(name, (file, account), filled);
        let call = Call::new(request, read_reply).with_headers(headers);
        let sends_token = self.names().any(|name| name == Name::ACCESS_TOKEN);
        let Some(token) = file.token.as_ref().filter(|_| sends_token) else {
            return Ok(call);
        };
        let (outgoing, owned, keys) = (self.clone(), file.clone(), account.owned());
        let (others, now) = (filled.others.clone(), filled.now);
        let rebuild = move |token: &str| {
            let (channel, mut others) = ((&*owned, keys.account()), others.clone());
            others.insert(&Name::ACCESS_TOKEN, token);
            Ok(outgoing.request(name, channel, &outgoing.sign(channel, others, now)?))
        };
        Ok(call.needing_token(token.call(file, account, now)?, Box::new(rebuild)))
    }

    fn request(
        &self,
        name: &'static str,
        (file, account): (&File, Account),
        filled: &Filled,
    ) -> (Request, Headers) {
        let no_fields = Node::default();
        let scope = Scope::new(file, account, &no_fields, &filled.others);
        let encoded = |name, _| url_encode(scope.value(name)).into_bytes();
        let url = self.urls().next().map(|url| url.render(encoded));
        let request = Request {
            name,
            method: if self.get.is_some() {
                Method::Get
            } else {
                Method::Post
            },
            address: Address::Documented(String::from_utf8_lossy(&url.unwrap_or_default()).into()),
            form: self.encode(&filled.fields),
        };
        let json = (self.post_json.iter()).map(|_| ("content-type", "application/json".into()));
        let own =
            (self.headers.iter()).map(|(name, value)| (name.as_str(), scope.render_text(value)));
        (request, json.chain(own).collect())
    }
}

/// The `$names` of every outgoing message.
pub(super) const OF_THE_MOMENT: &[&str] = &["$seconds", "$millis", "$nonce"];

fn starting_values(given: &[(&str, &str)], params: &Params, now: SystemTime) -> Params {
    let time = now
        .duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default();
    let mut values: Params = given.iter().copied().collect();
    for (name, value) in params.iter() {
        values.insert(&format!("$params.{}", String::from_utf8_lossy(name)), value);
    }
    // A nonce must differ from call to call, and need not be secret.
    let mut seed = Md5::new().chain_update(time.as_nanos().to_le_bytes());
    values.iter().for_each(|(_, value)| seed.update(value));
    let nonce = u128::from_le_bytes(seed.finalize().into()) % 900_000_000 + 100_000_000;
    values.insert("$nonce", nonce.to_string());
    values.insert("$seconds", time.as_secs().to_string());
    values.insert("$millis", time.as_millis().to_string());
    values
}

/// The api's name for a `$name`, such as `params.token`.
pub(super) fn in_the_api(name: Name) -> &'static str {
    match &name.as_str()[1..] {
        "payer" => "player",
        other => other,
    }
}
