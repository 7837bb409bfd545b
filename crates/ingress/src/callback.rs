//! `/callback/{game}/{channel}`.

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use platform_core::{Answer, Notice, Refusal};
use topup_ledger::{Arrival, stamp};
use topup_messages::{NoticeSource, PaymentNotice};
use topup_telemetry::{metrics, trace};
use tracing::Span;

use crate::Ingress;
use crate::request::{PlatformRequest, respond};

pub(crate) async fn answer(
    State(ingress): State<Arc<Ingress>>,
    request: PlatformRequest,
) -> Response {
    let platform = request.channel.platform;
    let (outcome, reply) = match verify(&request) {
        Ok((notice, stamped)) => {
            let coins = stamped.coins;
            if ingress.groups.store(stamped, request.give_up_at()).await {
                (
                    "accepted",
                    platform.reply(Answer::Accepted {
                        notice: &notice,
                        coins,
                    }),
                )
            } else {
                ("try_again", platform.reply(Answer::TryAgain))
            }
        }
        Err(refusal) => {
            ingress.refusals.report(&request, &refusal);
            ("refused", platform.reply(Answer::Refused(&refusal)))
        }
    };

    let (name, took) = (platform.name(), request.arrived.elapsed());
    metrics::CALLBACKS.with_label_values(&[name, outcome]).inc();
    metrics::REPLY_SECONDS
        .with_label_values(&[name])
        .observe(took.as_secs_f64());
    if took > platform.deadline() {
        metrics::LATE_REPLIES.with_label_values(&[name]).inc();
    }
    trace::annotate("topup.game", &request.game.name);
    trace::annotate("topup.channel", &request.channel.name);
    trace::annotate("topup.outcome", outcome);
    respond(reply)
}

fn verify(request: &PlatformRequest) -> Result<(Notice, PaymentNotice), Refusal> {
    let PlatformRequest { game, channel, .. } = request;
    let notice = channel
        .platform
        .verify_callback(&request.params()?, &channel.credentials)?;
    let arrival = Arrival {
        source: NoticeSource::Callback,
        raw: request.raw(),
        traceparent: trace::traceparent(&Span::current()),
    };
    let stamped = stamp(game, channel, &notice, arrival).ok_or(Refusal::AmountTooLarge)?;
    Ok((notice, stamped))
}
