//! Environment variables, as secrets and as `TOPUP_SECTION__KEY` overrides.

use std::collections::BTreeMap;

use toml::{Table, Value};

use crate::Secrets;

const TOP_LEVEL_OVERRIDES: [&str; 2] = ["GAMES_DIR", "DRAIN_DELAY"];

pub(crate) struct Environment {
    pub(crate) variables: BTreeMap<String, String>,
    /// The secrets that the process must have been given.
    pub(crate) needs: &'static [Secrets],
}

pub(super) struct Override<'a> {
    pub(super) variable: &'a str,
    pub(super) keys: Vec<&'a str>,
    value: &'a str,
}

impl Environment {
    pub(crate) fn of_process(needs: &'static [Secrets]) -> Self {
        let unicode = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        });
        let variables = unicode.collect();
        Self { variables, needs }
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(String::as_str)
    }

    pub(super) fn overrides(&self) -> impl Iterator<Item = Override<'_>> {
        self.variables.iter().filter_map(|(variable, value)| {
            let name = variable.strip_prefix("TOPUP_")?;
            let is_override = name.contains("__") || TOP_LEVEL_OVERRIDES.contains(&name);
            (is_override && !is_from_kubernetes(name)).then(|| Override {
                variable,
                keys: name.split("__").collect(),
                value,
            })
        })
    }
}

/// Whether Kubernetes set this variable. For a Service named `topup-a--b` it sets variables such as `TOPUP_A__B_PORT`,
/// which look like overrides.
fn is_from_kubernetes(name: &str) -> bool {
    let last = name.rsplit("__").next().unwrap_or(name);
    last.contains("_SERVICE_HOST") || last.contains("_PORT")
}

impl Override<'_> {
    /// Sets the value, and returns its dotted key.
    pub(super) fn apply(&self, mut table: &mut Table) -> String {
        let mut path = Vec::new();
        for (depth, part) in self.keys.iter().enumerate() {
            let key = spelling_in(table, part);
            path.push(key.clone());
            if depth + 1 == self.keys.len() {
                table.insert(key, self.value());
                break;
            }
            match table.entry(key).or_insert_with(|| Table::new().into()) {
                Value::Table(inner) => table = inner,
                other => {
                    // The override goes through a key that is not a table. Put an empty table there, so that reading
                    // the key reports the mistake.
                    *other = Table::new().into();
                    break;
                }
            }
        }
        path.join(".")
    }

    /// Lists and tables are TOML. Anything else stays text, so that a secret of digits survives.
    fn value(&self) -> Value {
        let is_structured = self.value.starts_with(['[', '{']);
        let structured = is_structured.then(|| self.value.parse().ok()).flatten();
        structured.unwrap_or_else(|| self.value.into())
    }
}

/// A variable's name can't show case or hyphens, so `MY_GAME` finds `My-Game`.
fn spelling_in(table: &Table, part: &str) -> String {
    let plain = part.to_lowercase();
    if table.contains_key(&plain) {
        return plain;
    }
    let is_meant = |key: &&String| key.to_lowercase().replace('-', "_") == plain;
    table.keys().find(is_meant).cloned().unwrap_or(plain)
}
