//! `/callback/{game}/{channel}`.

use axum::response::Response;
use platform_core::Answer;
use topup_callback::{Cause, Verified, verify};
use topup_telemetry::{metrics, trace};

use crate::Ingress;
use crate::refusals::Report;
use crate::request::{PlatformRequest, respond};

pub(crate) async fn answer(ingress: &Ingress, request: PlatformRequest) -> Response {
    let platform = request.channel.platform;
    let (outcome, reply) = match verify(&request.game, &request.channel, &request.received) {
        Ok(Verified { notice, stamped }) => {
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
                let detail = "no store took it in time, so the platform was told to try again";
                let report = Report::of(Cause::NotStored, detail.to_owned());
                ingress.refuse(&request.received, report);
                ("try_again", platform.reply(Answer::TryAgain))
            }
        }
        Err(refused) => {
            let reply = platform.reply(Answer::Refused(&refused.refusal));
            ingress.refuse(&request.received, refused.into());
            ("refused", reply)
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
