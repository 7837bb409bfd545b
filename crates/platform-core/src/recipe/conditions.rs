//! Tests of fields' values, as in `{ respCode = 200, tradeStatus = ["0000", "0001"] }`.

use serde::Deserialize;
use toml::Value;

use super::name::{Name, texts};
use super::scope::Scope;
use super::template::Template;

/// Each field must have one of its values.
#[derive(Clone, Default, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct Conditions(Vec<(Name, Vec<Wanted>)>);

#[derive(Clone)]
enum Wanted {
    /// `"*"`: any value that is not empty.
    Anything,
    /// `"absent"`: no value, or an empty one.
    Absent,
    Text(String),
    /// A text with one of the channel's settings in it, as in `"{$seller_id}"`.
    Ours(Template),
}

impl Wanted {
    fn parse(text: String) -> Result<Self, String> {
        Ok(match text.as_str() {
            "*" => Self::Anything,
            "absent" => Self::Absent,
            _ if text.contains("{$") => Self::Ours(text.try_into()?),
            _ => Self::Text(text),
        })
    }

    fn is(&self, value: &[u8], scope: &Scope) -> bool {
        match self {
            // The text "absent" matches too, since older recipes used the word as a plain value.
            Self::Absent => matches!(value, b"" | b"absent"),
            _ if value.is_empty() => false,
            Self::Anything => true,
            Self::Text(text) => text.as_bytes() == value,
            Self::Ours(template) => scope.render(template) == value,
        }
    }
}

impl TryFrom<Value> for Conditions {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let mut conditions = Self::default();
        conditions.add("", value)?;
        Ok(conditions)
    }
}

impl Conditions {
    /// TOML reads `{ data.code = 1 }` as a table in a table.
    fn add(&mut self, path: &str, value: Value) -> Result<(), String> {
        match value {
            Value::Table(table) if !table.is_empty() => {
                let dot = if path.is_empty() { "" } else { "." };
                let mut members = table.into_iter();
                members.try_for_each(|(name, value)| self.add(&format!("{path}{dot}{name}"), value))
            }
            _ if path.is_empty() => Err("must be fields and values, as in { status = 1 }".into()),
            value => {
                let wanted = texts(value)?.into_iter().map(Wanted::parse);
                (self.0).push((Name::parse(path)?, wanted.collect::<Result<_, _>>()?));
                Ok(())
            }
        }
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.0.iter().map(|(name, _)| *name)
    }

    fn values(&self) -> impl Iterator<Item = (Name, &Wanted)> {
        (self.0.iter()).flat_map(|(name, values)| values.iter().map(|value| (*name, value)))
    }

    /// Each value that is written out, with its field.
    pub fn texts(&self) -> impl Iterator<Item = (Name, &str)> {
        self.values().filter_map(|(name, wanted)| match wanted {
            Wanted::Text(text) => Some((name, text.as_str())),
            _ => None,
        })
    }

    /// The names that the values are made from, which loading requires to be settings.
    pub fn settings(&self) -> impl Iterator<Item = Name> {
        let templates = self.values().filter_map(|(_, wanted)| match wanted {
            Wanted::Ours(template) => Some(template),
            _ => None,
        });
        templates.flat_map(Template::names)
    }

    /// The fields that can't be absent, each with whether any value will do.
    pub fn required(&self) -> impl Iterator<Item = (Name, bool)> {
        self.0.iter().filter_map(|(name, values)| {
            let may_be_absent = values.iter().any(|it| matches!(it, Wanted::Absent));
            let is_open = values.iter().any(|it| matches!(it, Wanted::Anything));
            (!may_be_absent).then_some((*name, is_open))
        })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn unmet(&self, scope: &Scope) -> impl Iterator<Item = &(Name, Vec<Wanted>)> {
        (self.0.iter())
            .filter(|(name, values)| !values.iter().any(|it| it.is(scope.value(*name), scope)))
    }

    /// The first field that has none of its values.
    pub fn first_unmet(&self, scope: &Scope) -> Option<Name> {
        self.unmet(scope).next().map(|(name, _)| *name)
    }

    /// If the only unmet condition is one that asks for CNY or RMB, its field.
    pub fn other_currency(&self, scope: &Scope) -> Option<Name> {
        let is_yuan = |wanted: &Wanted| matches!(wanted, Wanted::Text(text) if ["CNY", "RMB"].contains(&&*text.to_uppercase()));
        let mut unmet = self.unmet(scope);
        let (name, values) = unmet.next()?;
        (values.iter().any(is_yuan) && unmet.next().is_none()).then_some(*name)
    }

    /// The first field that has a value, and none of the wanted ones.
    pub fn first_wrong(&self, scope: &Scope) -> Option<Name> {
        let mut names = self.unmet(scope).map(|(name, _)| *name);
        names.find(|name| !scope.value(*name).is_empty())
    }

    /// The first field that should hold one of the channel's settings, and does not.
    pub fn first_not_ours(&self, scope: &Scope) -> Option<Name> {
        let is_ours = |wanted: &Wanted| matches!(wanted, Wanted::Ours(_));
        let found = (self.unmet(scope)).find(|(_, values)| values.iter().any(is_ours));
        found.map(|(name, _)| *name)
    }

    /// Whether all the conditions are met. False if there are none, as when the recipe leaves the key out.
    pub fn hold(&self, scope: &Scope) -> bool {
        !self.is_empty() && self.first_unmet(scope).is_none()
    }

    pub fn any_field_arrived(&self, scope: &Scope) -> bool {
        self.names().any(|name| !scope.value(name).is_empty())
    }
}

/// Conditions, or a word for "whenever nothing else applies".
#[derive(Default, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct When {
    pub conditions: Conditions,
    pub is_the_rest: bool,
}

impl TryFrom<Value> for When {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let is_the_rest = matches!(value.as_str(), Some("always" | "otherwise"));
        Ok(Self {
            conditions: match is_the_rest {
                true => Conditions::default(),
                false => Conditions::try_from(value)?,
            },
            is_the_rest,
        })
    }
}
