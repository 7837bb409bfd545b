//! Decides which spans and log lines exist.

use tracing::level_filters::LevelFilter;
use tracing::subscriber::Interest;
use tracing::{Level, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::Context;

use crate::Error;

/// Only topup's own crates may log, whatever `TOPUP_LOG` says. Libraries would log SQL text, URLs and connection
/// strings.
const OWN_TARGETS: [&str; 2] = ["topup", "platform_"];

/// `TOPUP_LOG`, applied so that a quiet log does not also switch tracing off.
pub(crate) struct Filter(Targets);

impl Filter {
    /// Reads a list like `warn,topup_worker=debug`.
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        let mut targets = Targets::new().with_default(Level::INFO);
        for directive in text.split(',').map(str::trim).filter(|d| !d.is_empty()) {
            let level = |name: &str| {
                name.parse::<LevelFilter>().map_err(|_| Error::Setting {
                    variable: "TOPUP_LOG",
                    problem: format!(
                        "`{name}` is not a level; use off, error, warn, info, debug or trace, \
                         as in `warn,topup_worker=debug`"
                    ),
                })
            };
            targets = match directive.split_once('=') {
                Some((target, name)) => targets.with_target(target, level(name)?),
                None => targets.with_default(level(directive)?),
            };
        }
        Ok(Self(targets))
    }

    fn allows(&self, metadata: &Metadata<'_>) -> bool {
        let (target, level) = (metadata.target(), metadata.level());
        let is_traced = metadata.is_span() && *level <= Level::INFO;
        OWN_TARGETS.iter().any(|own| target.starts_with(own))
            && (is_traced || self.0.would_enable(target, level))
    }
}

impl<S: Subscriber> Layer<S> for Filter {
    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        if self.allows(metadata) {
            Interest::always()
        } else {
            Interest::never()
        }
    }

    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        self.allows(metadata)
    }
}
