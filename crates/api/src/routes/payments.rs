use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use topup_ledger::{ActiveEnum, rfc3339};
use utoipa::{IntoParams, ToSchema};

use crate::Api;
use crate::extract::{Id, Path, Tenant};
use crate::problem::{Problem, Reason, Result};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct PaymentPath {
    channel: Id,
    /// On Cubejoy, the `order_id`.
    platform_order_id: Id,
}

/// One order on a platform's side.
#[derive(Serialize, ToSchema)]
pub struct Payment {
    channel: String,
    platform: String,
    platform_order_id: String,
    /// `unpaid`, `fulfilled`, `held`, `rejected` or `reversed`.
    status: String,
    /// Why it is or was held.
    hold_reason: Option<String>,
    /// `second_payment`, if its order had been paid before.
    flag: Option<String>,
    /// Empty if no order matches.
    order_id: String,
    /// The order id as the platform echoed it. The player can choose it.
    reference: String,
    player: String,
    server_id: String,
    role_id: String,
    product_id: String,
    amount_fen: i64,
    coupon_fen: i64,
    ordered_fen: i64,
    /// What was granted, or what a grant would give.
    coins: i64,
    source: String,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(format = DateTime)]
    updated_at: String,
}

impl From<topup_ledger::Payment> for Payment {
    fn from(payment: topup_ledger::Payment) -> Self {
        Self {
            channel: payment.channel,
            platform: payment.platform,
            platform_order_id: payment.platform_order_id,
            status: payment.status.to_value(),
            hold_reason: payment.hold_reason.map(ActiveEnum::into_value),
            flag: payment.flag.map(ActiveEnum::into_value),
            order_id: payment.order_id,
            reference: payment.reference,
            player: payment.player,
            server_id: payment.server_id,
            role_id: payment.role_id,
            product_id: payment.product_id,
            amount_fen: payment.amount_fen,
            coupon_fen: payment.coupon_fen,
            ordered_fen: payment.ordered_fen,
            coins: payment.coins,
            source: payment.source.to_value(),
            created_at: rfc3339(payment.created_at),
            updated_at: rfc3339(payment.updated_at),
        }
    }
}

/// Read a payment
#[utoipa::path(get, path = "/payments/{channel}/{platform_order_id}", params(PaymentPath), responses(
    (status = 200, description = "The payment", body = Payment),
    (status = 404, description = "No such payment has been settled yet"),
))]
pub async fn get_payment(
    State(api): State<Api>,
    tenant: Tenant,
    Path(path): Path<PaymentPath>,
) -> Result<Json<Payment>> {
    let payment = api
        .ledger
        .payment(tenant.name(), &path.channel, &path.platform_order_id)
        .await?;
    let payment = payment
        .ok_or_else(|| Problem::new(Reason::NotFound, "no such payment has been settled yet"))?;
    Ok(Json(payment.into()))
}
