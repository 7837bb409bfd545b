//! The platforms' side of the page: launching the game, and the till behind each payment window.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use axum::{
    Json, Router,
    extract::{Path, RawQuery, State},
    response::Redirect,
    routing::{get, post},
};
use serde_json::{Value, json};

use super::{Refusal, Site, refuse};
use crate::{Account, Fields, Platform, Purchase, sign};

pub(super) fn routes() -> Router<Arc<Site>> {
    Router::new()
        .route("/launch", get(launch))
        .route("/sign-in/{user}", post(sign_in))
        .route("/pay/{platform}", post(pay))
}

fn channel<'a>(site: &'a Site, platform: &str) -> Result<&'a (Account, String), Refusal> {
    let mut channels = site.channels.iter();
    channels
        .find(|(account, _)| account.platform.name() == platform)
        .ok_or_else(|| refuse("no such platform"))
}

async fn launch(
    State(site): State<Arc<Site>>,
    RawQuery(query): RawQuery,
) -> Result<Redirect, Refusal> {
    let query = Fields::parse(&query.unwrap_or_default());
    let user = query.text("user");
    user.parse::<u32>()
        .map_err(|_| refuse("the user must be a number"))?;
    if query.text("platform") == "test" {
        return Ok(Redirect::to(&format!("/play/test?user_id={user}")));
    }
    let (account, _) = channel(&site, &query.text("platform"))?;
    let mut launch = Fields::default();
    if account.platform == Platform::P4399H5 {
        // The real Game Box knows who is signed in. The simulated one reads that from the URL.
        launch.set("user", user);
    } else {
        site.sandbox
            .sign_in(account, &user)
            .iter()
            .for_each(|(name, value)| launch.set(name, value));
    }
    Ok(Redirect::to(&format!(
        "/play/{}?{}",
        account.platform,
        launch.query()
    )))
}

/// The endpoint behind the simulated `gb4399.login`.
async fn sign_in(
    State(site): State<Arc<Site>>,
    Path(user): Path<String>,
) -> Result<Json<BTreeMap<String, String>>, Refusal> {
    let (account, _) = channel(&site, Platform::P4399H5.name())?;
    Ok(Json(site.sandbox.sign_in(account, &user)))
}

async fn pay(
    State(site): State<Arc<Site>>,
    Path(platform): Path<String>,
    Json(order): Json<BTreeMap<String, Value>>,
) -> Result<Json<Value>, Refusal> {
    let (account, callback_url) = channel(&site, &platform)?;
    let mut fields = Fields::default();
    for (name, value) in &order {
        fields.set(
            name,
            value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned),
        );
    }
    let purchase = accept(&site, account, &fields).map_err(refuse)?;
    site.sandbox.record(account, &purchase);
    let delivery = site
        .courier
        .deliver(callback_url, &account.callback(&purchase))
        .await;
    Ok(Json(json!({"delivered": delivery.acknowledged})))
}

/// Checks what the game's client passed, as the platform would.
fn accept(site: &Site, account: &Account, order: &Fields) -> Result<Purchase> {
    let (app_id, user, order_id, amount, fen_per_unit) = match account.platform {
        Platform::P4399H5 => ("gameUnion", "user", "mark", "money", 100),
        Platform::Cubejoy => {
            let sign = sign::cubejoy(
                &account.secret,
                order,
                &["appid", "money", "orderid", "product"],
            );
            ensure!(order.text("sign") == sign, "the signature is wrong");
            ("appid", "cubeid", "orderid", "money", 1)
        }
        Platform::Vronline => {
            let latest = site.sandbox.paytoken(account, &order.text("openid"));
            ensure!(
                latest == Some(order.text("paytoken")),
                "the paytoken is not the user's latest"
            );
            ("appid", "openid", "extra1", "total", 100)
        }
        other => bail!("{other} has no web client"),
    };
    ensure!(
        order.text(app_id) == account.app_id,
        "{app_id} is another game's"
    );
    let amount: u32 = order
        .text(amount)
        .parse()
        .with_context(|| format!("{amount} is not a whole number"))?;
    let mut purchase = Purchase {
        order_id: order.text(order_id),
        user_id: order.text(user),
        ..Purchase::new(account.platform, i64::from(amount) * fen_per_unit)
    };
    if let Some(server_id) = ["serverId", "serverid"]
        .map(|name| order.text(name))
        .into_iter()
        .find(|id| !id.is_empty())
    {
        purchase.server_id = server_id;
    }
    Ok(purchase)
}
