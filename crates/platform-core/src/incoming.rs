//! A callback as a whole HTTP request, what it turns out to say, and the HTTP response to it.

use std::borrow::Cow;
use std::fmt;

use crate::{Fen, Notice, Params, Refusal, Reply, query_of};

/// A request from a platform, as it arrived.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Callback {
    /// `GET` or `POST`.
    pub method: String,
    /// The path, still encoded.
    pub path: String,
    /// The query, still encoded and without its `?`.
    pub query: Vec<u8>,
    /// Names, in any letter case, and values.
    pub headers: Vec<(String, Vec<u8>)>,
    /// The body.
    pub body: Vec<u8>,
}

impl Callback {
    /// A `GET` with this query.
    pub fn from_query(query: impl Into<Vec<u8>>) -> Self {
        Self {
            method: "GET".into(),
            query: query.into(),
            ..Self::default()
        }
    }

    /// Reads what a person pasted: a whole HTTP request, a JSON or XML body, or anything that
    /// [`query_of`] takes.
    ///
    /// ```
    /// use platform_core::Callback;
    ///
    /// let callback = Callback::from_pasted(b"POST /pay?a=1\nX-Sign: 0f\n\n{\"b\":2}");
    /// assert_eq!((&callback.query[..], &callback.body[..]), (&b"a=1"[..], &b"{\"b\":2}"[..]));
    /// assert_eq!(callback.headers, [("X-Sign".to_owned(), b"0f".to_vec())]);
    /// ```
    pub fn from_pasted(pasted: &[u8]) -> Self {
        let pasted = unquoted(pasted.trim_ascii());
        if pasted.starts_with(b"{") || pasted.starts_with(b"<") {
            return Self {
                method: "POST".into(),
                body: pasted.to_vec(),
                ..Self::default()
            };
        }
        let (first, mut rest) = split_line(pasted);
        let (method, target) = match (first.strip_prefix(b"GET "), first.strip_prefix(b"POST ")) {
            (Some(target), _) => ("GET", target),
            (_, Some(target)) => ("POST", target),
            _ => {
                return Self {
                    path: path_of(pasted),
                    ..Self::from_query(query_in(pasted))
                };
            }
        };
        let mut headers = Vec::new();
        while !rest.is_empty() {
            let (line, after) = split_line(rest);
            rest = after;
            let Some(colon) = line.iter().position(|&byte| byte == b':') else {
                break;
            };
            let name = String::from_utf8_lossy(line[..colon].trim_ascii());
            headers.push((name.into(), line[colon + 1..].trim_ascii().to_vec()));
        }
        Self {
            method: method.into(),
            path: path_of(target),
            query: query_in(target).to_vec(),
            headers,
            body: rest.to_vec(),
        }
    }

    /// The query, followed by the body as if it were a form.
    pub fn form(&self) -> Cow<'_, [u8]> {
        match (&self.query[..], &self.body[..]) {
            (only, []) | ([], only) => only.into(),
            (query, body) => [query, b"&", body].concat().into(),
        }
    }

    pub(crate) fn params(&self) -> Result<Params, Refusal> {
        Params::parse(&self.form())
    }
}

fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    match text.iter().position(|&byte| byte == b'\n') {
        Some(end) => (text[..end].trim_ascii_end(), &text[end + 1..]),
        None => (text, &[]),
    }
}

/// The query in `pasted`. A URL without a `?` has none, and text that is not a URL is taken to be a query.
fn query_in(pasted: &[u8]) -> &[u8] {
    match path_of(pasted).is_empty() || pasted.contains(&b'?') {
        true => query_of(pasted),
        false => &[],
    }
}

/// The path of a URL or a request target, or `""` if it is neither.
fn path_of(url: &[u8]) -> String {
    let url = String::from_utf8_lossy(url);
    let url = url.split(['?', '#', ' ']).next().unwrap_or_default();
    match url.strip_prefix("https://").or(url.strip_prefix("http://")) {
        Some(rest) => rest.find('/').map_or("/", |start| &rest[start..]).into(),
        None if url.starts_with('/') => url.into(),
        None => String::new(),
    }
}

