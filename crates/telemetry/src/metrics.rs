//! Every metric that topup exports.
//!
//! No label holds a player or anything else that grows with traffic. The label values listed here get their series at
//! zero from the start, because Prometheus's `increase()` misses the first count of a series that did not exist before.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use platform_core::{Platform, Refusal};
use prometheus::core::{Collector, MetricVec, MetricVecBuilder};
use prometheus::{
    Gauge, GaugeVec, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge,
    IntGaugeVec, Opts, Registry, TextEncoder,
};

/// The `Content-Type` of [`render`]'s text.
pub const CONTENT_TYPE: &str = prometheus::TEXT_FORMAT;

/// A label's name, and the values that are known in advance.
type Label<'a> = (&'a str, &'a [&'a str]);

static PLATFORMS: LazyLock<[&str; Platform::ALL.len()]> =
    LazyLock::new(|| Platform::ALL.map(Platform::name));
const CALLBACK_OUTCOMES: [&str; 3] = ["accepted", "refused", "try_again"];
const VIA: Label = ("via", &["nats", "webhook"]);

/// Includes the platforms' two deadlines, 2 s and 5 s, and a bucket just above the time at which ingress gives up
/// before each.
const REPLY_BUCKETS: &[f64] = &[
    0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 4.0, 5.0,
];
const LAG_BUCKETS: &[f64] = &[
    0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, 300.0, 3600.0,
];

fn platform() -> Label<'static> {
    ("platform", &*PLATFORMS)
}

macro_rules! catalogue {
    ($($metric:ident: $kind:ty = $make:ident($name:literal, $help:literal $(, $more:expr)*);)*) => {
        $(
            #[doc = $help]
            pub static $metric: LazyLock<$kind> =
                LazyLock::new(|| register($make($name, $help $(, $more)*)));
        )*

        fn register_all() {
            $(LazyLock::force(&$metric);)*
        }
    };
}

