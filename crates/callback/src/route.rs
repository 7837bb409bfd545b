//! What a request is addressed to. People type these URLs into back offices, so stray slashes and spaces are forgiven.

use percent_encoding::percent_decode;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endpoint {
    Callback,
    OrderQuery,
}

impl Endpoint {
    pub fn pattern(self) -> &'static str {
        match self {
            Self::Callback => "/callback/{game}/{channel}",
            Self::OrderQuery => "/order-query/{game}/{channel}",
        }
    }
}

/// What a request's path names. The game and the channel may not exist.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub endpoint: Endpoint,
    pub game: String,
    pub channel: String,
}

impl Route {
    pub fn of(path: &[u8]) -> Option<Self> {
        let decode = |segment| {
            percent_decode(segment)
                .decode_utf8_lossy()
                .trim()
                .to_owned()
        };
        let mut segments = path
            .split(|byte| *byte == b'/')
            .map(decode)
            .filter(|segment| !segment.is_empty() && segment != ".");
        // A client that takes us for a proxy sends the scheme and the host first.
        let scheme_and_host = if path.starts_with(b"/") { 0 } else { 2 };
        let endpoint = match segments.nth(scheme_and_host)?.as_str() {
            "callback" => Endpoint::Callback,
            "order-query" => Endpoint::OrderQuery,
            _ => return None,
        };
        let (game, channel) = (segments.next()?, segments.next()?);
        segments.next().is_none().then_some(Self {
            endpoint,
            game,
            channel,
        })
    }
}
