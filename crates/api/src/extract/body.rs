use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::describe;
use crate::problem::{Problem, Reason, Result};

/// Real request bodies are nested only two levels deep.
const MAX_DEPTH: usize = 16;

/// A JSON object, whatever the request's `Content-Type` says.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let bytes = Bytes::from_request(request, state).await;
        parse(&bytes.map_err(|rejection| malformed(rejection.body_text()))?).map(Self)
    }
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let too_deep = || malformed(format!("the body is nested more than {MAX_DEPTH} deep"));
    let value: Value = serde_json::from_slice(bytes).map_err(|error| match error.to_string() {
        message if message.starts_with("recursion limit") => too_deep(),
        message => malformed(format!("the body is not JSON: {message}")),
    })?;
    if depth(&value) > MAX_DEPTH {
        return Err(too_deep());
    }
    if !value.is_object() {
        return Err(malformed("the body must be a JSON object".into()));
    }
    // Parse the bytes again rather than `value`, which has already dropped any field that was given twice.
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(bytes)).map_err(
        |error| {
            let (field, breaks) = describe(&error);
            Problem::invalid(&field, &breaks)
        },
    )
}

fn depth(value: &Value) -> usize {
    let deepest_inside = match value {
        Value::Array(items) => items.iter().map(depth).max(),
        Value::Object(fields) => fields.values().map(depth).max(),
        _ => return 0,
    };
    1 + deepest_inside.unwrap_or(0)
}

fn malformed(detail: String) -> Problem {
    Problem::new(Reason::MalformedRequest, detail)
}
