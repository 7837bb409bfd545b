//! The addresses and methods of the platforms' endpoints.

use std::collections::HashMap;

use axum::{
    Router,
    extract::{Path, RawQuery, State},
    routing::{MethodFilter, on},
};

use super::{Call, Reply, Shared, endpoints};
use crate::Fields;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Endpoint {
    /// 4399's `oauth-check`.
    P4399Login,
    /// The 4399 H5 session exchange.
    H5Login,
    /// Junhai's `tokenV2`.
    JunhaiLogin,
    /// Cubejoy's user details.
    CubejoyLogin,
    CubejoyPck,
    VronlinePaytoken,
    VronlineProfile,
    /// A game's own backend, answering in the format of 4399's order query.
    GameOrderQuery,
}

const ROUTES: [(Endpoint, MethodFilter, &str); 8] = [
    (
        Endpoint::P4399Login,
        MethodFilter::GET,
        "/openapi/oauth-check.html",
    ),
    (Endpoint::H5Login, MethodFilter::GET, "/h5/session-exchange"),
    (Endpoint::JunhaiLogin, MethodFilter::POST, "/login/tokenV2"),
    (
        Endpoint::CubejoyLogin,
        MethodFilter::GET,
        "/cubeapi/u/{appid}/{cubeid}/details",
    ),
    (
        Endpoint::CubejoyPck,
        MethodFilter::GET,
        "/cubeapi/o/{appid}/pck",
    ),
    (Endpoint::VronlinePaytoken, MethodFilter::POST, "/paytoken"),
    (Endpoint::VronlineProfile, MethodFilter::POST, "/user"),
    (
        Endpoint::GameOrderQuery,
        MethodFilter::GET,
        "/game/{appid}/order-query",
    ),
];

pub(super) fn router(state: Shared) -> Router {
    let router = ROUTES
        .into_iter()
        .fold(Router::new(), |router, (endpoint, method, path)| {
            let handler = move |State(state): State<Shared>,
                                Path(segments): Path<HashMap<String, String>>,
                                RawQuery(query): RawQuery,
                                form: String| async move {
                let mut fields = Fields::parse(&format!("{}&{form}", query.unwrap_or_default()));
                for (name, value) in segments {
                    fields.set(&name, value);
                }
                let (reply, normal) = receive(&state, endpoint, fields);
                reply.respond(endpoint, normal).await
            };
            router.route(path, on(method, handler))
        });
    router.with_state(state)
}

fn receive(state: &Shared, endpoint: Endpoint, fields: Fields) -> (Reply, serde_json::Value) {
    let mut state = state.lock();
    let normal = endpoints::answer(&mut state, endpoint, &fields);
    state.calls.push(Call {
        endpoint,
        fields,
        accepted: normal.is_ok(),
    });
    let next = state
        .next_replies
        .get_mut(&endpoint)
        .and_then(|replies| replies.pop_front());
    let reply = next.or_else(|| state.standing_replies.get(&endpoint).cloned());
    (
        reply.unwrap_or(Reply::Normal),
        normal.unwrap_or_else(|refusal| refusal),
    )
}
