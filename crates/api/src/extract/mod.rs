//! Takes requests apart. Whatever does not fit becomes a problem document that names the field.

mod body;
mod tenant;
mod url;
mod values;

pub use body::Body;
pub use tenant::Tenant;
pub use url::{Path, Query};
pub use values::{Id, Name, Number, PlatformParams, Player, ServerId};

/// The field that serde stumbled on, and the rule in words, without the value, which may be a token.
fn describe(error: &serde_path_to_error::Error<impl std::fmt::Display>) -> (String, String) {
    let message = error.inner().to_string();
    let message = message
        .rsplit_once(" at line ")
        .map_or(&*message, |(message, _)| message);
    let named = |prefix| Some(message.strip_prefix(prefix)?.trim_matches('`').to_owned());
    let path = error.path().to_string();
    if let Some(field) = named("missing field ") {
        (field, "is required".into())
    } else if let Some(field) = named("duplicate field ") {
        (field, "is given twice".into())
    } else if let Some((_, expected)) = message.rsplit_once(", expected ") {
        let verb = if message.starts_with("unknown field") {
            "is unknown; use"
        } else {
            "must be"
        };
        (path, format!("{verb} {expected}"))
    } else {
        (path, message.into())
    }
}
