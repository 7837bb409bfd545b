//! Reads a delivery call's configuration, and refuses mistakes that would send the game an empty value or a wrong
//! signature.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::{Accepted, DeliveryCall, EVENT};
use crate::recipe::conditions::Conditions;
use crate::recipe::file::{File, deserialize};
use crate::recipe::name::{Name, texts};
use crate::recipe::outgoing::{Field, OF_THE_MOMENT, Outgoing};
use crate::recipe::rule::Rule;
use crate::recipe::safety::own_rule;
use crate::recipe::template::Piece;
use crate::{Recipe, RecipeError};

type Result<T = ()> = std::result::Result<T, RecipeError>;

const AMOUNTS: &[&str] = &["$yuan", "$short_yuan"];
/// A signature's keys that are only for checking one that arrives.
const NOT_FOR_SIGNING: [&str; 3] = ["prefix", "first", "or"];

impl DeliveryCall {
    /// The keys that describe a call.
    pub const KEYS: &[&str] = &["send", "fields", "signature", "accepted"];

    /// Reads [`Self::KEYS`] from `table`. `of_events` are the names of an event's fields.
    pub fn parse(table: &Table, of_events: &[&str]) -> Result<Self> {
        let required = |key: &str, example: &str| {
            let fix = format!("is missing; add {example}");
            table.get(key).ok_or_else(|| RecipeError::new(key, fix))
        };
        let fields = required(
            "fields",
            "what the game is sent, as in `fields = { oid = \"{platform_order_id}\", gold = \"{coins}\" }`",
        )?;
        let accepted = required(
            "accepted",
            "the reply by which the game says that it gave the coins, as in `accepted = \"1\"`",
        )?;
        let verb = match table.get("send").map_or(Some("form"), Value::as_str) {
            Some("form") => "post",
            Some("query") => "get",
            Some("json") => "post_json",
            _ => return Err(RecipeError::new("send", "must be one of form, query, json")),
        };
        let mut request = Table::from_iter([
            (verb.to_owned(), "".into()),
            ("fields".to_owned(), fields.clone()),
        ]);
        if let Some(signature) = table.get("signature") {
            request.insert("signature".into(), as_a_rule(signature)?.into());
        }
        let mut request: Outgoing = deserialize("", request.into())?;
        let mut recipe = File::parse(Recipe::EXAMPLE)?;
        recipe.settings.clear();

        if request.fields.is_empty() {
            return Err(RecipeError::new("fields", "is empty"));
        }
        bind_to_events("fields", &mut request.fields, of_events)?;
        check_signature(&recipe, &request)?;
        Ok(Self {
            recipe,
            request,
            accepted: Accepted::read(accepted).map_err(|e| RecipeError::new("accepted", e))?,
        })
    }

    /// Whether it needs a secret.
    pub fn is_signed(&self) -> bool {
        self.request.signature.is_some()
    }

    /// Whether it sends this field of the event.
    pub fn sends(&self, field: &str) -> bool {
        (self.request.names()).any(|name| name.strip_prefix(EVENT) == Some(field))
    }
}

impl Accepted {
    fn read(value: &Value) -> std::result::Result<Self, String> {
        if !value.is_table() {
            let texts = texts(value.clone())?;
            let texts = Vec::from_iter(texts.iter().map(|text| text.trim().to_owned()));
            return match texts.iter().any(String::is_empty) {
                true => Err("must not be blank, since a script that crashes answers so too".into()),
                false => Ok(Self::Texts(texts)),
            };
        }
        let conditions = Conditions::try_from(value.clone())?;
        let stray = conditions.names().find(|name| !name.is_field());
        match stray {
            Some(name) => Err(format!("`{name}` is no field of a JSON reply")),
            None => Ok(Self::Json(conditions)),
        }
    }
}

fn as_a_rule(signature: &Value) -> Result<Table> {
    let form = "must be a table with `text`, `algorithm` and `output`";
    let rule = signature.as_table();
    let mut rule = (rule.cloned()).ok_or_else(|| RecipeError::new("signature", form))?;
    if let Some(key) = NOT_FOR_SIGNING.iter().find(|key| rule.contains_key(**key)) {
        let problem = "is only for a signature that topup checks; remove it";
        return Err(RecipeError::new(format!("signature.{key}"), problem));
    }
    // A `Rule` requires a `field` in which the signature arrives. This signature is sent, wherever `{$signature}` is
    // written, so a placeholder is enough.
    rule.entry("field")
        .or_insert(Name::SIGNATURE.as_str().into());
    Ok(rule)
}

