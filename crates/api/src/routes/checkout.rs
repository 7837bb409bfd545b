use std::time::SystemTime;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use platform_core::{Checkout, Fen, Purchase};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use topup_config::Channel;
use topup_ledger::ids::{OnceKey, RoleId, or_empty};
use topup_ledger::{MAX_COINS, NewOrder, Placed, now_ms, payer_of};
use topup_telemetry::trace;
use utoipa::ToSchema;

use crate::Api;
use crate::extract::{Body, Id, Name, Number, PlatformParams, Player, ServerId, Tenant};
use crate::problem::{Problem, Reason, Result};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OrderRequest {
    channel: Id,
    player: Player,
    #[schema(value_type = i64, minimum = 1, maximum = 10000000000000i64)]
    amount_fen: Number<1, { Fen::MAX.get() }>,
    product_id: Id,
    product_name: Name,
    /// Unique within the game. Give one to make the request safe to repeat.
    order_id: Option<Id>,
    server_id: Option<ServerId>,
    role_id: Option<Name>,
    role_name: Option<Name>,
    params: Option<PlatformParams>,
    /// What paying the price grants, in place of the game's rate and bonus. 0 for a product with no coins.
    #[schema(value_type = Option<i64>, minimum = 0, maximum = 9007199254740991i64)]
    coins: Option<Number<0, MAX_COINS>>,
    /// Of one wallet's orders with this key, only the first to be paid in full is honoured.
    once: Option<Id>,
}

#[derive(Serialize, ToSchema)]
pub struct PlacedOrder {
    order_id: String,
    /// What the platform's client needs to start the payment.
    #[schema(value_type = Object)]
    client_params: Value,
}

/// Start a payment
#[utoipa::path(post, path = "/orders", request_body = OrderRequest, responses(
    (status = 201, description = "The order is recorded", body = PlacedOrder),
    (status = 200, description = "The same request was recorded before", body = PlacedOrder),
    (status = 403, description = "The platform refuses to start the payment"),
    (status = 409, description = "Another request has this `order_id`, the wallet has used this `once` key, or the channel is paused"),
    (status = 422, description = "A field is invalid, or the platform would cut, refuse or misread it"),
    (status = 502, description = "The platform can't be reached, or its reply makes no sense"),
    (status = 504, description = "The platform did not answer in time"),
))]
pub async fn create_order(
    State(api): State<Api>,
    tenant: Tenant,
    Body(request): Body<OrderRequest>,
) -> Result<(StatusCode, Json<PlacedOrder>)> {
    let channel = tenant.channel(&request.channel)?;
    trace::annotate("topup.game", tenant.name());
    trace::annotate("topup.channel", &channel.name);
    let no_params = PlatformParams::default();
    let params = request.params.as_ref().unwrap_or(&no_params);
    let order = new_order(&tenant, channel, &request, params)?;
    trace::annotate("topup.order_id", &order.order_id);
    let checkout = checkout(&tenant, channel, &order, params)?;
    let ledger = api.ledger.game(tenant.name());
    // The rare steps are boxed, or every checkout would copy their large futures.
    if let Some(once) = &order.once {
        Box::pin(check_once(ledger, &order, once)).await?;
    }
    // A new paytoken cancels the player's last, so a request that will end in 409 must not get one.
    if matches!(checkout, Checkout::Ask(_)) {
        Box::pin(check_recordable(ledger, &order)).await?;
    }
    // The platform goes first, so that its refusal leaves no order behind.
    let client_params = api.platforms.client_params(channel, checkout).await?;
    let order_id = order.order_id.to_string();
    Ok((
        record(ledger, order).await?,
        Json(PlacedOrder {
            order_id,
            client_params,
        }),
    ))
}

