//! The HTTP API for game backends. `docs/api.md` describes it, and `/openapi.json` defines it.

mod extract;
mod openapi;
mod pages;
mod problem;
mod routes;
mod watcher;

use std::sync::Arc;

use axum::Router;
use platform_client::PlatformClient;
use tokio_util::sync::CancellationToken;
use topup_config::SharedConfig;
use topup_ledger::Ledger;

use crate::pages::Pages;
use crate::problem::{Problem, Reason};
use crate::watcher::Watcher;

/// Each request clones this several times, so it is one pointer.
type Api = Arc<Shared>;

struct Shared {
    config: SharedConfig,
    ledger: Ledger,
    platforms: PlatformClient,
    watcher: Watcher,
    pages: Pages,
}

/// Starts a task that serves long polls. `shutdown` ends it, and answers those still waiting.
pub fn router(
    config: SharedConfig,
    ledger: Ledger,
    platforms: PlatformClient,
    shutdown: CancellationToken,
) -> Router {
    let watcher = Watcher::start(ledger.clone(), shutdown);
    let (router, document) = openapi::documented_routes();
    router
        .merge(routes::files::router(&document))
        .fallback(async || {
            Problem::new(
                Reason::NotFound,
                "there is no such route; see /openapi.json",
            )
        })
        .method_not_allowed_fallback(async || {
            Problem::new(
                Reason::MethodNotAllowed,
                "this route takes the methods in the Allow header",
            )
        })
        .with_state(Arc::new(Shared {
            config,
            ledger,
            platforms,
            watcher,
            pages: Pages::default(),
        }))
}
