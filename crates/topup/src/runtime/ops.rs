//! The ops listener: probes and metrics of this process.

use std::sync::Arc;

use axum::Router;
use axum::http::{StatusCode, header};
use axum::routing::get;
use tokio_util::sync::CancellationToken;
use topup_telemetry::metrics;

use super::stores::Stores;

pub fn router(stores: Arc<Stores>, draining: CancellationToken) -> Router {
    let ready = async move || match draining
        .is_cancelled()
        .then_some("draining")
        .or_else(|| stores.missing())
    {
        None => (StatusCode::OK, "ready\n".to_owned()),
        Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n")),
    };
    Router::new()
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(ready))
        .route(
            "/metrics",
            get(async || {
                (
                    [(header::CONTENT_TYPE, metrics::CONTENT_TYPE)],
                    metrics::render(),
                )
            }),
        )
}
