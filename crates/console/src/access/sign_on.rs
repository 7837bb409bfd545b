//! The operator that a sign-on proxy, such as oauth2-proxy, names in a header.

use std::net::IpAddr;

use axum::http::HeaderMap;
use topup_config::{Console, Operator};

use crate::problem::{Problem, Result};

/// `None` if no trusted proxy names an operator. The proxy must be the connection's direct peer, since
/// `X-Forwarded-For` can be forged.
pub fn operator<'a>(
    console: &'a Console,
    peer: IpAddr,
    headers: &HeaderMap,
) -> Result<Option<(&'a String, &'a Operator)>> {
    let is_trusted =
        |_: &_| (console.trusted_proxies.iter()).any(|net| net.contains(&peer.to_canonical()));
    let Some(header) = console.operator_header.as_deref().filter(is_trusted) else {
        return Ok(None);
    };
    // A visitor could send this header too, and the proxy might append its own. All values are joined, so that two
    // names match no operator.
    let lines = headers.get_all(header).iter();
    let name =
        Vec::from_iter(lines.map(|line| String::from_utf8_lossy(line.as_bytes()))).join(", ");
    match console.operators.get_key_value(&name) {
        None if !name.is_empty() => Err(Problem::NotAnOperator(name)),
        found => Ok(found),
    }
}
