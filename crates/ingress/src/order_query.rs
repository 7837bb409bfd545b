//! `/order-query/{game}/{channel}`: 4399 asks what became of a payment, and may refund it if we don't know it.

use std::time::Duration;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use platform_core::order_query::{Answer, Order, Status};
use platform_core::{Fen, Params, Refusal, decode_text};
use tokio::time::{sleep, timeout, timeout_at};
use topup_callback::{Cause, verify_order_query};
use topup_config::Channel;
use topup_ledger::ids::or_empty;
use topup_ledger::{Ledger, Money, Payment, PaymentStatus, Standing};
use topup_queue::Queue;
use topup_telemetry::metrics;

use crate::Ingress;
use crate::refusals::Report;
use crate::request::{PlatformRequest, respond};
use crate::store::StoreError;

/// How long a query waits for the workers to settle what was in the inbox when it arrived.
const CATCH_UP: Duration = Duration::from_secs(2);
const CATCH_UP_POLL: Duration = Duration::from_millis(20);

pub(crate) async fn answer(ingress: &Ingress, request: PlatformRequest) -> Response {
    let (channel, received) = (&request.channel, &request.received);
    if !channel.platform.serves_order_query() {
        let detail = "this channel's platform has no order query";
        ingress.refuse(received, Report::of(Cause::UnknownPath, detail.to_owned()));
        return (StatusCode::NOT_FOUND, format!("{detail}\n")).into_response();
    }
    let answer = match verify_order_query(channel, received) {
        Ok(order) => look_up_in_time(ingress, &request, &order).await,
        Err(refused) => {
            let answer = match refused.refusal {
                Refusal::AddressNotAllowed | Refusal::BadSignature => Answer::BadSignature,
                _ => Answer::BadParameters,
            };
            ingress.refuse(received, refused.into());
            answer
        }
    };
    respond(answer.reply())
}

async fn look_up_in_time(ingress: &Ingress, request: &PlatformRequest, order: &str) -> Answer {
    let channel = &request.channel;
    let answer = timeout_at(request.give_up_at(), look_up(ingress, channel, order)).await;
    answer.unwrap_or(Err(StoreError::TimedOut)).unwrap_or_else(|error| {
        tracing::warn!(game = channel.game, channel = channel.name, %error, "can't answer an order query");
        Answer::Unknown
    })
}

async fn look_up(ingress: &Ingress, channel: &Channel, order: &str) -> Result<Answer, StoreError> {
    let (ledger, id) = (&ingress.ledger, &order.into());
    let mut standing = ledger.order_query().standing(channel, id).await?;
    if !matches!(standing, Standing::Known(_)) {
        let caught_up = match &ingress.queue {
            Some(queue) => matches!(timeout(CATCH_UP, workers_catch_up(queue)).await, Ok(Ok(()))),
            None => true,
        };
        standing = match caught_up {
            true => ledger.order_query().deny(channel, id).await?,
            false => match ledger.order_query().standing(channel, id).await? {
                Standing::Deniable(_) => Standing::Unsure,
                other => other,
            },
        };
    }
    Ok(match standing {
        Standing::Unsure => Answer::Unknown,
        Standing::Known(payment) => {
            // A payment that has been refunded is reported as held. Reporting it as rejected would make 4399 refund it
            // again.
            let status = match payment.status() {
                PaymentStatus::Fulfilled => Status::Fulfilled,
                _ => Status::Held,
            };
            describe(ledger, channel, *payment, status).await?
        }
        Standing::Deniable(rejected) => {
            let cause = rejected.as_ref().map_or("no_such_order", |_| "rejected");
            metrics::DENIALS.with_label_values(&[cause]).inc();
            tracing::warn!(
                game = channel.game,
                channel = channel.name,
                platform_order_id = order,
                cause,
                "an order query is answered -1, which may refund the player"
            );
            match rejected {
                Some(payment) => describe(ledger, channel, *payment, Status::Rejected).await?,
                None => Answer::NoSuchOrder,
            }
        }
    })
}

async fn workers_catch_up(queue: &Queue) -> topup_queue::Result<()> {
    let start = queue.inbox_state().await?;
    let mut now = start;
    while !now.has_passed(&start) {
        sleep(CATCH_UP_POLL).await;
        now = queue.inbox_state().await?;
    }
    Ok(())
}

async fn describe(
    ledger: &Ledger,
    channel: &Channel,
    payment: Payment,
    status: Status,
) -> Result<Answer, StoreError> {
    let our_order = ledger.game(&payment.game).orders().of(&payment).await?;
    Ok(Answer::Found(Order {
        order: payment.reported_id().to_string(),
        uid: or_empty(&payment.payer).to_owned(),
        nickname: our_order.map(|order| order.role_name).unwrap_or_default(),
        amount: cash(ledger, channel, &payment).await?.to_fen(),
        server_id: payment.server_id.into(),
        coins: payment.coins.count(),
        paid_at_ms: payment.created_at,
        status,
    }))
}

/// The `money` field of the payment's callback. It excludes the coupon, whatever the `add_coupon` setting was or is.
async fn cash(ledger: &Ledger, channel: &Channel, payment: &Payment) -> Result<Money, StoreError> {
    if payment.cash_fen.is_some() || payment.coupon_fen == Money::ZERO {
        return Ok(payment.cash_fen.unwrap_or(payment.amount_fen));
    }
    // Version 0.1.0 did not record the cash separately, so look for it in the stored callback.
    let without_coupon = payment.amount_fen - payment.coupon_fen;
    let said = ledger
        .game(&payment.game)
        .payments()
        .claims(payment.id, 10)
        .await?
        .into_iter()
        .find_map(|claim| {
            let params = Params::parse(claim.raw.as_bytes()).ok()?;
            let fen = Fen::parse_yuan(&decode_text(params.get("money")?))
                .ok()?
                .into();
            [payment.amount_fen, without_coupon]
                .contains(&fen)
                .then_some(fen)
        });
    Ok(said.unwrap_or(match channel.credentials.add_coupon {
        true => without_coupon,
        false => payment.amount_fen,
    }))
}
