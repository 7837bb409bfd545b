//! Shows a refused action's error in its own form, by drawing the form's page again.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tower::ServiceExt;

use crate::input::Fields;
use crate::problem::Problem;
use crate::visit::Visit;

/// A form that was refused.
pub struct Refused {
    pub sent: Fields,
    pub error: String,
    /// Set once a form has shown the error. If the page no longer has that form, the error is shown on the page
    /// instead.
    pub is_shown: AtomicBool,
}

pub async fn reopen(
    State(pages): State<Router>,
    visit: Visit,
    request: Request,
    next: Next,
) -> Response {
    let response = next.run(request).await;
    let problem = response.extensions().get::<Arc<Problem>>();
    // A request from a script has no `form` field, and gets only the error.
    let sent = visit.sent.get().filter(|sent| sent.get("form").is_some());
    let (Some(problem), Some(sent)) = (problem, sent) else {
        return response;
    };
    let (status, error) = problem.describe(visit.lang);
    let refused = Refused {
        sent: sent.clone(),
        error: error.clone(),
        is_shown: AtomicBool::new(false),
    };
    match draw_again(pages, &visit, refused).await {
        Some(page) => (status, page).into_response(),
        None => Problem::Said(status, error).into_response(),
    }
}

async fn draw_again(pages: Router, visit: &Visit, refused: Refused) -> Option<Response> {
    let back = refused.sent.local_path("back")?.to_owned();
    let visit = Visit {
        call: visit.at(&back),
        refused: Some(Arc::new(refused)),
        ..visit.clone()
    };
    let request = Request::get(back).extension(visit).body(Body::empty());
    let page = pages.oneshot(request.ok()?).await.ok()?;
    page.status().is_success().then_some(page)
}
