use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::describe;
use crate::problem::{Problem, Reason, Result};

/// The path's parameters, by name.
pub struct Path<T>(pub T);

/// The query's parameters. Unknown ones are ignored.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        read(path_params(parts).await?.iter()).map(Self)
    }
}

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let axum::extract::Query(pairs) =
            axum::extract::Query::<Vec<(String, String)>>::try_from_uri(&parts.uri).map_err(
                |rejection| Problem::new(Reason::MalformedRequest, rejection.body_text()),
            )?;
        read(pairs.iter().map(|(name, value)| (&**name, &**value))).map(Self)
    }
}

pub(super) async fn path_params(parts: &mut Parts) -> Result<RawPathParams> {
    let params = RawPathParams::from_request_parts(parts, &()).await;
    params.map_err(|_| Problem::new(Reason::MalformedRequest, "the path is not UTF-8"))
}

fn read<'a, T: DeserializeOwned>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Result<T> {
    let mut fields = serde_json::Map::new();
    for (name, value) in pairs {
        if fields.insert(name.into(), value.into()).is_some() {
            return Err(Problem::malformed(name, "is given twice"));
        }
    }
    serde_path_to_error::deserialize(Value::Object(fields)).map_err(|error| {
        let (field, breaks) = describe(&error);
        Problem::malformed(&field, &breaks)
    })
}