/// Checks every name in `fields`, and turns those of the event into `$names`.
fn bind_to_events(outer: &str, fields: &mut BTreeMap<String, Field>, of_events: &[&str]) -> Result {
    let known = [of_events, AMOUNTS, OF_THE_MOMENT, &["$signature"]].concat();
    for (key, field) in fields {
        let key = format!("{outer}.{key}");
        let pieces = match field {
            Field::Text(template) => &mut template.0[..],
            Field::Number(_) => continue,
            Field::Object(members) => {
                bind_to_events(&key, members, of_events)?;
                continue;
            }
        };
        let refuse = |problem: String| RecipeError::new(&key, problem);
        for piece in pieces {
            match piece {
                Piece::Text(text) => check_braces(&key, text, &known)?,
                Piece::Value(name, _) if &**name == "$secret" => {
                    let fix = "would give `$secret` away; use it only in `signature`";
                    return Err(refuse(fix.into()));
                }
                Piece::Value(name, _) if !known.contains(&name.as_str()) => {
                    let known = known.join(", ");
                    return Err(refuse(format!("an event has no `{name}`; use {known}")));
                }
                Piece::Value(name, _) if name.is_field() => {
                    *name = Name::parse(&format!("{EVENT}{name}")).map_err(refuse)?;
                }
                Piece::Value(..) => {}
            }
        }
    }
    Ok(())
}

/// Refuses `{coins` and `{ coins }`. A template would send them as plain text, which is surely a mistake.
fn check_braces(key: &str, text: &str, known: &[&str]) -> Result {
    let mut pieces = text.split(['{', '}']).map(str::trim);
    match pieces.find(|piece| text.contains(['{', '}']) && known.contains(piece)) {
        Some(name) => Err(RecipeError::new(
            key,
            format!("has a stray brace or space; write {{{name}}}"),
        )),
        None => Ok(()),
    }
}

fn check_signature(recipe: &File, request: &Outgoing) -> Result {
    let is_sent = request.templates().any(|field| field.uses(Name::SIGNATURE));
    let rule = match (&request.signature, is_sent) {
        (None, false) => return Ok(()),
        (None, true) => {
            let fix = "is missing, though `fields` has {$signature}; add its `text`, `algorithm` and `output`";
            return Err(RecipeError::new("signature", fix));
        }
        (Some(_), false) => {
            let fix = "does not send the signature; add a field such as `sign = \"{$signature}\"`";
            return Err(RecipeError::new("fields", fix));
        }
        (Some(rule), true) => rule,
    };
    let others = [AMOUNTS, OF_THE_MOMENT, &["$body"]].concat();
    check_signed_names(rule, &request.fields, &others)?;
    if !rule.algorithm.is_hmac() && !rule.key.0.is_empty() {
        let fix = "is only for an HMAC; put {$secret} in `text`, or change `algorithm`";
        return Err(RecipeError::new("signature.key", fix));
    }
    own_rule(recipe, "signature", rule, &others)
}

fn check_signed_names(rule: &Rule, fields: &BTreeMap<String, Field>, others: &[&str]) -> Result {
    let signable = signable(fields);
    let signable = Vec::from_iter(signable.iter().map(String::as_str));
    let known = [&signable, others, &["$secret", "$fields"]].concat();
    for piece in &rule.text.0 {
        if let Piece::Text(text) = piece {
            check_braces("signature.text", text, &known)?;
        }
    }
    let within = |member| (rule.of).map_or(String::clone(member), |of| format!("{of}.{member}"));
    // `except` may name any of the fields, even the signature's own, which is never signed anyway.
    let left_out = (rule.except.iter()).filter(|name| !fields.contains_key(*name));
    let used = (rule.names().map(|name| ("text", name.to_string())))
        .chain(rule.of.map(|name| ("of", name.to_string())))
        .chain(rule.fields.iter().map(|name| ("fields", within(name))))
        .chain(left_out.map(|name| ("except", within(name))));
    for (key, name) in used {
        if !known.contains(&&*name) {
            let known = known.join(", ");
            return Err(RecipeError::new(
                format!("signature.{key}"),
                format!("`{name}` is none of the `fields` that can be signed; use {known}"),
            ));
        }
    }
    Ok(())
}

/// The dotted names of the fields that have their value before the signature is made.
fn signable(fields: &BTreeMap<String, Field>) -> Vec<String> {
    let mut names = Vec::new();
    for (name, field) in fields {
        match field {
            Field::Text(template) if template.uses(Name::SIGNATURE) => continue,
            Field::Object(members) => {
                let inner = signable(members).into_iter();
                names.extend(inner.map(|inner| format!("{name}.{inner}")));
            }
            _ => {}
        }
        names.push(name.clone());
    }
    names
}
