//! A PostgreSQL URL in `database.url`. The driver drops any parameter that it does not know, so a URL that asks for
//! TLS in other words would connect in plain text. Here each parameter is passed on, translated, warned of or refused.

use url::Url;

use crate::error::Result;
use crate::read::{Entry, closest};

/// What the driver reads, apart from `options[NAME]`.
#[rustfmt::skip]
const READ: &[&str] = &[
    "sslmode", "sslrootcert", "sslcert", "sslkey", "host", "hostaddr", "port", "dbname", "user", "password", "options",
    "application_name", "statement-cache-capacity", "ssl-mode", "ssl-root-cert", "ssl-ca", "ssl-cert", "ssl-key",
];

/// Tuning parameters of other clients. Ignoring one changes neither where a connection goes nor how it is protected.
#[rustfmt::skip]
const TUNING: &[&str] = &[
    "connect_timeout", "keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count", "tcp_user_timeout",
    "client_encoding", "fallback_application_name", "load_balance_hosts", "sslcompression", "sslsni", "sslnegotiation",
    "krbsrvname", "gsslib", "gssdelegation", "charset", "timezone", "TimeZone", "connection_limit", "pool_timeout",
    "pool_max_conns", "pool_min_conns", "pgbouncer",
];

/// Parameters that topup does not support. Each lists the values that are accepted anyway, because topup already
/// behaves that way.
const LACKED: &[(&str, &[&str])] = &[
    ("channel_binding", &["disable", "prefer"]),
    ("gssencmode", &["disable", "prefer"]),
    (
        "target_session_attrs",
        &["any", "read-write", "primary", "prefer-standby"],
    ),
    ("ssl_min_protocol_version", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("ssl_max_protocol_version", &["TLSv1.3"]),
    ("sslcertmode", &["allow"]),
    ("schema", &["public"]),
    ("currentSchema", &["public"]),
    ("sslcrl", &[]),
    ("sslcrldir", &[]),
    ("sslpassword", &[]),
    ("require_auth", &[]),
    ("requirepeer", &[]),
    ("passfile", &[]),
    ("service", &[]),
];

const ONE_HOST: &str = "names several hosts, and topup connects to one; give a name or a proxy that always leads to the primary";

/// The URL for the driver, with absolute paths.
pub(crate) fn read(entry: &Entry, text: &str) -> Result<String> {
    let address = text.split('?').next().unwrap_or_default();
    let after_user = address.rsplit_once('@').or(address.split_once("//"));
    let hosts = after_user.and_then(|(_, rest)| rest.split('/').next());
    if hosts.is_some_and(|hosts| hosts.contains(',')) {
        return Err(entry.error(ONE_HOST));
    }
    let mut url = Url::parse(text).map_err(|error| {
        entry.error(format!(
            "{error}; write postgres://USER:PASSWORD@HOST/DATABASE, \
             and percent-encode any / ? # or @ in the password"
        ))
    })?;
    let (mut kept, mut demands_tls) = (Vec::new(), false);
    for (name, value) in url.query_pairs().into_owned() {
        match (name.as_str(), value.as_str()) {
            ("host" | "hostaddr" | "port", list) if list.contains(',') => {
                return Err(entry.error(ONE_HOST));
            }
            // `system` is not a path: to libpq it means the system's certificate authorities.
            ("sslrootcert" | "sslcert" | "sslkey", path) if !matches!(path, "system" | "") => {
                let path = entry.document.folder.join(path);
                kept.push((name, path.to_string_lossy().into_owned()));
            }
            ("ssl" | "requiressl", "true" | "1") => demands_tls = true,
            ("ssl" | "requiressl", "false" | "0") => {}
            ("ssl" | "requiressl", _) => {
                return Err(entry.error(format!("`{name}` must be true or false; use `sslmode`")));
            }
            (known, _)
                if READ.contains(&known)
                    || (known.starts_with("options[") && known.ends_with(']')) =>
            {
                kept.push((name, value));
            }
            _ => check_dropped(entry, &name, &value)?,
        }
    }
    if demands_tls {
        match kept
            .iter()
            .rfind(|(name, _)| matches!(name.as_str(), "sslmode" | "ssl-mode"))
        {
            None => kept.push(("sslmode".into(), "require".into())),
            Some((_, mode)) if mode == "require" || mode.starts_with("verify-") => {}
            Some(_) => return Err(entry.error(
                "`ssl` or `requiressl` demands TLS, and `sslmode` does not; keep only `sslmode`",
            )),
        }
    }
    url.set_query(None);
    if !kept.is_empty() {
        url.query_pairs_mut().extend_pairs(kept);
    }
    Ok(url.into())
}

/// Fails unless this parameter can safely be ignored.
fn check_dropped(entry: &Entry, name: &str, value: &str) -> Result<()> {
    let problem = match LACKED.iter().find(|(lacked, _)| *lacked == name) {
        Some((_, met)) if value.is_empty() || met.contains(&value) => return Ok(()),
        Some(_) => format!(
            "topup can't do what `{name}` asks; remove it. To be sure of the server, use sslmode=verify-full"
        ),
        None if TUNING.contains(&name) => {
            entry.warn(format!("`{name}` has no effect in topup"));
            return Ok(());
        }
        // Text that does not look like a parameter may be a piece of the password, so the error does not quote it.
        None if value.is_empty()
            || !name
                .chars()
                .all(|c| c.is_ascii_alphabetic() || "_-".contains(c)) =>
        {
            "has an unknown parameter; remove it, or percent-encode any ? or & in the password"
                .to_owned()
        }
        None => match closest(name, READ) {
            Some(meant) => format!("unknown parameter `{name}`; did you mean `{meant}`?"),
            None => format!(
                "unknown parameter `{name}`; remove it, or write a server's setting as options[{name}]=VALUE"
            ),
        },
    };
    Err(entry.error(problem))
}
