//! Who may see what: the two gates that requests pass, signing in, and the headers that protect a browser.

mod browser;
mod login;
mod session;
mod sign_on;
mod throttle;

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Extension;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::header::{ACCEPT, ACCEPT_LANGUAGE, AUTHORIZATION, REFERER, SET_COOKIE};
use axum::http::{HeaderMap, Uri};
use axum::middleware::Next;
use axum::response::{AppendHeaders, IntoResponse, Redirect, Response};
use topup_config::{Config, Operator, Scope, SharedConfig};
use topup_ledger::Ledger;
use topup_queue::Queue;

pub use self::browser::protect;
use self::browser::{cookie, header};
pub use self::login::{sign_in, sign_in_form, sign_out};
use self::session::Session;
use self::throttle::{Denial, Throttle};
use crate::actions::Done;
use crate::input::Fields;
use crate::language::Lang;
use crate::problem::{Problem, Result};
use crate::ui::layout;
use crate::visit::{Call, Visit};

const LANGUAGE_COOKIE: &str = "topup_lang";
const YEAR_SECONDS: i64 = 365 * 86_400;

/// Holds every game's records and settings, so its fields must stay private to `access`.
#[derive(Clone)]
pub struct Gate {
    config: SharedConfig,
    ledger: Ledger,
    queue: Option<Queue>,
    throttle: Arc<Throttle>,
}

impl Gate {
    pub fn new(config: SharedConfig, ledger: Ledger, queue: Option<Queue>) -> Self {
        Self {
            config,
            ledger,
            queue,
            throttle: Arc::default(),
        }
    }
}

/// The first gate: builds the [`Call`], and refuses malformed and cross-site requests.
pub async fn receive(State(gate): State<Gate>, mut request: Request, next: Next) -> Response {
    let (uri, headers) = (request.uri(), request.headers());
    let query = Fields::parse(uri.query().unwrap_or_default().as_bytes());
    let chosen = query
        .as_ref()
        .ok()
        .and_then(|query| Lang::from_tag(query.get("lang")?));
    let remembered = cookie(headers, LANGUAGE_COOKIE).and_then(Lang::from_tag);
    // Reduce leading slashes to one, since a link to `//host` would lead to another site.
    let local = |address: &str| format!("/{}", address.trim_start_matches(['/', '\\']));
    let mut call = Call {
        address: String::new(),
        lang: chosen
            .or(remembered)
            .unwrap_or_else(|| Lang::accepted(header(headers, ACCEPT_LANGUAGE))),
        path: local(uri.path()),
        query: query.as_ref().cloned().unwrap_or_default(),
        is_https: browser::is_https(headers),
    };
    let referrer = header(headers, REFERER).parse::<Uri>().unwrap_or_default();
    let shown = if request.method().is_safe() {
        uri
    } else {
        &referrer
    };
    call.address = call
        .at(&local(
            shown
                .path_and_query()
                .map_or("", |address| address.as_str()),
        ))
        .address;
    let response = match query {
        _ if gate.config.current().console.operators.is_empty() => Problem::Closed.into_response(),
        _ if !request.method().is_safe() && browser::is_cross_site(headers) => {
            Problem::Forged.into_response()
        }
        _ if call.path.contains("%00") => Problem::Nul.into_response(),
        Err(problem) => problem.into_response(),
        Ok(_) => {
            request.extensions_mut().insert(call.clone());
            next.run(request).await
        }
    };
    let remember = chosen.map(|lang| {
        (
            SET_COOKIE,
            browser::set_cookie(&call, LANGUAGE_COOKIE, lang.tag(), YEAR_SECONDS),
        )
    });
    (AppendHeaders(remember), draw_problem(response, &call, None)).into_response()
}

/// The second gate: identifies the operator by a sign-on proxy's header, a bearer token or a session, and builds the
/// [`Visit`].
pub async fn require_operator(
    State(gate): State<Gate>,
    Extension(call): Extension<Call>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    mut request: Request,
    next: Next,
) -> Result<Response> {
    let (headers, config) = (request.headers(), gate.config.current());
    // The proxy comes first, since it may also pass on a bearer token of its own.
    let named = sign_on::operator(&config.console, peer.ip(), headers)?;
    let ((name, operator), csrf) = if let Some(operator) = named {
        (operator, None)
    } else if let Some(token) = bearer_token(headers) {
        match check_token(&gate, &config, peer.ip(), headers, token).await {
            Ok(operator) => (operator, None),
            Err(denial) => return Ok(login::refuse(&call, "/", Some(denial))),
        }
    } else if let Some(session) = Session::of(headers)
        && let Some(operator) = session.operator(&gate.ledger, &config).await?
    {
        (operator, Some(session.csrf()))
    } else {
        return Ok(ask_to_sign_in(&call, request).await);
    };

    let ledger = gate.ledger.scoped(operator.games.clone());
    let counts = ledger.review().counts().await?;
    let open_findings = counts.iter().map(|(_, count)| count).sum();
    let visit = Visit {
        call,
        config: config.within(&operator.games),
        ledger,
        queue: gate.queue.filter(|_| operator.games == Scope::All),
        operator: name.clone(),
        role: operator.role,
        csrf,
        open_findings,
        sent: Arc::default(),
        refused: None,
        rejected_reload: gate.config.rejection().map(|error| match operator.games {
            Scope::All => error.to_string(),
            Scope::Only(_) => String::new(),
        }),
    };
    request.extensions_mut().insert(visit.clone());
    let response = next.run(request).await;
    Ok(draw_problem(response, &visit, Some(&visit)))
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = header(headers, AUTHORIZATION).split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// Logins and bearer tokens both come through here, and share one throttle.
async fn check_token<'a>(
    gate: &Gate,
    config: &'a Config,
    peer: IpAddr,
    headers: &HeaderMap,
    token: &str,
) -> Result<(&'a String, &'a Operator), Denial> {
    let address = topup_http::client_address(peer, headers, &config.console.trusted_proxies);
    let checked = gate
        .throttle
        .attempt(address, || owner(config, token))
        .await;
    if matches!(checked, Err(Denial::Wrong)) {
        tracing::warn!(%address, "a wrong operator token was tried");
    }
    checked
}

fn owner<'a>(config: &'a Config, token: &str) -> Option<(&'a String, &'a Operator)> {
    let mut operators = config.console.operators.iter();
    operators.find(|(_, operator)| operator.token.matches(token))
}

/// Redirects a browser to the login form, which then returns to this page. A script gets 401.
async fn ask_to_sign_in(call: &Call, request: Request) -> Response {
    let is_person = header(request.headers(), ACCEPT).contains("text/html");
    let next = match call.path.as_str() {
        _ if request.method().is_safe() => call.link(&[]),
        "/logout" => "/".to_owned(),
        _ => {
            let form = Fields::of_body(request.into_body())
                .await
                .unwrap_or_default();
            let back = call.at(form.local_path("back").unwrap_or(&call.address));
            back.link(&[("done", &Done::Dropped.name())])
        }
    };
    match is_person {
        true => Redirect::to(&Fields::default().link("/login", &[("next", &next)])).into_response(),
        false => login::refuse(call, &next, None),
    }
}

fn draw_problem(response: Response, call: &Call, visit: Option<&Visit>) -> Response {
    let Some(problem) = response.extensions().get::<Arc<Problem>>() else {
        return response;
    };
    let (status, text) = problem.describe(call.lang);
    (
        status,
        layout::problem_page(call, visit, status, &text, problem.field()),
    )
        .into_response()
}
