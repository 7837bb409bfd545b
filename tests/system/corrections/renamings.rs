//! A `renamed_from` that comes late, or is wrong.

use serde_json::json;
use topup_harness::{Database, Platform, Purchase, eventually, on_both_databases};

use super::*;

on_both_databases!(
    a_wrong_former_name_ends_with_its_removal,
    what_happened_under_a_later_name_is_still_found
);

async fn start(database: Database) -> TestApp {
    app()
        .database(database)
        .toml("reconciler.interval = '200ms'")
        .start()
        .await
}

/// Waits until the ledger takes `name` for `meant`.
async fn until_merged(app: &TestApp, name: &str, meant: &str) {
    let row = format!(
        "merges WHERE merged = '{name}' AND merged_into = '{meant}' AND finished_at IS NOT NULL"
    );
    eventually(&row, async || app.sql().await.count(&row).await == 1).await;
}

async fn a_wrong_former_name_ends_with_its_removal(database: Database) {
    let app = start(database).await;
    let channel = app.channel("dragon", Platform::P4399);
    let (kept, refunded) = (channel.buy(600).await, channel.buy(600).await);
    app.rename_channel("dragon", "4399", "4399", "renamed_from = ['oops']")
        .await;
    until_merged(&app, "4399", "oops").await;
    let meanwhile = kept.again(100);
    channel.pay(&meanwhile).await;
    act_on(&app, &refunded, "refund", &[]).await;

    app.rename_channel("dragon", "4399", "4399", "renamed_from = []")
        .await;
    until_merged(&app, "oops", "4399").await;
    channel.pay(&kept.again(200)).await;
    let last = app.events("dragon").await.pop().unwrap();
    assert_eq!(
        json!([last["player"], last["balance"], last["first_payment"]]),
        json!([channel.player(&kept), 90, false])
    );
    channel.wait_for_status(&meanwhile, "fulfilled").await;
    eventually("no finding", async || open_findings(&app).await.is_empty()).await;
    app.run(&["audit"]).await.expect_code(0);
}

#[tokio::test]
async fn another_channels_name_joins_no_wallets() {
    // Only its history shows that a channel on the same platform is another.
    for platform in [Platform::P4399H5, Platform::P4399] {
        let app = start(Database::Sqlite).await;
        let first = app.channel("dragon", Platform::P4399);
        let other = Channel {
            game: "dragon".into(),
            name: "other".into(),
            ..app.channel("tiger", platform)
        };
        let keys = other.account.channel_toml(&app.sandbox.url());
        app.reconfigure(&format!("[games.dragon.channels.other]\n{keys}"));
        app.reload().await;
        let bought = first.buy(600).await;
        other
            .pay(&Purchase {
                user_id: bought.user_id.clone(),
                ..other.purchase(3000)
            })
            .await;
        let noted = "channel_accounts WHERE channel = '4399' AND last_at >= (SELECT min(first_at) FROM channel_accounts WHERE channel = 'other')";
        eventually("both to be noted", async || {
            app.sql().await.count(noted).await > 0
        })
        .await;

        let wrong = "[games.dragon.channels.other]\nrenamed_from = ['4399']";
        app.rename_channel("dragon", "4399", "aside", wrong).await;
        eventually("the finding", async || {
            page(&app, "/review")
                .await
                .contains("that was another channel")
        })
        .await;
        app.rename_channel("dragon", "aside", "4399", &wrong.replace("'4399'", ""))
            .await;
        assert_eq!(
            [first.balance(&bought).await, other.balance(&bought).await],
            [60, 300],
            "{platform}"
        );
        assert_eq!(app.sql().await.count("merges").await, 0);
    }
}

#[tokio::test]
async fn channels_that_were_joined_part_again_with_a_finding() {
    let app = start(Database::Sqlite).await;
    let first = app.channel("dragon", Platform::P4399);
    let bought = first.buy(600).await;
    app.rename_channel("dragon", "4399", "new", "").await;
    let mut new = Channel {
        name: "new".into(),
        ..first.clone()
    };
    new.pay(&bought.again(100)).await;
    app.rename_channel("dragon", "new", "new", "renamed_from = ['4399']")
        .await;
    until_merged(&app, "new", "4399").await;

    new.account.secret = "another-key".into();
    let keys = new.account.channel_toml(&app.sandbox.url());
    app.rename_channel(
        "dragon",
        "new",
        "4399",
        &format!("renamed_from = []\n[games.dragon.channels.new]\n{keys}"),
    )
    .await;
    until_merged(&app, "new", "new").await;
    new.pay(&bought.again(200)).await;
    assert_eq!(
        [first.balance(&bought).await, new.balance(&bought).await],
        [70, 20]
    );
    assert!(
        page(&app, "/review")
            .await
            .contains("no longer shares its wallets with 4399")
    );
    app.run(&["audit"]).await.expect_code(0);
}

async fn what_happened_under_a_later_name_is_still_found(database: Database) {
    let app = start(database).await;
    let old = app.channel("dragon", Platform::P4399);
    let new = Channel {
        name: "new".into(),
        ..old.clone()
    };
    let before = old.buy(600).await;
    app.rename_channel("dragon", "4399", "new", "").await;
    let between = new.buy(600).await;
    let ordered = Purchase {
        order_id: "o1".into(),
        ..new.purchase(600)
    };
    let mut body = new.order_body(&ordered);
    body["order_id"] = "o1".into();
    app.api("dragon")
        .post("/orders", &body)
        .await
        .expect_status(201);

    app.rename_channel("dragon", "new", "new", "renamed_from = ['4399']")
        .await;
    until_merged(&app, "new", "4399").await;
    for (fen, status) in [(600, 200), (700, 409)] {
        body["amount_fen"] = fen.into();
        app.api("dragon")
            .post("/orders", &body)
            .await
            .expect_status(status);
    }
    new.pay(&ordered).await;

    let mut file = "订单号,金额（元）\n".to_owned();
    for purchase in [&before, &between, &ordered] {
        file += &format!("{},6\n", purchase.key());
        for channel in [&old, &new] {
            channel.wait_for_status(purchase, "fulfilled").await;
            let found = page(&app, &format!("/payments?q={}", channel.player(purchase))).await;
            assert!(found.contains(purchase.key()), "{found}");
        }
    }
    std::fs::write(app.scratch.path().join("rows.csv"), file).unwrap();
    app.run(&["statement", "dragon", "new", "rows.csv"])
        .await
        .expect_code(0);
}
