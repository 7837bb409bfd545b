//! What a callback and an order query have in common: a channel, parameters and a source address.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{ConnectInfo, FromRequest, FromRequestParts, Path, Request};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::{CONTROLS, percent_encode};
use platform_core::{Params, Refusal, Reply};
use tokio::time::Instant;
use topup_config::{Channel, Game};

use crate::Ingress;

/// How much of a request is kept. Anyone who has seen one callback can pad it with unsigned parameters.
const MAX_KEPT_BYTES: usize = 8 * 1024;

pub(crate) struct PlatformRequest {
    pub game: Arc<Game>,
    pub channel: Arc<Channel>,
    pub address: IpAddr,
    pub arrived: Instant,
    /// The query string, followed by the form body if there is one.
    parameters: Vec<u8>,
}

impl FromRequest<Arc<Ingress>> for PlatformRequest {
    type Rejection = Response;

    async fn from_request(request: Request, ingress: &Arc<Ingress>) -> Result<Self, Response> {
        let arrived = Instant::now();
        let not_found = || (StatusCode::NOT_FOUND, "no such game or channel\n").into_response();
        let (mut head, body) = request.into_parts();
        let Path((game, channel)) = Path::<(String, String)>::from_request_parts(&mut head, &())
            .await
            .map_err(|_| not_found())?;
        let config = ingress.config.current();
        let (game, channel) = config.channel(&game, &channel).ok_or_else(not_found)?;

        let ConnectInfo(peer) = ConnectInfo::<SocketAddr>::from_request_parts(&mut head, &())
            .await
            .map_err(IntoResponse::into_response)?;
        let address =
            topup_http::client_address(peer.ip(), &head.headers, &config.ingress.trusted_proxies);

        let mut parameters = head.uri.query().unwrap_or_default().as_bytes().to_vec();
        if head.method == axum::http::Method::POST {
            let form = Bytes::from_request(Request::from_parts(head, body), &()).await;
            let form = form.map_err(IntoResponse::into_response)?;
            if !parameters.is_empty() && !form.is_empty() {
                parameters.push(b'&');
            }
            parameters.extend_from_slice(&form);
        }
        Ok(Self {
            game: game.clone(),
            channel: channel.clone(),
            address,
            arrived,
            parameters,
        })
    }
}

impl PlatformRequest {
    /// The parameters, if the channel takes requests from this address.
    pub fn params(&self) -> Result<Params, Refusal> {
        let allowed = &self.channel.allow_from;
        if !allowed.is_empty()
            && !allowed
                .iter()
                .any(|network| network.contains(&self.address))
        {
            return Err(Refusal::AddressNotAllowed);
        }
        Params::parse(&self.parameters)
    }

    /// The parameters as text that parses to the same bytes.
    pub fn raw(&self) -> String {
        let mut raw = percent_encode(&self.parameters, CONTROLS).to_string();
        raw.truncate(MAX_KEPT_BYTES);
        raw
    }

    /// When to stop waiting and say "try again": 1.3 s of a 2-second deadline, 3.55 s of a 5-second one.
    pub fn give_up_at(&self) -> Instant {
        self.arrived + self.channel.platform.deadline() * 3 / 4 - Duration::from_millis(200)
    }
}

pub(crate) fn respond(reply: Reply) -> Response {
    let headers = [
        (
            header::CONTENT_TYPE,
            HeaderValue::from_static(reply.content_type),
        ),
        // A cached "success" would acknowledge a callback that never arrived.
        (header::CACHE_CONTROL, HeaderValue::from_static("no-store")),
    ];
    (headers, reply.body).into_response()
}