catalogue! {
    SERVICE_RUNNING: IntGaugeVec = counts("topup_service_running",
        "Whether this process runs a service.", &[("service", &[])]);
    REFUSALS: IntCounterVec = counters("topup_refusals_total",
        "Requests that ingress turned away, by cause.", &[platform(), ("cause", &Refusal::CAUSES)]);
    REFUSALS_NOT_KEPT: IntCounter = counter("topup_refusals_not_kept_total",
        "Refused callbacks that can't be checked again, because of a flood or an outage.");
    REPLY_SECONDS: HistogramVec = histograms("topup_callback_reply_seconds",
        "Time to answer a callback.", REPLY_BUCKETS, &[platform()]);
    LATE_REPLIES: IntCounterVec = counters("topup_late_replies_total",
        "Callbacks answered after the platform's deadline.", &[platform()]);
    DIRECT_SETTLING: IntGauge = count("topup_direct_settling",
        "1 while ingress settles in the database because NATS is down.");
    INBOX_DEPTH: IntGauge = count("topup_inbox_depth",
        "Inbox messages, each a group of callbacks, that are not settled yet.");
    INBOX_AGE_SECONDS: Gauge = gauge("topup_inbox_age_seconds",
        "Age of the oldest inbox message that is not settled yet.");
    DEFERRED_AGE_SECONDS: Gauge = gauge("topup_deferred_age_seconds",
        "Age of the oldest notice that waits in the database to be tried again.");
    SETTLED: IntCounterVec = counters("topup_settled_total",
        "Notices settled, by outcome.",
        &[("outcome", &["granted", "duplicate", "unpaid", "held", "conflict", "parked", "refunded"])]);
    DENIALS: IntCounterVec = counters("topup_order_query_denials_total",
        "Order queries answered -1, which may refund the player.", &[("cause", &["no_such_order", "rejected"])]);
    SETTLE_ERRORS: IntCounter = counter("topup_settle_errors_total",
        "Settle transactions that failed.");
    PARKED: IntCounter = counter("topup_parked_total",
        "Messages set aside because they can't be settled.");
    GRANT_SECONDS: Histogram = histogram("topup_grant_seconds",
        "Time from a notice's arrival to its grant.", LAG_BUCKETS);
    EVENTS_PUBLISHED: IntCounter = counter("topup_events_published_total",
        "Events published to NATS.");
    DELIVERY_LAG_SECONDS: HistogramVec = histograms("topup_delivery_lag_seconds",
        "Time from a grant to the delivery of its event.", LAG_BUCKETS, &[VIA]);
    UNDELIVERED_AGE_SECONDS: GaugeVec = gauges("topup_undelivered_age_seconds",
        "Age of the oldest event that is not delivered yet.", &[VIA]);
    WEBHOOK_ATTEMPTS: IntCounterVec = counters("topup_webhook_attempts_total",
        "Webhook requests, by outcome.", &[("outcome", &["delivered", "retry", "failed"])]);
    HELD_PAYMENTS: IntGauge = count("topup_held_payments",
        "Payments that wait for an operator.");
    OPEN_FINDINGS: IntGaugeVec = counts("topup_open_findings",
        "Findings that are not resolved, by kind.", &[("kind", &[])]);
    GAME_OPEN_FINDINGS: GaugeVec = gauges("topup_game_open_findings",
        "Findings that are not resolved, for the games that have any.", &[("game", &[]), ("kind", &[])]);
    GAME_UNDELIVERED_AGE_SECONDS: GaugeVec = gauges("topup_game_undelivered_age_seconds",
        "Age of the oldest event that is not delivered yet, for the games that are behind.", &[("game", &[]), ("via", &[])]);
    STRAY_REQUESTS: IntCounter = counter("topup_stray_requests_total",
        "Requests to unknown paths that have no signature, and so are no callbacks.");
    RECOVERED_PAYMENTS: IntCounterVec = counters("topup_recovered_payments_total",
        "Payments found by polling, whose callback had not arrived.", &[platform()]);
    PLATFORM_CALLS: IntCounterVec = counters("topup_platform_calls_total",
        "Calls to platforms, by outcome.", &[platform(), ("call", &[]), ("outcome", &[])]);
    CONFIG_RELOAD_OK: IntGauge = count("topup_config_reload_ok",
        "0 while the configuration on disk is bad and the last good one is in use.");
    CONFIG_RELOAD_FAILURES: IntCounter = counter("topup_config_reload_failures_total",
        "Reloads of the configuration that failed.");
    CONFIG_BAD_FILES: IntGaugeVec = counts("topup_config_bad_files",
        "1 for each game's file that is being refused.", &[("file", &[""])]);
    NATS_REPLICA_UP: IntGaugeVec = counts("topup_nats_replica_up",
        "Whether a NATS server's copy of a stream leads, or answers its leader.", &[("stream", &[]), ("server", &[])]);
    STORE_UP: IntGaugeVec = counts("topup_store_up",
        "Whether this process reaches a store. Absent for a store that it does not use.",
        &[("store", &[])]);
    HTTP_REQUESTS: IntCounterVec = counters("topup_http_requests_total",
        "HTTP requests answered.", &[("service", &[]), ("status", &[])]);
    HTTP_REJECTED: IntCounterVec = counters("topup_http_rejected_total",
        "Requests and connections turned away at a limit.",
        &[("limit", &["url", "headers", "body", "timeout", "connections"])]);
}

/// Only ingress exports this, from its start, so an alert can tell from its absence that no ingress runs.
pub static CALLBACKS: LazyLock<IntCounterVec> = LazyLock::new(|| {
    register(counters(
        "topup_callbacks_total",
        "Callbacks answered, by what the platform was told.",
        &[platform(), ("outcome", &CALLBACK_OUTCOMES)],
    ))
});

static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::new);

/// Starts the series of a platform that the configuration names. Those of [`Platform::ALL`] always exist.
pub fn expect_platform(name: &str) {
    if let Some(callbacks) = LazyLock::get(&CALLBACKS) {
        for outcome in CALLBACK_OUTCOMES {
            callbacks.with_label_values(&[name, outcome]);
        }
    }
    for cause in Refusal::CAUSES {
        REFUSALS.with_label_values(&[name, cause]);
    }
    REPLY_SECONDS.with_label_values(&[name]);
    LATE_REPLIES.with_label_values(&[name]);
    RECOVERED_PAYMENTS.with_label_values(&[name]);
}

