//! A host that the reconciler calls for the game `dragon` is slow, with a backlog that would take it many minutes.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use topup_harness::{
    Database, Endpoint, Platform, Reply, Sandbox, TestApp, eventually, on_both_databases,
};

on_both_databases!(
    a_slow_cubejoy_host_delays_no_other_game_s_polls,
    a_slow_order_query_delays_no_other_game_s_confirmations,
);

/// At 16 calls in 5 s, more than a test waits for.
const BACKLOG: usize = 240;

async fn prepare(database: Database, slow_endpoint: Endpoint) -> (TestApp, Sandbox) {
    let slow = Sandbox::start().await.unwrap();
    slow.reply_always(slow_endpoint, Reply::Late(Duration::from_secs(600)));
    let app = crate::app().database(database).standalone();
    let app = app.toml("[reconciler]\ninterval = '150ms'\npoll_after = '1h'");
    (app.prepare().await, slow)
}

async fn wait_for_a_call(host: &Sandbox, endpoint: Endpoint) {
    eventually("a call", async || !host.calls(endpoint).is_empty()).await;
}

async fn a_slow_cubejoy_host_delays_no_other_game_s_polls(database: Database) {
    let (app, slow) = prepare(database, Endpoint::CubejoyPck).await;
    let url = slow.url();
    app.reconfigure(&format!("games.dragon.channels.cubejoy.base_url = '{url}'"));
    app.start().await;
    let [dragon, tiger] = ["dragon", "tiger"].map(|game| app.channel(game, Platform::Cubejoy));
    let order = async |_| drop(dragon.order(600).await);
    stream::iter(0..BACKLOG)
        .for_each_concurrent(16, order)
        .await;
    let purchase = tiger.order(600).await;
    tiger.pay_without_callback(&purchase);

    let sql = app.sql().await;
    sql.execute("UPDATE orders SET next_poll_at = 1 WHERE game = 'dragon'")
        .await;
    wait_for_a_call(&slow, Endpoint::CubejoyPck).await;
    sql.execute("UPDATE orders SET next_poll_at = 2 WHERE game = 'tiger'")
        .await;
    tiger.wait_for_status(&purchase, "fulfilled").await;
}

async fn a_slow_order_query_delays_no_other_game_s_confirmations(database: Database) {
    let (app, slow) = prepare(database, Endpoint::GameOrderQuery).await;
    let [dragon, tiger] = ["dragon", "tiger"].map(|game| app.channel(game, Platform::P4399));
    for (channel, host) in [(&dragon, &slow), (&tiger, &app.sandbox)] {
        let (game, url) = (&channel.game, host.order_query_url(&channel.account));
        app.reconfigure(&format!(
            "games.{game}.channels.4399.order_query_url = '{url}'"
        ));
    }
    app.start().await;
    let pay = async |_| dragon.pay(&dragon.purchase(600)).await;
    stream::iter(0..BACKLOG).for_each_concurrent(16, pay).await;
    tiger.buy(600).await;
    let sql = app.sql().await;
    eventually("every grant to be scheduled", async || {
        sql.count("confirmations").await == BACKLOG as i64 + 1
    })
    .await;

    let make_due = async |game: &str, time: i64| {
        let own = format!("payment_id IN (SELECT id FROM payments WHERE game = '{game}')");
        sql.execute(&format!(
            "UPDATE confirmations SET due_at = {time} WHERE {own}"
        ))
        .await;
    };
    make_due("dragon", 1).await;
    wait_for_a_call(&slow, Endpoint::GameOrderQuery).await;
    make_due("tiger", 2).await;
    wait_for_a_call(&app.sandbox, Endpoint::GameOrderQuery).await;
}
