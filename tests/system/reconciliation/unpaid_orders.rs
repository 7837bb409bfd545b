//! `retention.unpaid_orders`.

use serde_json::json;
use topup_harness::{Database, Platform, Purchase, on_both_databases};

use super::{app, wait_for_rounds, wait_for_rows};
use crate::corrections::file_row;

on_both_databases!(abandoned_orders_go_and_a_late_callback_is_held);

async fn abandoned_orders_go_and_a_late_callback_is_held(database: Database) {
    let app = app()
        .database(database)
        .standalone()
        .toml("reconciler.poll_after = '1h'");
    let app = app.start().await;
    let (channel, sql) = (app.channel("dragon", Platform::P4399), app.sql().await);
    let mut orders = Vec::new();
    for _ in 0..9 {
        orders.push(channel.order(600).await);
    }
    let [
        abandoned,
        imported,
        paid,
        held,
        filed,
        denied,
        conflicting,
        polled,
        young,
    ] = &orders[..]
    else {
        panic!("nine orders");
    };
    channel.pay(paid).await;
    let by_another = |order: &Purchase| Purchase {
        user_id: "77".into(),
        ..order.clone()
    };
    channel.pay(&by_another(held)).await;
    channel.wait_for_status(held, "held").await;
    let as_namesake = Purchase {
        platform_order_id: filed.order_id.clone(),
        ..filed.clone()
    };
    file_row(&channel, &as_namesake).await;
    channel
        .pay(&Purchase {
            platform_order_id: paid.platform_order_id.clone(),
            ..conflicting.clone()
        })
        .await;
    let [imported_id, denied_id, polled_id, young_id] =
        [imported, denied, polled, young].map(|order| &order.order_id);
    sql.execute(&format!(
        "INSERT INTO denials (platform_order_id, game, channel, count, denied_at) VALUES ('{denied_id}', 'dragon', '4399', 1, 0);
        UPDATE orders SET span_id = NULL WHERE order_id = '{imported_id}';
        UPDATE orders SET next_poll_at = NULL, created_at = created_at - 2 * 86400000 WHERE order_id <> '{young_id}';
        UPDATE orders SET next_poll_at = 9000000000000, created_at = created_at + 1000 WHERE order_id = '{polled_id}'"
    ))
    .await;
    wait_for_rounds(&app, "prune", 1).await;
    assert_eq!(sql.count("orders").await, 9);

    app.reconfigure("retention.unpaid_orders = '1d'");
    wait_for_rows(&app, "pruned_orders", 2).await;
    wait_for_rounds(&app, "prune", 1).await;
    for order in &orders {
        let stays = ![abandoned, imported].contains(&order);
        let rows = sql
            .count(&format!("orders WHERE order_id = '{}'", order.order_id))
            .await;
        assert_eq!(
            rows == 1,
            stays,
            "{:?}",
            orders.iter().position(|other| other == order)
        );
    }
    sql.execute("UPDATE orders SET next_poll_at = NULL").await;
    wait_for_rows(&app, "pruned_orders", 3).await;

    let mut again = channel.order_body(&channel.purchase(3000));
    again["order_id"] = json!(abandoned.order_id);
    app.api("dragon")
        .post("/orders", &again)
        .await
        .expect_status(409);
    channel.pay(abandoned).await;
    let payment = channel.wait_for_status(abandoned, "held").await;
    assert_eq!(payment["hold_reason"], "no_order");
    assert_eq!(channel.balance(abandoned).await, 0);

    // An id that never was an order's is still no reason to hold a payment.
    let orderless = Purchase {
        order_id: "the-games-own".into(),
        ..channel.purchase(600)
    };
    channel.pay(&orderless).await;
    channel.wait_for_status(&orderless, "fulfilled").await;
    app.run(&["audit"]).await.expect_code(0);
}
