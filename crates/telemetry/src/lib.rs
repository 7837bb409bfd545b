//! Logs, traces and metrics, set up once for each process by [`init`].
//!
//! Spans are exported only when an OTLP endpoint is configured. Without one they cost a slot in the
//! registry, and get ids only when [`trace::traceparent`] or a log line asks for them.

mod export;
mod filter;
mod ids;
mod log;
pub mod metrics;
pub mod trace;

use tracing_subscriber::layer::SubscriberExt;

use crate::export::Export;
use crate::filter::Filter;
use crate::log::{Format, LogLayer};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{variable}: {problem}")]
    Setting {
        variable: &'static str,
        problem: String,
    },
    #[error("telemetry is already set up in this process")]
    AlreadyInitialised,
}

/// Sends the last spans when dropped. Keep it until the process is about to exit.
#[must_use = "spans are exported only while the guard lives"]
pub struct Guard {
    _export: Option<Export>,
}

/// Starts logging to stderr and, if the `OTEL_*` variables ask for it, exporting spans as `service`.
pub fn init(service: &'static str) -> Result<Guard, Error> {
    // Fails only if a provider is installed already, which serves as well.
    #[allow(
        deprecated,
        reason = "ring builds with only a C compiler; it lacks post-quantum key exchange"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();

    let filter = Filter::parse(variable("TOPUP_LOG").as_deref().unwrap_or("info"))?;
    let format = Format::choose(variable("TOPUP_LOG_FORMAT").as_deref())?;
    let mut warnings = Vec::new();
    let export = Export::from_env(service, &mut warnings);
    let logging = tracing_subscriber::registry()
        .with(filter)
        .with(LogLayer::new(service, format, std::io::stderr));
    match &export {
        Some(export) => tracing::subscriber::set_global_default(logging.with(export.layer())),
        None => tracing::subscriber::set_global_default(logging),
    }
    .map_err(|_| Error::AlreadyInitialised)?;
    trace::set_exporting(export.is_some());
    for warning in warnings {
        tracing::warn!("{warning}");
    }
    Ok(Guard { _export: export })
}

/// An empty variable counts as unset, as OpenTelemetry specifies.
fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
