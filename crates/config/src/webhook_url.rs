//! A webhook's URL, which may have a place for the server id.

use url::Url;

use crate::error::Result;
use crate::read::Entry;

const PLACE: &str = "{server_id}";

#[derive(Clone, Debug)]
pub enum WebhookUrl {
    Fixed(Url),
    /// Text with `{server_id}` in it.
    ByServer(String),
}

impl WebhookUrl {
    /// The URL for a server. `None` unless the id has only letters, digits and hyphens: a player can choose the id, and
    /// a `.`, `/` or `@` in it could lead to another host.
    pub(crate) fn of_server(&self, server_id: &str) -> Option<Url> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
        match self {
            Self::Fixed(url) => Some(url.clone()),
            Self::ByServer(_) if server_id.is_empty() || !server_id.bytes().all(is_plain) => None,
            Self::ByServer(text) => Url::parse(&text.replace(PLACE, server_id)).ok(),
        }
    }

    /// A brace outside `{server_id}` is probably a typo. It is an error only if `is_strict`, and otherwise a warning,
    /// since older releases accepted it.
    pub(crate) fn read(entry: &Entry, is_strict: bool) -> Result<Self> {
        let text = entry.text().unwrap_or_default();
        if text.replace(PLACE, "").contains(['{', '}']) {
            let problem = format!("has a brace, but only {PLACE} is filled in");
            match is_strict {
                true => return Err(entry.error(problem)),
                false => entry.warn(problem),
            }
        }
        let by_server = Self::ByServer(text.clone());
        let samples = ["1", "2"].map(|id| by_server.of_server(id));
        match samples {
            [Some(one), Some(other)]
                if one != other && matches!(one.scheme(), "http" | "https") =>
            {
                if site(&one) != site(&other) {
                    entry.warn(format!(
                        "lets a player who chooses {PLACE} choose whose host is called; \
                         keep it to a subdomain or the path, or list the URLs in `servers`"
                    ));
                }
                Ok(by_server)
            }
            _ => entry.url().map(Self::Fixed),
        }
    }
}

/// The last two labels of the host.
fn site(url: &Url) -> Vec<&str> {
    (url.host_str().unwrap_or_default().rsplit('.').take(2)).collect()
}
