//! The W3C identity of a span, whether or not spans are exported.

use opentelemetry::trace::{SpanContext, TraceContextExt, TraceState};
use tracing::{Dispatch, span};
use tracing_subscriber::Registry;
use tracing_subscriber::registry::LookupSpan;

/// The length of `tracestate` that W3C asks every system to carry. It is stored with each event, so no more is kept.
const MAX_STATE_BYTES: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ids {
    pub(crate) trace: u128,
    pub(crate) span: u64,
    pub(crate) sampled: bool,
    pub(crate) state: TraceState,
}

impl Ids {
    pub(crate) fn random() -> Self {
        Self {
            trace: rand::random::<u128>().max(1),
            span: rand::random::<u64>().max(1),
            sampled: false,
            state: TraceState::NONE,
        }
    }

    pub(crate) fn parse(context: &str) -> Option<Self> {
        let (traceparent, tracestate) = context.split_once(' ').unwrap_or((context, ""));
        let mut parts = traceparent.split('-');
        let mut field = |digits: usize| {
            let part = parts.next().filter(|part| part.len() == digits)?;
            let is_hex = part.bytes().all(|b| matches!(b, b'0'..=b'9' | b'a'..=b'f'));
            u128::from_str_radix(part, 16).ok().filter(|_| is_hex)
        };
        let (version, trace, span, flags) = (field(2)?, field(32)?, field(16)?, field(2)?);
        let is_known_form = version != 0xff && (version != 0 || parts.next().is_none());
        (is_known_form && trace != 0 && span != 0).then_some(Self {
            trace,
            span: u64::try_from(span).ok()?,
            sampled: flags & 1 == 1,
            state: parse_state(tracestate),
        })
    }

    pub(crate) fn traceparent(&self) -> String {
        let flags = u8::from(self.sampled);
        let mut context = format!("00-{:032x}-{:016x}-0{flags}", self.trace, self.span);
        let state = self.state.header();
        if !state.is_empty() {
            context.extend([" ", &state]);
        }
        context
    }

    pub(crate) fn remote_context(self) -> SpanContext {
        let flags = opentelemetry::TraceFlags::default().with_sampled(self.sampled);
        SpanContext::new(self.trace.into(), self.span.into(), flags, true, self.state)
    }

    pub(crate) fn of(span: &span::Id, dispatch: &Dispatch) -> Option<Self> {
        Self::exported(span, dispatch).or_else(|| Self::local(span, dispatch))
    }

    fn exported(span: &span::Id, dispatch: &Dispatch) -> Option<Self> {
        let context = tracing_opentelemetry::get_otel_context(span, dispatch)?;
        let span = context.span();
        let ids = span.span_context();
        ids.is_valid().then(|| Self {
            trace: u128::from_be_bytes(ids.trace_id().to_bytes()),
            span: u64::from_be_bytes(ids.span_id().to_bytes()),
            sampled: ids.is_sampled(),
            state: ids.trace_state().clone(),
        })
    }

    /// With no exporter, a span shares the ids of the nearest ancestor that has some, and the
    /// root gets them on first use.
    fn local(span: &span::Id, dispatch: &Dispatch) -> Option<Self> {
        let mut span = dispatch.downcast_ref::<Registry>()?.span(span)?;
        loop {
            let mut extensions = span.extensions_mut();
            if let Some(ids) = extensions.get_mut::<Self>() {
                return Some(ids.clone());
            }
            let Some(parent) = span.parent() else {
                let ids = Self::random();
                extensions.insert(ids.clone());
                return Some(ids);
            };
            drop(extensions);
            span = parent;
        }
    }

    pub(crate) fn assign_locally(self, span: &span::Id, dispatch: &Dispatch) {
        let registry = dispatch.downcast_ref::<Registry>();
        if let Some(span) = registry.and_then(|registry| registry.span(span)) {
            span.extensions_mut().replace(self);
        }
    }
}

/// A malformed state is dropped, and a long one loses whole entries from its end.
fn parse_state(tracestate: &str) -> TraceState {
    let is_printable = |byte: u8| byte.is_ascii_graphic() || byte == b' ';
    let tracestate = tracestate.replace('\t', " ");
    if tracestate.is_empty() || !tracestate.bytes().all(is_printable) {
        return TraceState::NONE;
    }
    let end = match tracestate.get(..=MAX_STATE_BYTES) {
        Some(start) => start.rfind(',').unwrap_or(0),
        None => tracestate.len(),
    };
    tracestate[..end].parse().unwrap_or(TraceState::NONE)
}
