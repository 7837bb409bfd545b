//! Values that are checked as they are read, so that no handler sees a NUL or an endless text.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;

use platform_core::Params;
use serde::de::{Deserializer, Error, Unexpected, Visitor};
use serde::{Deserialize, Serialize};
use topup_ledger::NO_SERVER;
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

macro_rules! text {
    ($name:ident, $min:literal..=$max:literal, $description:literal) => {
        #[doc = $description]
        #[derive(Debug, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(String);

        impl TryFrom<String> for $name {
            type Error = String;

            fn try_from(text: String) -> Result<Self, String> {
                check_text(&text, $min, $max).map(|()| Self(text))
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl ToSchema for $name {}

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                let text = ObjectBuilder::new()
                    .schema_type(Type::String)
                    .description(Some($description));
                text.min_length(Some($min))
                    .max_length(Some($max))
                    .pattern(Some(NO_CONTROLS))
                    .into()
            }
        }
    };
}

const NO_CONTROLS: &str = r"^[^\x00-\x1f\x7f-\x9f]*$";

text!(
    Id,
    1..=200,
    "An id. Platforms have narrower limits of their own."
);
text!(Name, 0..=200, "A short text.");
text!(
    Player,
    1..=300,
    "`{channel}:{user_id}`, and on Junhai `{channel}:{game_channel_id}:{user_id}`."
);
text!(
    ServerId,
    0..=100,
    "A game server. Absent, empty and `0` all mean none."
);

fn check_text(text: &str, min: usize, max: usize) -> Result<(), String> {
    match text.chars().count() {
        length if length < min => Err("must not be empty".into()),
        length if length > max => Err(format!("must be at most {max} characters")),
        _ if text.contains(char::is_control) => {
            Err("must not contain NUL or other control characters".into())
        }
        _ => Ok(()),
    }
}

impl ServerId {
    pub fn or_none(server_id: Option<&Self>) -> &str {
        server_id
            .map(Deref::deref)
            .filter(|id| !id.is_empty())
            .unwrap_or(NO_SERVER)
    }
}

/// A whole number within bounds, from a JSON number or from the text of a query.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Number<const MIN: i64, const MAX: i64>(pub i64);

impl<'de, const MIN: i64, const MAX: i64> Deserialize<'de> for Number<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_i64(Bounds(MIN, MAX)).map(Self)
    }
}

impl<const MIN: i64, const MAX: i64> Number<MIN, MAX> {
    /// For `deserialize_with`, in a query.
    pub fn from_text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Self>, D::Error> {
        deserializer
            .deserialize_str(Bounds(MIN, MAX))
            .map(Self)
            .map(Some)
    }
}

struct Bounds(i64, i64);

impl Bounds {
    fn check<E: Error>(self, number: Option<i64>) -> Result<i64, E> {
        let within = number.filter(|number| (self.0..=self.1).contains(number));
        within.ok_or_else(|| E::invalid_value(Unexpected::Other("number"), &self))
    }
}

impl Visitor<'_> for Bounds {
    type Value = i64;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "a whole number from {} to {}", self.0, self.1)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<i64, E> {
        self.check(Some(number))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<i64, E> {
        self.check(number.try_into().ok())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<i64, E> {
        self.check(text.parse().ok())
    }
}

/// Values under the platform's own names, as strings, decoded.
#[derive(Default, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "BTreeMap<String, String>")]
pub struct PlatformParams(BTreeMap<String, String>);

impl TryFrom<BTreeMap<String, String>> for PlatformParams {
    type Error = String;

    fn try_from(params: BTreeMap<String, String>) -> Result<Self, String> {
        if params.len() > Params::MAX_COUNT {
            return Err(format!("must have at most {} entries", Params::MAX_COUNT));
        }
        for (name, value) in &params {
            check_text(name, 0, 200).map_err(|breaks| format!("has a name that {breaks}"))?;
            check_text(value, 0, 8192).map_err(|breaks| format!("has `{name}`, which {breaks}"))?;
        }
        Ok(Self(params))
    }
}

impl PlatformParams {
    pub fn to_params(&self) -> Params {
        self.0.iter().collect()
    }
}
