//! Carries a trace across queues, tables and processes as a W3C `traceparent`.
//!
//! If the trace has a `tracestate`, it is appended to the same text after a space. [`headers`] separates the two again.

use std::sync::atomic::{AtomicBool, Ordering};

use opentelemetry::trace::TraceContextExt;
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

use crate::ids::Ids;

static EXPORTING: AtomicBool = AtomicBool::new(false);

pub(crate) fn set_exporting(exporting: bool) {
    EXPORTING.store(exporting, Ordering::Relaxed);
}

/// Whether this process exports spans. A hot path can skip work that only a trace viewer would show.
pub fn is_exporting() -> bool {
    EXPORTING.load(Ordering::Relaxed)
}

/// The span's `traceparent`. It is always valid: with no exporter, its trace id only serves to connect log lines.
pub fn traceparent(span: &Span) -> String {
    let ids = span.with_subscriber(|(id, dispatch)| Ids::of(id, dispatch));
    ids.flatten().unwrap_or_else(Ids::random).traceparent()
}

/// Makes `span` a child of `traceparent`, unless that is malformed.
///
/// Call this straight after creating the span. Its ids can't change once it has a child or a log line, or
/// [`traceparent`] has been called on it.
pub fn continue_trace(span: &Span, traceparent: &str) {
    let Some(parent) = Ids::parse(traceparent) else {
        return;
    };
    if is_exporting() {
        let context = opentelemetry::Context::new();
        // Fails only for a span that is disabled or already has its ids.
        let _ = span.set_parent(context.with_remote_span_context(parent.remote_context()));
    } else {
        span.with_subscriber(|(id, dispatch)| parent.assign_locally(id, dispatch));
    }
}

/// The headers that pass a trace on to someone else. None if the stored text is malformed.
pub fn headers(traceparent: &str) -> impl Iterator<Item = (&'static str, String)> {
    let checked = Ids::parse(traceparent).map(|ids| ids.traceparent());
    let values = checked.iter().flat_map(|text| text.splitn(2, ' '));
    let values: Vec<_> = values.map(str::to_owned).collect();
    ["traceparent", "tracestate"].into_iter().zip(values)
}

/// Converts a count for use as a span's attribute. It must be signed, since the exporter turns unsigned numbers into
/// text.
pub fn count(count: usize) -> i64 {
    count.try_into().unwrap_or(i64::MAX)
}

/// Links `span` to a span of another trace, such as the batch that carried it.
pub fn link(span: &Span, to: &Span) {
    if is_exporting() {
        span.add_link(to.context().span().span_context().clone());
    }
}

/// Links `span` to a span that has ended, by its ids, unless they are malformed.
pub fn link_by_ids(span: &Span, trace_id: &str, span_id: &str) {
    if is_exporting()
        && let Some(ids) = Ids::parse(&format!("00-{trace_id}-{span_id}-01"))
    {
        span.add_link(ids.remote_context());
    }
}

/// Adds an attribute to the current span, which need not have declared it.
pub fn annotate(key: &'static str, value: &str) {
    if is_exporting() {
        Span::current().set_attribute(key, value.to_owned());
    }
}

pub fn is_sampled(traceparent: &str) -> bool {
    Ids::parse(traceparent).is_some_and(|ids| ids.sampled)
}

/// The 32 hex digits of the trace id, or `""` if `traceparent` is malformed.
pub fn trace_id(traceparent: &str) -> &str {
    Ids::parse(traceparent)
        .and(traceparent.get(3..35))
        .unwrap_or_default()
}

/// The 16 hex digits of the span id, or `""` if `traceparent` is malformed.
pub fn span_id(traceparent: &str) -> &str {
    Ids::parse(traceparent)
        .and(traceparent.get(36..52))
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARENT: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";

    #[test]
    fn a_traceparent_is_valid_with_no_subscriber() {
        let made = traceparent(&Span::none());
        assert_eq!(trace_id(&made).len(), 32);
        assert!(!is_sampled(&made));
    }

    #[test]
    fn children_share_a_trace_with_no_exporter() {
        tracing::subscriber::with_default(tracing_subscriber::registry(), || {
            let root = tracing::info_span!("root");
            let child = tracing::info_span!(parent: &root, "child");
            assert_eq!(traceparent(&child), traceparent(&root));
            assert_ne!(traceparent(&tracing::info_span!("b")), traceparent(&root));
            continue_trace(&child, PARENT);
            assert_eq!(traceparent(&child), PARENT);
        });
    }

    #[test]
    fn a_tracestate_is_passed_on_only_if_it_is_well_formed_and_in_whole_entries() {
        let entry = format!("a={}", "x".repeat(250));
        let two = format!("{entry},b{entry}");
        for (state, passed_on) in [
            ("a=1 2,\tb@c=3", Some("a=1 2,b@c=3")),
            (&format!("{two},c{entry}"), Some(two.as_str())),
            ("a=1\r\nb: 2", None),
            ("a=充值", None),
            ("A=1", None),
            ("", None),
        ] {
            let headers: Vec<_> = headers(&format!("{PARENT} {state}")).collect();
            assert_eq!(headers[0], ("traceparent", PARENT.to_owned()));
            assert_eq!(headers.get(1).map(|(_, value)| value.as_str()), passed_on);
        }
    }

    #[test]
    fn malformed_traceparents_name_no_trace() {
        assert_eq!(trace_id(PARENT), "4bf92f3577b34da6a3ce929d0e0e4736");
        assert!(is_sampled(PARENT));
        for bad in [
            "",
            "充值",
            &PARENT.to_uppercase(),
            &PARENT.replace("00-4", "00-+"),
            &PARENT.replace("00-4", "ff-4"),
            &PARENT.replace("00f067aa0ba902b7", "0000000000000000"),
            &format!("{PARENT}-more"),
        ] {
            assert_eq!(trace_id(bad), "", "{bad}");
        }
    }
}
