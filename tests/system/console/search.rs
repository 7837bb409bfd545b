use topup_harness::{Database, Platform, Purchase, TestApp, on_both_databases};

use super::{app, page, path_of, quoted};

on_both_databases!(
    any_id_finds_its_payment,
    a_roles_name_finds_its_orders_and_their_payments,
    filters_pages_and_exports_agree_with_sql,
    an_id_that_thousands_share_is_paged_like_any_other
);

/// The ids of the payments on a page.
fn listed(html: &str) -> Vec<i64> {
    quoted(html, r#"href="/payments/"#)
        .iter()
        .map(|id| id.parse().unwrap())
        .collect()
}

async fn any_id_finds_its_payment(database: Database) {
    let app = app().database(database).start().await;
    let junhai = app.channel("dragon", Platform::Junhai);
    for store in ["100", "2"] {
        junhai
            .deliver(
                &junhai
                    .callback(&junhai.purchase(600))
                    .set("game_channel_id", store),
            )
            .await;
    }
    for (index, platform) in Platform::ALL.into_iter().enumerate() {
        let channel = app.channel("tiger", platform);
        let role_id = format!("900{index}");
        let purchase = Purchase {
            role_id: role_id.clone(),
            ..channel.purchase(600)
        };
        let order = app
            .api("tiger")
            .post("/orders", &channel.order_body(&purchase))
            .await
            .expect_status(201);
        let purchase = Purchase {
            order_id: order["order_id"].as_str().unwrap().into(),
            ..purchase
        };
        channel.pay(&purchase).await;
        let event = app.wait_for_events("tiger", index + 1).await.pop().unwrap();
        let id: i64 = path_of(&app, &purchase)
            .await
            .rsplit('/')
            .next()
            .unwrap()
            .parse()
            .unwrap();

        let (player, record, padded) = (
            channel.player(&purchase),
            format!("%23{id}"),
            format!("+{}%09", purchase.key()),
        );
        for text in [
            &padded,
            &purchase.order_id,
            &player,
            &purchase.user_id,
            &role_id,
            event["id"].as_str().unwrap(),
            &record,
        ] {
            assert_eq!(
                listed(&page(&app, &format!("/payments?q={text}")).await),
                [id],
                "{text} on {platform}"
            );
        }
        assert_eq!(
            listed(&page(&app, &format!("/payments?q={player}&game=dragon")).await),
            [0; 0]
        );
    }
    for text in ["%25", "_", "'+OR+1=1--", "$1?", "%2399999999999999999999"] {
        assert!(
            page(&app, &format!("/payments?q={text}"))
                .await
                .contains("No payments found"),
            "{text}"
        );
    }
}

/// Payments over three days, with several at each time, so that pages end inside a tie.
async fn seed(app: &TestApp, count: u32) {
    let sql = app.sql().await;
    sql.execute(
        &format!("WITH RECURSIVE n(i) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT i + 1 FROM n WHERE i < {count})
         INSERT INTO payments (game, channel, platform, platform_order_id, reference, order_id, payer, player, server_id, role_id,
             product_id, amount_fen, coupon_fen, ordered_fen, coins, status, source, trace_id, created_at, updated_at, witness)
         SELECT CASE WHEN i % 3 = 0 THEN 'tiger' ELSE 'dragon' END, p, p, 'p' || i, '', '', 'u', p || ':' || (i % 5), '1', '' || (i % 4),
             '', 600, 0, 0, 60, CASE i % 11 WHEN 0 THEN 'unpaid' WHEN 1 THEN 'held' WHEN 2 THEN 'reversed' ELSE 'fulfilled' END,
             'callback', '', 1797782400000 + i * 17 % 1300 / 7 * 1200000, 0, 'platform'
         FROM (SELECT i, CASE WHEN i % 2 = 0 THEN '4399' ELSE 'vronline' END AS p FROM n) numbered"),
    )
    .await;
    sql.execute("INSERT INTO daily_totals SELECT 1, game, channel, platform, 1, 1, 1, 0, 0, 0 FROM payments GROUP BY 2, 3, 4").await;
}

async fn filters_pages_and_exports_agree_with_sql(database: Database) {
    let app = app().database(database).start().await;
    seed(&app, 1300).await;
    for (query, condition) in [
        ("", "true"),
        ("game=tiger", "game = 'tiger'"),
        (
            "game=dragon&channel=4399&status=fulfilled",
            "game = 'dragon' AND channel = '4399' AND status = 'fulfilled'",
        ),
        (
            "platform=vronline&status=unpaid",
            "platform = 'vronline' AND status = 'unpaid'",
        ),
        ("status=held", "status = 'held'"),
        (
            "from=2026-12-22&to=2026-12-22&channel=4399",
            "created_at BETWEEN 1797868800000 AND 1797955199999 AND channel = '4399'",
        ),
        ("q=1", "(role_id = '1' OR player LIKE '%:1')"),
        (
            "q=1&status=reversed&game=tiger",
            "(role_id = '1' OR player LIKE '%:1') AND status = 'reversed' AND game = 'tiger'",
        ),
    ] {
        let select = format!(
            "SELECT id, platform_order_id FROM payments WHERE {condition} ORDER BY created_at DESC, id DESC"
        );
        let expected = app.sql().await.rows(&select).await;
        assert!(!expected.is_empty(), "{query}");

        let (mut ids, mut next) = (Vec::new(), Some(format!("/payments?{query}")));
        while let Some(path) = next {
            let html = page(&app, &path).await;
            ids.extend(listed(&html));
            next = quoted(&html, r#"rel="next" href=""#)
                .first()
                .map(|link| link.replace("&amp;", "&"));
        }
        assert_eq!(
            ids,
            Vec::from_iter(expected.iter().map(|row| row["id"].as_i64().unwrap())),
            "{query}"
        );

        let csv = page(&app, &format!("/payments.csv?{query}")).await;
        let exported = csv
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(4).unwrap().trim_matches('"'));
        assert!(
            exported.eq(expected
                .iter()
                .map(|row| row["platform_order_id"].as_str().unwrap())),
            "{query}"
        );
    }
}

async fn an_id_that_thousands_share_is_paged_like_any_other(database: Database) {
    let app = app().database(database).start().await;
    seed(&app, 12_000).await;
    let sql = app.sql().await;
    sql.execute("UPDATE payments SET role_id = 'common' WHERE status <> 'held'")
        .await;

    let first = page(&app, "/payments?q=common&game=tiger").await;
    let second = page(
        &app,
        &quoted(&first, r#"rel="next" href=""#)[0].replace("&amp;", "&"),
    )
    .await;
    let select = "SELECT id FROM payments WHERE role_id = 'common' AND game = 'tiger' ORDER BY created_at DESC, id DESC LIMIT 100";
    let expected = sql.rows(select).await;
    assert_eq!(
        [listed(&first), listed(&second)].concat(),
        Vec::from_iter(expected.iter().map(|row| row["id"].as_i64().unwrap()))
    );
}

async fn a_roles_name_finds_its_orders_and_their_payments(database: Database) {
    let app = app().database(database).start().await;
    let order = async |game, order_id: &str, name: &str| {
        let channel = app.channel(game, Platform::Junhai);
        let purchase = Purchase {
            order_id: order_id.into(),
            ..channel.purchase(600)
        };
        let mut body = channel.order_body(&purchase);
        body["role_name"] = name.into();
        body["order_id"] = order_id.into();
        app.api(game)
            .post("/orders", &body)
            .await
            .expect_status(201);
        (channel, purchase)
    };
    let (channel, paid) = order("dragon", "first", "剑心 100%").await;
    channel.pay(&paid).await;
    order("dragon", "second", "剑心 100%").await;
    // Another game's order with the same id, for another role.
    let (elsewhere, other) = order("tiger", "first", "剑心").await;
    elsewhere.pay(&other).await;

    for (name, purchase, has_unpaid) in [("剑心+100%25", &paid, true), ("剑心", &other, false)]
    {
        let found = page(&app, &format!("/payments?q={name}")).await;
        let paths: Vec<_> = listed(&found)
            .iter()
            .map(|id| format!("/payments/{id}"))
            .collect();
        assert_eq!(paths, [path_of(&app, purchase).await]);
        assert_eq!(found.contains("/orders/dragon/second"), has_unpaid);
    }
    assert_eq!(listed(&page(&app, "/payments?q=%25").await), [0; 0]);
}

#[tokio::test]
async fn a_search_by_address_says_which_days_it_covers() {
    let app = app().standalone().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    for _ in 0..2 {
        channel.buy(600).await;
    }
    let age = "UPDATE payments SET created_at = 1700000000000 WHERE id = 1;
        UPDATE claims SET received_at = 1700000000000 WHERE payment_id = 1";
    app.sql().await.execute(age).await;
    for (query, ids, is_cut) in [
        ("", &[2][..], true),
        ("&to=2023-11-30", &[1], true),
        ("&from=2023-01-01", &[2, 1], false),
    ] {
        let shown = page(&app, &format!("/payments?address=127.0.0.1{query}")).await;
        assert_eq!(listed(&shown), ids, "{query}");
        assert_eq!(shown.contains("This list starts on"), is_cut, "{query}");
    }
}
