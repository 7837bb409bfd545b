//! The operators' console: server-rendered pages in Chinese and English, with every asset in the binary.
//!
//! `access` stands in front of every route and gives its handler a `Visit`, which holds only the operator's games.
//! `pages` read, `actions` write, and both draw with the parts in `ui`.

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

use axum::routing::{MethodRouter, get, post};
use axum::{Router, middleware};
use platform_client::PlatformClient;
use tokio::sync::Mutex;
use topup_config::SharedConfig;
use topup_http::Limits;
use topup_ledger::Ledger;
use topup_queue::Queue;

use crate::access::Gate;
use crate::problem::Problem;

/// Room for a settlement file of a million rows.
const MAX_UPLOAD_BYTES: usize = 128 * 1024 * 1024;

/// What handlers share. The ledger and the configuration are not here: a `Visit` has the operator's part of each.
#[derive(Clone)]
struct Console {
    platforms: PlatformClient,
    /// Held while a settlement file's orders are in memory.
    comparing: Arc<Mutex<()>>,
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
    let gate = Gate::new(config, ledger, queue);
    let console = Console {
        platforms,
        comparing: Arc::default(),
    };
    let pages = routes()
        .into_iter()
        .fold(Router::new(), |router, (path, route)| {
            router.route(path, route)
        })
        .fallback(async || Problem::NotFound)
        .method_not_allowed_fallback(async || Problem::WrongMethod)
        .with_state(console);
    let signed_in = (pages.clone())
        .layer(middleware::from_fn_with_state(
            pages,
            actions::reopen::reopen,
        ))
        .with_state(())
        .route("/logout", post(access::sign_out))
        .layer(middleware::from_fn_with_state(
            gate.clone(),
            access::require_operator,
        ));
    Router::new()
        .route("/login", get(access::sign_in_form).post(access::sign_in))
        .merge(signed_in)
        .layer(middleware::from_fn_with_state(
            gate.clone(),
            access::receive,
        ))
        .route("/assets/{name}", get(assets::serve))
        .layer(middleware::map_response(access::protect))
        .with_state(gate)
}

/// The path of every page and action, so that a test can hold each one to an operator's games.
pub fn paths() -> impl Iterator<Item = &'static str> {
    routes().into_iter().map(|(path, _)| path)
}

fn routes() -> Vec<(&'static str, MethodRouter<Console>)> {
    vec![
        ("/", get(pages::overview::show)),
        ("/payments", get(pages::payments::list)),
        ("/payments.csv", get(export::payments)),
        ("/payments/{id}", get(pages::payment::show)),
        ("/orders/{game}/{order_id}", get(pages::order::show)),
        ("/players/{game}/{player}", get(pages::player::show)),
        ("/channels/{game}/{channel}", get(pages::channel::show)),
        ("/review", get(pages::review::list)),
        ("/events", get(pages::events::list)),
        ("/finance", get(pages::finance::show)),
        ("/finance.csv", get(export::totals)),
        (
            "/statements",
            get(pages::statement::form).post(pages::statement::compare),
        ),
        ("/statements/{id}", get(pages::statement::report::show)),
        ("/statements/{id}/differences.csv", get(export::differences)),
        (
            "/statements/{id}/resolve",
            post(actions::month_end::resolve),
        ),
        ("/movements.csv", get(export::movements)),
        (
            "/finance/close",
            get(pages::closing::show).post(actions::month_end::close),
        ),
        ("/refusals", get(pages::refusals::list)),
        (
            "/explain",
            get(pages::explain::form).post(pages::explain::submit),
        ),
        ("/audit", get(pages::audit::list)),
        ("/audit.csv", get(export::audit_log)),
        (
            "/payments/{id}/preview/{action}",
            get(pages::payment::preview::show),
        ),
        ("/payments/{id}/grant", post(actions::giving::grant)),
        ("/payments/{id}/move", post(actions::giving::move_grant)),
        ("/payments/{id}/withdraw", post(actions::payments::withdraw)),
        ("/payments/{id}/void", post(actions::payments::void)),
        (
            pages::void::PATH,
            get(pages::void::of_filter).post(pages::void::of_ids),
        ),
        ("/voids/confirm", post(actions::voids::payments)),
        ("/credits/{id}/void", post(actions::voids::credit)),
        ("/payments/{id}/reject", post(actions::payments::reject)),
        ("/payments/{id}/refund", post(actions::payments::refund)),
        (
            "/payments/{id}/chargeback",
            post(actions::payments::chargeback),
        ),
        ("/findings/{id}/grant", post(actions::giving::grant_finding)),
        (
            "/players/{game}/{player}/credit",
            post(actions::giving::credit),
        ),
        ("/approvals/{id}/approve", post(actions::giving::approve)),
        ("/approvals/{id}/decline", post(actions::giving::decline)),
        ("/findings/{id}/dismiss", post(actions::dismiss)),
        ("/parked/{id}/retry", post(actions::retry)),
        ("/orders/{game}/{order_id}/poll", post(actions::poll)),
        (
            "/orders/{game}/{order_id}/pay",
            post(actions::giving::test_pay),
        ),
        (
            "/payments/{id}/test-refund",
            post(actions::test_payments::refund),
        ),
        (
            "/channels/{game}/{channel}/pause",
            post(actions::channels::pause),
        ),
        (
            "/channels/{game}/{channel}/resume",
            post(actions::giving::resume),
        ),
        ("/refusals/recheck", post(actions::recheck)),
        ("/events/{game}/replay", post(actions::replay)),
    ]
}
