//! Replies that a test can script: the documented ones, the awkward ones and the broken ones.

use std::time::Duration;

use axum::{
    Json,
    http::{StatusCode, header},
    response::{Html, IntoResponse, Response},
};
use serde_json::{Value, json};

use super::{Endpoint, endpoints};

#[derive(Clone, Debug)]
pub enum Reply {
    /// What the platform's document says, given the request.
    Normal,
    /// The endpoint's own "no".
    Refused,
    /// 4399's code 87, or the order query's `1`.
    MissingParameters,
    /// 4399's code 82: verified, but the player must log in again.
    SessionExpired,
    /// The normal reply, with `code` as a string.
    CodeAsString,
    /// The normal reply, with `data` as a string that holds JSON.
    DataAsString,
    /// The normal reply, nested under this key.
    Under(&'static str),
    /// The normal reply, with the value at a JSON pointer replaced: `With("/result/uid", json!("2"))`
    /// is another user, and `With("/data/orderid", json!("x"))` another order.
    With(&'static str, Value),
    Json(Value),
    Text(String),
    /// The normal reply under this HTTP status.
    Status(u16),
    /// A maintenance page with status 200.
    Nonsense,
    /// A 307 to this URL.
    Redirect(String),
    /// The normal reply, padded to 8 MiB and still valid JSON.
    Oversize,
    /// The normal reply, after this long.
    Late(Duration),
}

impl Reply {
    pub(super) async fn respond(self, endpoint: Endpoint, mut body: Value) -> Response {
        match self {
            Self::Normal => {}
            Self::Refused => body = endpoints::refusal(endpoint),
            Self::MissingParameters => body = endpoints::missing_parameters(endpoint),
            Self::SessionExpired => edit(&mut body, "/code", |_| json!(82)),
            Self::CodeAsString => edit(&mut body, "/code", |code| code.to_string().into()),
            Self::DataAsString => edit(&mut body, "/data", |data| data.to_string().into()),
            Self::Under(key) => body = json!({ key: body }),
            Self::With(pointer, value) => edit(&mut body, pointer, |_| value),
            Self::Json(value) => body = value,
            Self::Late(delay) => tokio::time::sleep(delay).await,
            Self::Text(text) => return text.into_response(),
            Self::Status(status) => {
                let status =
                    StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
                return (status, Json(body)).into_response();
            }
            Self::Nonsense => return Html("<html><h1>系统维护中</h1></html>").into_response(),
            Self::Redirect(url) => {
                return (StatusCode::TEMPORARY_REDIRECT, [(header::LOCATION, url)]).into_response();
            }
            Self::Oversize => return format!("{body}{}", " ".repeat(8 << 20)).into_response(),
        }
        Json(body).into_response()
    }
}

fn edit(body: &mut Value, pointer: &str, change: impl FnOnce(&Value) -> Value) {
    if let Some(value) = body.pointer_mut(pointer) {
        *value = change(value);
    }
}
