//! `/order-query/{game}/{channel}`: 4399 asks what became of a payment, and may refund it if we don't know it.

use std::time::Duration;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use platform_core::order_query::{Answer, Order, Status};
use platform_core::{Fen, Refusal};
use tokio::time::{sleep, timeout, timeout_at};
use topup_callback::{Cause, verify_order_query};
use topup_config::Channel;
use topup_ledger::PaymentStatus;
use topup_queue::Queue;

use crate::Ingress;
use crate::refusals::Report;
use crate::request::{PlatformRequest, respond};
use crate::store::StoreError;

/// How long the workers have to pass the point that the inbox had reached when the query came.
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
    if let Some(found) = find(ingress, channel, order).await? {
        return Ok(found);
    }
    let caught_up = match &ingress.queue {
        Some(queue) => timeout(CATCH_UP, workers_catch_up(queue))
            .await
            .is_ok_and(|result| result.is_ok()),
        None => true,
    };
    // In this order: a retry settles a parked notice before it stops being parked.
    let parked = ingress
        .ledger
        .may_be_parked(&channel.game, &channel.name, order)
        .await?;
    let not_found = if caught_up && !parked {
        Answer::NoSuchOrder
    } else {
        Answer::Unknown
    };
    Ok(find(ingress, channel, order).await?.unwrap_or(not_found))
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

async fn find(
    ingress: &Ingress,
    channel: &Channel,
    order: &str,
) -> Result<Option<Answer>, StoreError> {
    let Some(payment) = ingress
        .ledger
        .payment(&channel.game, &channel.name, order)
        .await?
    else {
        return Ok(None);
    };
    let our_order = ingress
        .ledger
        .order(&payment.game, &payment.order_id)
        .await?;
    let added_coupon = if channel.credentials.add_coupon {
        payment.coupon_fen
    } else {
        0
    };
    Ok(Some(Answer::Found(Order {
        order: payment.platform_order_id,
        uid: payment.payer,
        nickname: our_order.map(|order| order.role_name).unwrap_or_default(),
        server_id: payment.server_id,
        amount: Fen::new(payment.amount_fen - added_coupon).unwrap_or(Fen::ZERO),
        coins: payment.coins,
        paid_at_ms: payment.created_at,
        status: match payment.status {
            PaymentStatus::Fulfilled => Status::Fulfilled,
            PaymentStatus::Rejected => Status::Rejected,
            // A reversed payment has been refunded already, and "-1" would refund it again.
            PaymentStatus::Held | PaymentStatus::Unpaid | PaymentStatus::Reversed => Status::Held,
        },
    })))
}
