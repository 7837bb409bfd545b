//! The public files. They hold nothing about any game, so they need no key.

use axum::Json;
use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::routing::get;
use utoipa::openapi::OpenApi;

use crate::Api;

pub fn router(document: &OpenApi) -> Router<Api> {
    let file = |content_type, text: &'static str| {
        get((
            [(CONTENT_TYPE, content_type), (CACHE_CONTROL, "no-cache")],
            text,
        ))
    };
    Router::new()
        .route("/openapi.json", get(Json(document.clone())))
        .route(
            "/topup.js",
            file(
                "text/javascript; charset=utf-8",
                include_str!("../../browser/topup.js"),
            ),
        )
        .route(
            "/topup.d.ts",
            file(
                "text/plain; charset=utf-8",
                include_str!("../../browser/topup.d.ts"),
            ),
        )
}
