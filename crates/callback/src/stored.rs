//! How a request is stored in the `refusals` table: `METHOD target`, a `name: value` line for each header, an empty
//! line, and the body. Stored rows must stay readable, so this format must never change.

use topup_ledger::RefusedCallback;

use crate::Received;

/// Headers that only say how the request travelled.
const NOT_KEPT: [&str; 9] = [
    "accept",
    "accept-encoding",
    "accept-language",
    "connection",
    "content-length",
    "cookie",
    "proxy-authorization",
    "traceparent",
    "tracestate",
];
/// Version 0.1.0 cut its text at this length.
const OLD_MAX_CHARS: usize = 4096;

impl Received {
    pub fn to_stored(&self) -> Vec<u8> {
        let mut stored = [self.method.as_bytes(), b" ", &self.target, b"\n"].concat();
        for (name, value) in &self.headers {
            if !NOT_KEPT.contains(&name.as_str()) {
                stored.extend([name.as_bytes(), b": ", value, b"\n"].concat());
            }
        }
        stored.push(b'\n');
        stored.extend(&self.body);
        stored
    }

    /// The request behind a refusal, unless too little of it was kept.
    pub fn from_stored(refusal: &RefusedCallback) -> Option<Self> {
        let Some(stored) = &refusal.request else {
            return Self::from_parameters(refusal);
        };
        let (head, body) = split_once(stored, b"\n\n")?;
        let mut lines = head.split(|byte| *byte == b'\n');
        let (method, target) = split_once(lines.next()?, b" ")?;
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let header = |line| split_once(line, b": ").map(|(name, value)| (text(name), value.into()));
        Some(Self {
            method: text(method),
            target: target.into(),
            headers: lines.map(header).collect::<Option<_>>()?,
            body: body.into(),
            address: refusal.address.parse().ok()?,
            received_at_ms: refusal.received_at,
        })
    }

    /// Version 0.1.0 kept only the parameters, with control characters escaped.
    fn from_parameters(refusal: &RefusedCallback) -> Option<Self> {
        let RefusedCallback {
            game, channel, raw, ..
        } = refusal;
        // The text may have been cut off. What is left might still verify while lacking an unsigned field, so it is not
        // used.
        if raw.len() >= OLD_MAX_CHARS {
            return None;
        }
        let (path, address) = (
            format!("/callback/{game}/{channel}"),
            refusal.address.parse().ok()?,
        );
        Some(Self::of_parameters(
            &path,
            raw,
            address,
            refusal.received_at,
        ))
    }
}

fn split_once<'a>(bytes: &'a [u8], mark: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = bytes
        .windows(mark.len())
        .position(|window| window == mark)?;
    Some((&bytes[..at], &bytes[at + mark.len()..]))
}