fn new_order(
    tenant: &Tenant,
    channel: &Channel,
    request: &OrderRequest,
    params: &PlatformParams,
) -> Result<NewOrder> {
    let amount = Fen::new(request.amount_fen.0)
        .filter(|&amount| tenant.game.coins_for(amount).is_some())
        .ok_or_else(|| Problem::invalid("amount_fen", "buys more coins than a wallet can hold"))?;
    let order_id = match request.order_id.as_deref() {
        // Platforms trim spaces, and HTTP clients drop these two from a path.
        Some(id) if id.contains(char::is_whitespace) || matches!(id, "." | "..") => {
            return Err(Problem::invalid(
                "order_id",
                "must have no spaces, and must not be \".\" or \"..\"",
            ));
        }
        Some(id) => id.to_owned(),
        None => (channel.platform).new_order_id(now_ms().unsigned_abs(), rand::random()),
    };
    let server_id = ServerId::or_none(request.server_id.as_ref());
    let role_id = request.role_id.as_deref().unwrap_or_default();
    let role_name = request.role_name.as_deref().unwrap_or_default();
    let player = &tenant.player_of(channel, &request.player)?;
    let OrderRequest {
        coins,
        once,
        product_id,
        product_name,
        ..
    } = request;

    let traceparent = trace::traceparent(&tracing::Span::current());
    Ok(NewOrder {
        order_id: order_id.into(),
        channel: channel.name.clone(),
        player: player.as_str().into(),
        server_id: server_id.into(),
        role_id: RoleId::known(role_id),
        role_name: role_name.into(),
        product_id: product_id.to_string().into(),
        product_name: product_name.to_string(),
        amount,
        coins: coins.map(|coins| coins.0),
        once: once.as_deref().map(Into::into),
        coins_per_yuan: tenant.game.coins_per_yuan,
        test: channel.platform.is_test(),
        params: json!(params),
        poll_after: channel
            .platform
            .can_poll()
            .then_some(tenant.config.reconciler.poll_after),
        trace_id: trace::trace_id(&traceparent).into(),
        span_id: Some(trace::span_id(&traceparent).into()),
    })
}

fn checkout(
    tenant: &Tenant,
    channel: &Channel,
    order: &NewOrder,
    params: &PlatformParams,
) -> Result<Checkout> {
    let payer = payer_of(&channel.name, &order.player).unwrap_or_default();
    let notify_url = match &channel.notify_url {
        Some(url) => url.to_string(),
        None => tenant
            .config
            .ingress
            .url_for("callback", tenant.name(), &channel.name),
    };
    let purchase = Purchase {
        order_id: &order.order_id,
        payer,
        amount: order.amount,
        product_id: &order.product_id,
        product_name: &order.product_name,
        server_id: &order.server_id,
        role_id: or_empty(&order.role_id),
        role_name: &order.role_name,
        game_name: tenant.name(),
        notify_url: &notify_url,
        params: &params.to_params(),
    };
    let coins = (order.coins.or(tenant.game.coins_for(order.amount))).unwrap_or_default();
    Ok(channel
        .platform
        .checkout(&purchase, coins, &channel.credentials, SystemTime::now())?)
}

/// Settling is what makes a key count once. This only spares the player a payment that would not be honoured.
async fn check_once(
    ledger: topup_ledger::Tenant<'_>,
    order: &NewOrder,
    once: &OnceKey,
) -> Result<()> {
    let wallet = ledger.wallet(&order.player, &order.server_id);
    let used = wallet.used_keys().await?;
    // A repeat of the request that used the key is answered as any repeat is.
    match used.contains(once) && ledger.orders().get(&order.order_id).await?.is_none() {
        true => Err(Problem::about(
            Reason::OnceUsed,
            "once",
            "is a key that this wallet has used",
        )),
        false => Ok(()),
    }
}

async fn check_recordable(ledger: topup_ledger::Tenant<'_>, order: &NewOrder) -> Result<()> {
    if ledger.pauses().is_paused(&order.channel).await? {
        return Err(paused());
    }
    if ledger.orders().get(&order.order_id).await?.is_some() {
        record(ledger, order.clone()).await?;
    }
    Ok(())
}

async fn record(ledger: topup_ledger::Tenant<'_>, order: NewOrder) -> Result<StatusCode> {
    match ledger.orders().place(order).await? {
        Placed::Created => Ok(StatusCode::CREATED),
        Placed::Repeated => Ok(StatusCode::OK),
        Placed::Paused => Err(paused()),
        Placed::IdTaken => Err(Problem::new(
            Reason::OrderIdTaken,
            "this order_id belongs to an order with another body",
        )),
    }
}

fn paused() -> Problem {
    Problem::about(
        Reason::ChannelPaused,
        "channel",
        "is paused, and takes no orders for now",
    )
}
