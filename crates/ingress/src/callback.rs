//! `/callback/{game}/{channel}`.

use axum::response::Response;
use platform_core::Answer;
use topup_callback::{Cause, Verified, verify};
use topup_telemetry::{metrics, trace};

use crate::Ingress;
use crate::refusals::Report;
use crate::request::{PlatformRequest, respond};

pub(crate) async fn answer(ingress: &Ingress, request: PlatformRequest) -> Response {
    let (platform, credentials) = (&request.channel.platform, &request.channel.credentials);
    let (outcome, reply) = match verify(&request.game, &request.channel, &request.received) {
        Ok(Verified::Other(response)) => ("accepted", response),
        Ok(Verified::Payment { notice, stamped }) => {
            let (notice, coins) = (&notice, stamped.coins);
            if ingress.groups.store(stamped, request.give_up_at()).await {
                let answer = Answer::Accepted { notice, coins };
                ("accepted", platform.respond(answer, credentials))
            } else {
                let detail = "no store took it in time, so the platform was told to try again";
                let report = Report::of(Cause::NotStored, detail.to_owned());
                ingress.refuse(&request.received, report);
                ("try_again", platform.respond(Answer::TryAgain, credentials))
            }
        }
        Err(refused) => {
            let reply = platform.respond(Answer::Refused(&refused.refusal), credentials);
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