/// A gauge by game and one more label. A series exists only while there is something to report.
pub struct ByGame {
    gauge: &'static GaugeVec,
    shown: BTreeMap<[String; 2], f64>,
}

impl ByGame {
    pub fn new(gauge: &'static GaugeVec) -> Self {
        let shown = BTreeMap::new();
        Self { gauge, shown }
    }

    /// Replaces the gauge's series with these. They are updated in place, because a scrape that missed a series would
    /// restart its alert.
    pub fn show(&mut self, series: impl IntoIterator<Item = ([String; 2], f64)>) {
        let before = std::mem::replace(&mut self.shown, series.into_iter().collect());
        for (labels, value) in &self.shown {
            self.gauge.with_label_values(labels).set(*value);
        }
        for gone in before.keys().filter(|old| !self.shown.contains_key(*old)) {
            let _ = self.gauge.remove_label_values(gone);
        }
    }
}

/// All metrics, in Prometheus' text format.
pub fn render() -> String {
    register_all();
    TextEncoder::new()
        .encode_to_string(&REGISTRY.gather())
        .unwrap_or_default()
}

#[expect(clippy::expect_used, reason = "a test renders the fixed catalogue")]
fn register<M: Collector + Clone + 'static>(metric: prometheus::Result<M>) -> M {
    metric
        .and_then(|metric| REGISTRY.register(Box::new(metric.clone())).map(|()| metric))
        .expect("metric names are valid and unique")
}

fn counter(name: &str, help: &str) -> prometheus::Result<IntCounter> {
    IntCounter::new(name, help)
}

fn count(name: &str, help: &str) -> prometheus::Result<IntGauge> {
    IntGauge::new(name, help)
}

fn gauge(name: &str, help: &str) -> prometheus::Result<Gauge> {
    Gauge::new(name, help)
}

fn histogram(name: &str, help: &str, buckets: &[f64]) -> prometheus::Result<Histogram> {
    Histogram::with_opts(HistogramOpts::new(name, help).buckets(buckets.to_vec()))
}

fn counters(name: &str, help: &str, labels: &[Label]) -> prometheus::Result<IntCounterVec> {
    family(labels, |by| IntCounterVec::new(Opts::new(name, help), by))
}

fn counts(name: &str, help: &str, labels: &[Label]) -> prometheus::Result<IntGaugeVec> {
    family(labels, |by| IntGaugeVec::new(Opts::new(name, help), by))
}

fn gauges(name: &str, help: &str, labels: &[Label]) -> prometheus::Result<GaugeVec> {
    family(labels, |by| GaugeVec::new(Opts::new(name, help), by))
}

fn histograms(
    name: &str,
    help: &str,
    buckets: &[f64],
    labels: &[Label],
) -> prometheus::Result<HistogramVec> {
    let options = HistogramOpts::new(name, help).buckets(buckets.to_vec());
    family(labels, |by| HistogramVec::new(options, by))
}

/// Makes a labelled metric, with a series for each combination of known values.
fn family<B: MetricVecBuilder>(
    labels: &[Label],
    new: impl FnOnce(&[&str]) -> prometheus::Result<MetricVec<B>>,
) -> prometheus::Result<MetricVec<B>> {
    let names: Vec<&str> = labels.iter().map(|(name, _)| *name).collect();
    let family = new(&names)?;
    let mut combinations = vec![Vec::new()];
    for (_, values) in labels {
        combinations = combinations
            .iter()
            .flat_map(|start| {
                values
                    .iter()
                    .map(move |next| [start, &[*next][..]].concat())
            })
            .collect();
    }
    for values in combinations {
        family.get_metric_with_label_values(&values)?;
    }
    Ok(family)
}

#[cfg(test)]
mod tests {
    #[test]
    fn known_series_exist_before_their_first_count() {
        assert!(!super::render().contains("topup_callbacks_total"));
        std::sync::LazyLock::force(&super::CALLBACKS);
        let text = super::render();
        assert!(text.contains(r#"topup_callbacks_total{outcome="refused",platform="junhai"} 0"#));
        assert!(text.contains("topup_parked_total 0"));
    }
}
