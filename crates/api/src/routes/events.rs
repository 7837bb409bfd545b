use std::time::Duration;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use topup_messages::FulfillmentEvent;
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, Schema, Type};
use utoipa::{IntoParams, PartialSchema, ToSchema};

use super::{DEFAULT_PAGE, MAX_PAGE};
use crate::Api;
use crate::extract::{Number, Query, Tenant};
use crate::pages::Page;
use crate::problem::Result;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FeedQuery {
    /// The `sequence` of the last event that the game has applied.
    #[serde(default, deserialize_with = "Number::from_text")]
    #[param(value_type = Option<i64>, minimum = 0, default = 0)]
    after: Option<Number<0, { i64::MAX }>>,
    #[serde(default, deserialize_with = "Number::from_text")]
    #[param(value_type = Option<i64>, minimum = 1, maximum = 1000, default = 100)]
    limit: Option<Number<1, MAX_PAGE>>,
    /// Seconds to wait for an event, if there is none yet.
    #[serde(default, deserialize_with = "Number::from_text")]
    #[param(value_type = Option<i64>, minimum = 0, maximum = 60, default = 0)]
    wait: Option<Number<0, 60>>,
}

/// Read the game's events
#[utoipa::path(get, path = "/events", params(FeedQuery), responses(
    (status = 200, description = "The next events, ascending by `sequence`", body = Feed),
))]
pub async fn list_events(
    State(api): State<Api>,
    tenant: Tenant,
    Query(query): Query<FeedQuery>,
) -> Result<Feed> {
    let after = query.after.map_or(0, |after| after.0);
    let limit = query.limit.map_or(DEFAULT_PAGE, |limit| limit.0);
    let wait = Duration::from_secs(query.wait.map_or(0, |wait| wait.0.unsigned_abs()));
    let read = || api.pages.read(&api.ledger, tenant.name(), after, limit);

    let events = read().await?;
    if !events.is_empty() || wait.is_zero() {
        return Ok(Feed(events));
    }
    api.watcher.wait(tenant.name(), after, wait).await;
    Ok(Feed(read().await?))
}

pub struct Feed(Page);

impl IntoResponse for Feed {
    fn into_response(self) -> Response {
        ([(CONTENT_TYPE, "application/json")], self.0.0).into_response()
    }
}

impl ToSchema for Feed {}

/// Read off the generated type, so that it follows proto/.
impl PartialSchema for Feed {
    fn schema() -> RefOr<Schema> {
        let sample = serde_json::json!(FulfillmentEvent::default());
        let mut event = ObjectBuilder::new().description(Some("A `topup.v1.FulfillmentEvent`."));
        for (name, value) in sample.as_object().into_iter().flatten() {
            let kind = match value {
                serde_json::Value::Bool(_) => Type::Boolean,
                serde_json::Value::Number(_) => Type::Integer,
                _ => Type::String,
            };
            event = event
                .property(name, ObjectBuilder::new().schema_type(kind))
                .required(name);
        }
        ObjectBuilder::new()
            .property("events", ArrayBuilder::new().items(event))
            .required("events")
            .into()
    }
}
