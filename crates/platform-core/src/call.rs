//! Requests to a platform, and the reading of its replies. Sending them is the caller's job.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::Refusal;
use crate::text::url_encode;

type ReadReply<T> = Arc<dyn Fn(&[u8]) -> Result<T, Failure> + Send + Sync>;

pub(crate) type Headers = Vec<(&'static str, String)>;
pub(crate) type Rebuild = Box<dyn Fn(&str) -> Result<(Request, Headers), Failure> + Send + Sync>;

/// What a platform gives an app, to be shown with the app's other calls. It has no `Debug`.
#[derive(Clone)]
pub struct AccessToken {
    /// The token.
    pub value: String,
    /// How long the platform says that it is good for.
    pub lifetime: Duration,
}

/// A request to send, and the way to read its reply.
pub struct Call<T> {
    /// The request.
    pub request: Request,
    headers: Headers,
    /// The call that gives an access token, and the way to make this request with one.
    token: Option<Box<(Call<AccessToken>, Rebuild)>>,
    read_reply: ReadReply<T>,
    /// Set if the platform may answer "no" with a 4xx status. The function tells whether a parsed reply is such an
    /// answer.
    is_a_no: Option<fn(&T) -> bool>,
}

impl<T> Call<T> {
    pub(crate) fn new(
        request: Request,
        read_reply: impl Fn(&[u8]) -> Result<T, Failure> + Send + Sync + 'static,
    ) -> Self {
        Self {
            request,
            headers: Vec::new(),
            token: None,
            read_reply: Arc::new(read_reply),
            is_a_no: None,
        }
    }

    pub(crate) fn with_headers(self, headers: Headers) -> Self {
        Self { headers, ..self }
    }

    pub(crate) fn reading_refusals(self, is_a_no: fn(&T) -> bool) -> Self {
        let is_a_no = Some(is_a_no);
        Self { is_a_no, ..self }
    }

    pub(crate) fn needing_token(self, fetch: Call<AccessToken>, rebuild: Rebuild) -> Self {
        let token = Some(Box::new((fetch, rebuild)));
        Self { token, ..self }
    }

    /// Set if this request needs an access token. Send that call, keep the token for its lifetime,
    /// and send [`with_token`](Self::with_token) in place of this one.
    pub fn token_call(&self) -> Option<&Call<AccessToken>> {
        self.token.as_deref().map(|(fetch, _)| fetch)
    }

    /// The same call, carrying `token`.
    pub fn with_token(&self, token: &str) -> Result<Self, Failure> {
        let (request, headers) = match self.token.as_deref() {
            Some((_, rebuild)) => rebuild(token)?,
            None => (self.request.clone(), self.headers.clone()),
        };
        Ok(Self {
            request,
            headers,
            token: None,
            read_reply: self.read_reply.clone(),
            is_a_no: self.is_a_no,
        })
    }

    /// Whether a result is the platform's "no", such as "no such order".
    pub fn is_a_no(&self, result: &T) -> bool {
        self.is_a_no.is_some_and(|is_a_no| is_a_no(result))
    }

    pub(crate) fn map<U>(self, change: fn(T) -> U) -> Call<U>
    where
        T: 'static,
        U: 'static,
    {
        let read_reply = self.read_reply;
        Call {
            request: self.request,
            headers: self.headers,
            token: self.token,
            read_reply: Arc::new(move |body| read_reply(body).map(change)),
            is_a_no: None,
        }
    }

    /// Headers to send, which only recipes have. A `content-type` among them is the type of
    /// [`Request::form`]. They may hold tokens and signatures.
    pub fn headers(&self) -> &[(&'static str, String)] {
        &self.headers
    }

    /// Reads the body of a reply with a 2xx status.
    pub fn read_reply(&self, body: &[u8]) -> Result<T, Failure> {
        (self.read_reply)(body)
    }

    /// Reads a reply whose status is not 2xx, in case it is the platform's way to say no. The result is never a login
    /// or a payment. `None` means that the call failed.
    pub fn read_refusal(&self, status: u16, body: &[u8]) -> Option<Result<T, Failure>> {
        // A time-out or a rate limit says nothing about the player or the order.
        let is_about_the_request = (400..500).contains(&status) && ![408, 429].contains(&status);
        let is_a_no = self.is_a_no.filter(|_| is_about_the_request)?;
        Some(self.read_reply(body)).filter(|result| match result {
            Ok(value) => is_a_no(value),
            Err(failure) => matches!(failure, Failure::Denied(_)),
        })
    }
}

impl<T> fmt::Debug for Call<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.request.fmt(f)
    }
}

