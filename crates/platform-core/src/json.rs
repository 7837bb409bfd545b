//! Reads JSON replies leniently, since platforms send numbers as strings and strings as numbers.

use serde_json::Value;

use crate::fields::Shape;
use crate::{Failure, decode_text};

pub(crate) fn object(body: &[u8]) -> Result<Value, Failure> {
    let text = decode_text(body);
    serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .ok()
        .filter(Value::is_object)
        .ok_or_else(|| Failure::nonsense("is not a JSON object"))
}

/// An object that is given as itself, or as a string of JSON.
pub(crate) fn nested(value: &Value) -> Option<Value> {
    match value {
        Value::String(text) => object(text.as_bytes()).ok(),
        other => other.is_object().then(|| other.clone()),
    }
}

/// A string that is not empty, or a number as text.
pub(crate) fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

pub(crate) fn integer(value: &Value) -> Option<i64> {
    text(value)?.parse().ok()
}

pub(crate) fn flag(value: &Value) -> Option<bool> {
    value.as_bool().or_else(|| match text(value)?.as_str() {
        "1" | "true" => Some(true),
        "0" | "false" => Some(false),
        _ => None,
    })
}

/// Reads an id. A number too large for 64 bits is refused, since it was parsed as a float and has lost digits.
pub(crate) fn id(object: &Value, field: &str, shape: &Shape) -> Result<String, Failure> {
    let value = &object[field];
    text(value)
        .filter(|id| !value.is_f64() && (shape.fits)(id))
        .ok_or_else(|| unusable(field))
}

pub(crate) fn code(object: &Value, field: &str) -> Result<i64, Failure> {
    integer(&object[field]).ok_or_else(|| unusable(field))
}

pub(crate) fn unusable(field: &str) -> Failure {
    Failure::nonsense(format!("has no usable `{field}`"))
}

pub(crate) fn unknown_code(code: i64) -> Failure {
    Failure::nonsense(format!("has the undocumented code {code}"))
}

/// For an answer that is no fault of the player's.
pub(crate) fn platform_failed(code: Option<i64>) -> Failure {
    let code = code
        .map(|code| format!(" (code {code})"))
        .unwrap_or_default();
    Failure::nonsense(format!(
        "says that the platform failed, or that the channel's keys are wrong{code}"
    ))
}
