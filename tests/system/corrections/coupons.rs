//! Coupons, with files and on their own.

use serde_json::json;
use topup_harness::{Database, Platform, Purchase, on_both_databases};

use super::*;

on_both_databases!(
    the_platforms_claim_replaces_a_granted_rows,
    a_coupon_for_the_whole_price_is_held
);

async fn the_platforms_claim_replaces_a_granted_rows(database: Database) {
    for add_coupon in [true, false] {
        let setting = format!("games.dragon.channels.4399.add_coupon = {add_coupon}");
        let app = app().database(database).toml(setting).start().await;
        let channel = app.channel("dragon", Platform::P4399);
        let (coins, mut expected) = (if add_coupon { 300 } else { 250 }, BTreeMap::new());
        for as_order in [true, false] {
            let purchase = Purchase {
                amount_fen: 2500,
                ..channel.order(3000).await
            };
            let player = channel.player(&purchase);
            file_row(&channel, &purchase).await;
            let to = match as_order {
                true => [("order_id", &*purchase.order_id), ("coupon_yuan", "5")],
                false => [("player", &*player), ("server_id", "1")],
            };
            act_on(&app, &purchase, "grant", &to).await;

            for _ in 0..2 {
                channel
                    .deliver(&with_coupon(&channel, &purchase, "5"))
                    .await;
            }
            let asked: &[_] = match (as_order, add_coupon) {
                (true, _) => &[],
                (false, true) => &["conflict"],
                (false, false) => &["conflict", "coupon_short"],
            };
            for kind in asked {
                assert_eq!(open_findings(&app).await, [*kind]);
                act(&app, &finding_path(&app, kind, "grant").await, &[]).await;
            }
            expected.extend(holding(&player, "1", coins, 1));
            assert_eq!(game_holds(&app).await, expected, "{add_coupon} {as_order}");
            assert_eq!(open_findings(&app).await, [""; 0]);
        }
        assert_eq!(totals(&app).await, json!([2, 20 * coins, 0]));
    }
}

async fn a_coupon_for_the_whole_price_is_held(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    for (verbs, status, holds) in [
        (&["reject"][..], "rejected", false),
        (&["refund"], "rejected", false),
        (&["grant", "refund"], "reversed", false),
        (&["grant"], "fulfilled", true),
    ] {
        let purchase = Purchase {
            amount_fen: 0,
            ..channel.order(600).await
        };
        let callback = with_coupon(&channel, &purchase, "6");
        channel.deliver(&callback).await;
        assert_eq!(
            channel.wait_for_status(&purchase, "held").await["hold_reason"],
            "amount_differs"
        );
        assert!(
            page(&app, "/review")
                .await
                .contains("A coupon paid all of it")
        );
        for verb in verbs {
            act_on(&app, &purchase, verb, &[]).await;
        }
        channel.deliver(&callback.retried()).await;
        channel.wait_for_status(&purchase, status).await;
        let expected = holds.then(|| holding(&channel.player(&purchase), "1", 60, 1));
        assert_eq!(game_holds(&app).await, expected.unwrap_or_default());
        assert_eq!(open_findings(&app).await, [""; 0]);
    }
    assert_eq!(totals(&app).await, json!([2, 0, 0]));
}

#[tokio::test]
async fn a_coupon_that_an_operator_typed_counts_for_nothing_against_the_platform() {
    for (called_fen, findings, products, order) in [
        (2500, &[][..], 0, "underpaid"),
        (2000, &["conflict"], 1, "paid"),
    ] {
        let app = app().start().await;
        let channel = app.channel("dragon", Platform::P4399);
        let purchase = Purchase {
            amount_fen: 2500,
            ..channel.order(3000).await
        };
        file_row(&channel, &purchase).await;
        act_on(
            &app,
            &purchase,
            "grant",
            &[("order_id", &purchase.order_id), ("coupon_yuan", "5")],
        )
        .await;

        channel
            .pay(&Purchase {
                amount_fen: called_fen,
                ..purchase.clone()
            })
            .await;
        assert_eq!(open_findings(&app).await, findings);
        assert_eq!(
            game_holds(&app).await,
            holding(&channel.player(&purchase), "1", 250, products)
        );
        let path = format!("/orders/{}", purchase.order_id);
        assert_eq!(app.api("dragon").get(&path).await.json["status"], order);
    }
}