/// An HTTP request.
#[derive(Clone)]
pub struct Request {
    /// A short fixed name for spans and metrics, such as `login`.
    pub name: &'static str,
    /// How the parameters travel.
    pub method: Method,
    /// Where it goes.
    pub address: Address,
    /// The encoded parameters. They hold tokens and signatures: keep them out of logs.
    pub form: String,
}

impl Request {
    pub(crate) fn new(
        name: &'static str,
        method: Method,
        address: Address,
        params: &[(&str, &str)],
    ) -> Self {
        let pairs = params
            .iter()
            .map(|(name, value)| format!("{name}={}", url_encode(value.as_bytes())));
        Self {
            name,
            method,
            address,
            form: pairs.collect::<Vec<_>>().join("&"),
        }
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {:?}", self.method, self.address)
    }
}

/// How a [`Request`]'s parameters travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// In the query string.
    Get,
    /// As an `application/x-www-form-urlencoded` body.
    Post,
}

/// Where a [`Request`] goes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// The URL in the platform's document, with HTTPS where the platform is known to offer it.
    Documented(String),
    /// 4399 H5's session exchange, whose URL 4399 gives to each developer.
    LoginUrl,
    /// The order query of a game's own server.
    OrderQueryUrl,
}

/// Why a login, a checkout or a poll gave no result.
///
/// The text never repeats a platform's message, which may echo a token or a signature.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The caller's input is something that the platform would cut, refuse or misread.
    #[error("`{field}` {problem}")]
    Invalid {
        /// The field, such as `amount_fen` or `params.token`.
        field: String,
        /// The rule that it breaks.
        problem: String,
    },
    /// The platform said no.
    #[error(transparent)]
    Denied(#[from] Denial),
    /// The reply is none that the platform is documented to give.
    #[error("the platform's reply {0}")]
    Nonsense(String),
    /// The channel lacks the named setting.
    #[error("the channel has no `{0}`")]
    NotConfigured(&'static str),
}

impl Failure {
    pub(crate) fn invalid(field: &str, problem: impl Into<String>) -> Self {
        Self::Invalid {
            field: field.into(),
            problem: problem.into(),
        }
    }

    pub(crate) fn cannot_poll(platform: &str) -> Self {
        Self::invalid(
            "channel",
            format!("is on {platform}, which can't be polled"),
        )
    }

    pub(crate) fn nonsense(problem: impl Into<String>) -> Self {
        Self::Nonsense(problem.into())
    }
}

/// Reads a refusal as being about the `params` of a login or checkout.
impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Missing(field) => Self::invalid(&format!("params.{field}"), "is required"),
            Refusal::Malformed { field, expected } => {
                Self::invalid(&format!("params.{field}"), format!("must be {expected}"))
            }
            Refusal::NotConfigured(setting) => Self::NotConfigured(setting),
            Refusal::BadSignature => Denial::BadSignature.into(),
            Refusal::WrongApp(_) => Denial::WrongApp.into(),
            other => Self::invalid("params", format!("are refused: {other}")),
        }
    }
}

/// The ways in which a platform says no.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Denial {
    /// It does not accept the player's credentials, with its own code if it gave one.
    #[error("the platform refused{}", .0.map(|code| format!(" with code {code}")).unwrap_or_default())]
    Refused(Option<i64>),
    /// The credentials were good once. The player should log in again.
    #[error("the login has expired; log in again")]
    Expired,
    /// The credentials belong to another user than the one claimed.
    #[error("the credentials belong to another user")]
    WrongUser,
    /// The credentials are for another app.
    #[error("the credentials are for another app")]
    WrongApp,
    /// A signed launch URL does not verify.
    #[error("the signature does not verify")]
    BadSignature,
}
