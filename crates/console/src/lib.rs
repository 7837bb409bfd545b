//! The operators' console: server-rendered pages in Chinese and English, with every asset in the binary.
//!
//! `access` stands in front of every route and gives its handler a `Visit`. `pages` read, `actions` write,
//! and both draw with the parts in `ui`.

#[macro_use]
mod language;

mod access;
mod actions;
mod assets;
mod export;
mod format;
mod input;
mod pages;
mod problem;
mod ui;
mod visit;
mod words;

use std::sync::Arc;

use axum::routing::{get, post};
use axum::{Router, middleware};
use platform_client::PlatformClient;
use tokio::sync::Mutex;
use topup_config::SharedConfig;
use topup_http::Limits;
use topup_ledger::Ledger;
use topup_queue::Queue;

use crate::access::Throttle;
use crate::problem::Problem;

/// Room for a settlement file of a million rows.
const MAX_UPLOAD_BYTES: usize = 128 * 1024 * 1024;

#[derive(Clone)]
struct Console {
    config: SharedConfig,
    ledger: Ledger,
    platforms: PlatformClient,
    /// Only to show the inbox's depth.
    queue: Option<Queue>,
    throttle: Arc<Throttle>,
    /// A settlement file is compared in memory, so uploads take turns.
    upload: Arc<Mutex<()>>,
}

/// The limits to serve the router with.
pub fn limits() -> Limits {
    Limits {
        max_body_bytes: MAX_UPLOAD_BYTES,
        ..Limits::default()
    }
}

pub fn router(
    config: SharedConfig,
    ledger: Ledger,
    queue: Option<Queue>,
    platforms: PlatformClient,
) -> Router {
    let console = Console {
        config,
        ledger,
        platforms,
        queue,
        throttle: Arc::default(),
        upload: Arc::default(),
    };
    let acting = Router::new()
        .route("/payments/{id}/grant", post(actions::grant))
        .route("/payments/{id}/reject", post(actions::reject))
        .route("/payments/{id}/refund", post(actions::refund))
        .route("/payments/{id}/chargeback", post(actions::chargeback))
        .route("/findings/{id}/dismiss", post(actions::dismiss))
        .route("/parked/{id}/retry", post(actions::retry))
        .route("/orders/{game}/{order_id}/poll", post(actions::poll))
        .route("/events/{game}/replay", post(actions::replay));
    let signed_in = Router::new()
        .route("/", get(pages::overview::show))
        .route("/payments", get(pages::payments::list))
        .route("/payments.csv", get(export::payments))
        .route("/payments/{id}", get(pages::payment::show))
        .route("/orders/{game}/{order_id}", get(pages::order::show))
        .route("/players/{game}/{player}", get(pages::player::show))
        .route("/review", get(pages::review::list))
        .route("/events", get(pages::events::list))
        .route("/finance", get(pages::finance::show))
        .route("/finance.csv", get(export::totals))
        .route(
            "/statements",
            get(pages::statement::form).post(pages::statement::compare),
        )
        .route("/refusals", get(pages::refusals::list))
        .route(
            "/explain",
            get(pages::explain::form).post(pages::explain::submit),
        )
        .route("/audit", get(pages::audit::list))
        .route("/logout", post(access::sign_out))
        .merge(acting)
        .fallback(async || Problem::NotFound)
        .layer(middleware::from_fn_with_state(
            console.clone(),
            access::require_operator,
        ));
    Router::new()
        .route("/login", get(access::sign_in_form).post(access::sign_in))
        .merge(signed_in)
        .layer(middleware::from_fn_with_state(
            console.clone(),
            access::receive,
        ))
        .route("/assets/{name}", get(assets::serve))
        .layer(middleware::map_response(access::protect))
        .with_state(console)
}
