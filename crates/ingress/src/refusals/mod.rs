//! Reports refused requests. All are counted in metrics, but since anyone can send one, only a limited number are
//! logged and stored.

mod budget;
mod recorder;

use std::sync::{Mutex, PoisonError};

use platform_core::{Platform, Refusal};
use topup_callback::{Cause, Endpoint, Received, Refused, Route};
use topup_config::Config;
use topup_ledger::{NewRefusal, Shelf};
use topup_telemetry::metrics;

use self::budget::Budgets;
use self::recorder::{Backlog, Recorder};

/// The `platform` of a request that names no channel.
const NO_PLATFORM: &str = "unknown";

/// Why a request was turned away.
pub(crate) struct Report {
    cause: &'static str,
    detail: String,
    /// The shelf to store the refusal on, if the request is a callback.
    shelf: Shelf,
}

impl Report {
    pub fn of(cause: Cause, detail: String) -> Self {
        let shelf = match cause {
            Cause::UnknownChannel | Cause::NotStored | Cause::BadGameFile => Shelf::Callbacks,
            _ => Shelf::Other,
        };
        Self {
            cause: cause.label(),
            detail,
            shelf,
        }
    }
}

impl From<Refused> for Report {
    fn from(refused: Refused) -> Self {
        let shelf = match refused.refusal {
            Refusal::AddressNotAllowed => Shelf::Outsiders,
            _ => Shelf::Callbacks,
        };
        Self {
            cause: refused.cause,
            detail: refused.detail,
            shelf,
        }
    }
}

pub(crate) struct Refusals {
    budgets: Mutex<Budgets>,
    backlog: Backlog,
}

pub(crate) fn channel() -> (Refusals, Recorder) {
    // Create each series at zero. Prometheus's `increase()` misses the first count of a series that did not exist
    // before.
    for platform in Platform::ALL
        .map(Platform::name)
        .into_iter()
        .chain([NO_PLATFORM])
    {
        for cause in Cause::ALL {
            metrics::REFUSALS.with_label_values(&[platform, cause.label()]);
        }
    }
    let (backlog, recorder) = recorder::channel();
    let budgets = Mutex::default();
    (Refusals { budgets, backlog }, recorder)
}

impl Refusals {
    pub fn report(&self, config: &Config, request: &Received, report: Report) {
        let route = Route::of(request.path());
        let route = route.as_ref();
        let exists = |game: &&String| config.game(game).is_some() || config.is_unreadable(game);
        let game = route.map(|route| &route.game).filter(exists);
        let channel = route.and_then(|route| Some(config.channel(&route.game, &route.channel)?.1));
        let platform = channel.map_or(NO_PLATFORM, |channel| channel.platform.name());
        let cause = report.cause;
        metrics::REFUSALS
            .with_label_values(&[platform, cause])
            .inc();

        let (shelf, detail) = match route.map(|route| route.endpoint) {
            Some(Endpoint::Callback) if request.has_parameters() => (report.shelf, report.detail),
            Some(Endpoint::OrderQuery) => (Shelf::Other, format!("order query: {}", report.detail)),
            _ => (Shelf::Other, report.detail),
        };
        let refusal = NewRefusal {
            game: game.cloned(),
            channel: channel.map(|channel| channel.name.clone()),
            shelf,
            cause,
            detail,
            raw: request.raw(),
            request: request.to_stored(),
            address: request.address.to_string(),
            received_at: request.received_at_ms,
        };
        let mut budgets = self.budgets.lock().unwrap_or_else(PoisonError::into_inner);
        let allowance = budgets.spend(&refusal);
        drop(budgets);

        if allowance.log {
            tracing::warn!(
                game = refusal.game,
                channel = refusal.channel,
                platform,
                cause,
                address = refusal.address,
                detail = refusal.detail,
                "refused a callback"
            );
        }
        if allowance.keep {
            self.backlog.push(refusal);
        } else {
            count_as_lost(&refusal);
        }
    }
}

fn count_as_lost(refusal: &NewRefusal) {
    if refusal.shelf != Shelf::Other {
        metrics::REFUSALS_NOT_KEPT.inc();
    }
}
