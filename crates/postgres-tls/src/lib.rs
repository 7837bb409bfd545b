//! TLS to PostgreSQL by libpq's rules, so that a URL which works for `psql` works for topup.
//!
//! sqlx's own TLS follows the rules of the web, and can't be configured otherwise. It refuses the certificates that the
//! PostgreSQL manual's commands make, and it trusts every public authority as well as the one in `sslrootcert`. So sqlx
//! connects without TLS to a [`Tunnel`] inside this process, and the tunnel makes the real connection.

mod bypass;
mod certificate;
mod dial;
mod settings;
mod tunnel;
mod verify;
mod wire;

pub use bypass::Bypass;
pub use settings::{Mode, Protection, Settings};
pub use tunnel::{REFUSED, Tunnel};
