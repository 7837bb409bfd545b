//! Spans, metrics and log lines for one batch. Each payment's span stays in its own trace and links to the batch's.

use sea_orm::ActiveEnum;
use topup_messages::PaymentNotice;
use topup_telemetry::{metrics, trace};
use tracing::{Span, field, info_span};

use crate::Outcome;
use crate::{Detail, LedgerError, Order, age};

pub(super) struct Report<'a> {
    notices: &'a [PaymentNotice],
    batch: Span,
    /// For each notice that is being traced, its span and that span's context.
    payments: Vec<Option<(Span, String)>>,
}

impl<'a> Report<'a> {
    pub fn begin(notices: &'a [PaymentNotice]) -> Self {
        let batch = info_span!(
            parent: None,
            "settle batch",
            messaging.batch.message_count = trace::count(notices.len()),
            otel.status_code = field::Empty,
        );
        let traced = |notice: &PaymentNotice| {
            trace::is_sampled(&notice.traceparent).then(|| {
                let span = payment_span(notice);
                trace::link(&span, &batch);
                let traceparent = trace::traceparent(&span);
                (span, traceparent)
            })
        };
        let payments = notices.iter().map(traced).collect();
        Self {
            notices,
            batch,
            payments,
        }
    }

    pub fn batch_span(&self) -> Span {
        self.batch.clone()
    }

    /// The trace context to store with the event of notice `index`.
    pub fn traceparent(&self, index: usize) -> &str {
        match &self.payments[index] {
            Some((_, traceparent)) => traceparent,
            None => &self.notices[index].traceparent,
        }
    }

    /// Records the order of notice `index` on that notice's span, and links the span to the checkout's.
    pub fn link_checkout<'o>(&self, index: usize, order: impl FnOnce() -> Option<&'o Order>) {
        if let Some((span, _)) = &self.payments[index]
            && let Some(order) = order()
        {
            span.record("topup.order_id", order.order_id.as_str());
            trace::link_by_ids(
                span,
                &order.trace_id,
                order.span_id.as_deref().unwrap_or_default(),
            );
        }
    }

    pub fn committed(self, outcomes: &[Outcome]) {
        for ((notice, traced), outcome) in self.notices.iter().zip(self.payments).zip(outcomes) {
            let name = outcome.to_value();
            metrics::SETTLED.with_label_values(&[&name]).inc();
            if let Some((span, _)) = &traced {
                span.record("topup.outcome", &name);
            }
            match outcome {
                Outcome::Granted => {
                    metrics::GRANT_SECONDS.observe(age(notice.received_at_ms).as_secs_f64())
                }
                Outcome::Held | Outcome::Conflict => {
                    let span = traced.map_or_else(|| payment_span(notice), |(span, _)| span);
                    let PaymentNotice {
                        game,
                        channel,
                        platform_order_id,
                        ..
                    } = notice;
                    span.in_scope(|| {
                        tracing::warn!(
                            game,
                            channel,
                            platform_order_id,
                            outcome = name,
                            "a payment needs review"
                        )
                    });
                }
                _ => {}
            }
        }
    }

    pub fn failed(self, error: &LedgerError) {
        if !error.is_caused_by_data() && !matches!(error, LedgerError::Locked) {
            metrics::SETTLE_ERRORS.inc();
        }
        if error.fault_of_data() == Some(Detail::met_a_bug()) {
            tracing::error!(%error, "settling met a bug");
        }
        for span in self
            .payments
            .iter()
            .flatten()
            .map(|(span, _)| span)
            .chain([&self.batch])
        {
            span.record("otel.status_code", "error");
        }
    }
}

fn payment_span(notice: &PaymentNotice) -> Span {
    let span = info_span!(
        parent: None,
        "settle",
        topup.game = notice.game,
        topup.channel = notice.channel,
        topup.platform_order_id = notice.platform_order_id,
        topup.order_id = field::Empty,
        topup.outcome = field::Empty,
        otel.status_code = field::Empty,
    );
    trace::continue_trace(&span, &notice.traceparent);
    span
}