/// Without the quotes that a log, a shell or a chat has put around it.
fn unquoted(pasted: &[u8]) -> &[u8] {
    let pairs = [
        ("\"", "\""),
        ("'", "'"),
        ("`", "`"),
        ("“", "”"),
        ("‘", "’"),
        ("「", "」"),
        ("<http", ">"),
    ];
    let inside = |(open, close): (&str, &str)| {
        let rest = pasted.strip_suffix(close.as_bytes())?;
        // Angle brackets are quotes only around a URL: anything else in them is XML.
        let mark = open.trim_end_matches("http").len();
        rest.starts_with(open.as_bytes()).then(|| &rest[mark..])
    };
    pairs
        .into_iter()
        .find_map(inside)
        .map_or(pasted, <[u8]>::trim_ascii)
}

/// Leaves out what may hold a signature.
impl fmt::Debug for Callback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.method, self.path)
    }
}

/// What a callback says, once its signature has verified.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(
    clippy::large_enum_variant,
    reason = "nearly every callback is a payment, and a box would allocate for each"
)]
pub enum Verified {
    /// It is about a payment. Store the report, then answer.
    Payment(Report),
    /// It is about something else, such as a check of the address. Just send this.
    Other(Response),
}

/// A [`Notice`], with what only some platforms tell.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The payment. Its payer is `""` if the platform names none.
    pub notice: Notice,
    /// Set if money went back to the player. The notice is then not `paid`.
    pub refund: Option<Refund>,
    /// Whether no real money moved.
    pub test: bool,
    /// The money that the player paid, without any coupon. The notice's `amount` is this, or this
    /// plus the notice's `coupon`.
    pub cash: Fen,
    /// The platform's id of the product, or `""`. Up to 255 characters, and perhaps unsigned.
    pub product_id: String,
    /// The value that the platform carries for the game, or `""`. Up to 1,024 characters, and
    /// perhaps unsigned. A player may have put anything here.
    pub passthrough: String,
    /// When the platform says that it was paid, in Unix milliseconds. Perhaps unsigned.
    pub paid_at_ms: Option<i64>,
    /// Set if the player may have paid, but a person should decide. The notice is then not `paid`.
    pub suspicion: Option<Suspicion>,
    /// What the amount in `refund` stands for.
    pub refund_sum: RefundSum,
}

/// Why a signed notice can be taken neither as paid nor as unpaid. Each names the field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Suspicion {
    /// The recipe does not list the status, perhaps because it misspells it.
    #[error("`{0}` has a status that the recipe may have misspelt")]
    UnknownStatus(&'static str),
    /// It is paid, but in another currency, say, or at a price that is not on the list.
    #[error("`{0}` is not what the recipe requires")]
    Unexpected(&'static str),
    /// It is paid, but a field suggests a test payment.
    #[error("`{0}` may mark a test in a way that the recipe does not know")]
    MaybeTest(&'static str),
}

/// How a platform counts when it refunds a payment in parts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum RefundSum {
    /// The amount includes earlier refunds.
    #[default]
    SoFar,
    /// The amount is that of one refund, which has this id. Add up those with different ids.
    Part(String),
    /// The amount is taken to include earlier refunds, but the recipe does not vouch for that.
    Unstated,
}

impl Report {
    /// Turns a suspicious report of a paid notice into a refusal. Such a report has `paid` unset, so a caller that
    /// ignores `suspicion` would acknowledge real money as unpaid.
    pub(crate) fn beyond_doubt(self) -> Result<Self, Refusal> {
        let (field, expected) = match self.suspicion {
            None | Some(Suspicion::UnknownStatus(_)) => return Ok(self),
            Some(Suspicion::Unexpected(field)) => (field, "what the recipe requires"),
            Some(Suspicion::MaybeTest(field)) => {
                (field, "a value that the recipe has under `test` or `live`")
            }
        };
        Err(Refusal::Malformed { field, expected })
    }
}

/// Takes the notice's whole amount as cash.
impl From<Notice> for Report {
    fn from(notice: Notice) -> Self {
        Self {
            cash: notice.amount,
            notice,
            refund: None,
            test: false,
            product_id: String::new(),
            passthrough: String::new(),
            paid_at_ms: None,
            suspicion: None,
            refund_sum: RefundSum::SoFar,
        }
    }
}

/// How much of a payment went back to the player.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refund {
    /// All of it.
    Whole,
    /// This much, earlier refunds of the payment included unless [`Report::refund_sum`] says otherwise. It is above zero.
    Total(Fen),
}

/// A [`Reply`] with its HTTP status.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response {
    /// The HTTP status.
    pub status: u16,
    /// The body and its type.
    pub reply: Reply,
}

impl From<Reply> for Response {
    fn from(reply: Reply) -> Self {
        Self { status: 200, reply }
    }
}
