//! Tests of fields' values, as in `{ respCode = 200, tradeStatus = ["0000", "0001"] }`.

use serde::Deserialize;
use toml::Value;

use super::name::{Name, texts};
use super::scope::Scope;

/// Each field must have one of its values. `"*"` is any value that is not empty.
#[derive(Default, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct Conditions(Vec<(Name, Vec<String>)>);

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
                self.0.push((Name::parse(path)?, texts(value)?));
                Ok(())
            }
        }
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.0.iter().map(|(name, _)| *name)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first field that has none of its values.
    pub fn first_unmet(&self, scope: &Scope) -> Option<Name> {
        let unmet = self.0.iter().find(|(name, wanted)| {
            let value = scope.value(*name);
            let is_it = |wanted: &String| wanted == "*" || wanted.as_bytes() == value;
            value.is_empty() || !wanted.iter().any(is_it)
        });
        unmet.map(|(name, _)| *name)
    }

    /// Conditions that the recipe left out never hold.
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
