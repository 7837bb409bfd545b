//! A payment's page, and what follows an action, say only what is so.

use serde_json::json;
use topup_harness::{Database, Platform, Purchase, TestApp, eventually, on_both_databases};

use super::{act_and_follow, app, assert_has, assert_lacks, order_with, page, path_of, quoted};
use crate::refusals::wait_for_refusals;
use crate::webhooks::receiver::{Mood, Receiver};

on_both_databases!(
    a_refused_event_stays_in_view_until_the_game_accepts_it,
    check_again_says_what_it_did_and_finds_callbacks_older_than_their_channel
);

/// The three steps at the top of a payment's page.
async fn steps(app: &TestApp, path: &str) -> String {
    let html = page(app, path).await;
    let (_, steps) = html.split_once("card steps").unwrap();
    steps.split_once("</ol>").unwrap().0.to_owned()
}

#[tokio::test]
async fn the_steps_say_whether_the_player_got_what_they_bought() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    for (coins, paid_fen, tone, says) in [
        (
            None,
            2500,
            "warn",
            "Card costs ¥30.00, and ¥25.00 was paid. In the wallet: 250 coins",
        ),
        (Some(0), 2500, "warn", "the product was not delivered"),
        (
            Some(0),
            3000,
            "good",
            "Card, on server 1. It comes with no coins.",
        ),
        (None, 3000, "good", "Card: 300 coins"),
    ] {
        let terms = json!({"product_name": "Card", "coins": coins});
        let ordered = order_with(&channel, channel.purchase(3000), terms).await;
        let paid = Purchase {
            amount_fen: paid_fen,
            ..ordered
        };
        channel.pay(&paid).await;
        let steps = steps(&app, &path_of(&app, &paid).await).await;
        assert_has(&steps, says);
        assert_eq!(quoted(&steps, "<li class=\"")[1], tone, "{steps}");
    }
}

#[tokio::test]
async fn the_timeline_stays_true_after_refunds_moves_and_merges() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let paid = channel.buy(3000).await;
    let (path, other) = (path_of(&app, &paid).await, channel.order(3000).await);
    let moved = act_and_follow(
        &app,
        &format!("{path}/move"),
        &[("order_id", &other.order_id)],
    )
    .await;
    assert_has(&moved, "No order matches, so the coins go to the payer.");
    assert_lacks(&moved, "as ordered");

    let merge = app
        .api("dragon")
        .post("/servers/1/merge", &json!({"into": "2"}))
        .await;
    merge.expect_status(200);
    let (merged, player) = (page(&app, &path).await, channel.player(&other));
    assert_has(&merged, &format!("/players/dragon/{player}?server=2"));
    assert_has(&steps(&app, &path).await, "on server 2");
    assert_lacks(
        &merged,
        &format!("/players/dragon/{}?server=1", channel.player(&paid)),
    );
    assert_has(
        &page(&app, &format!("/players/dragon/{player}?server=1")).await,
        "has been merged into",
    );

    for yuan in ["10元", "２０"] {
        let after = act_and_follow(&app, &format!("{path}/refund"), &[("amount_yuan", yuan)]).await;
        assert_lacks(&after, "will be told");
    }
    assert_has(&steps(&app, &path).await, "All 300 coins left");
}

async fn a_refused_event_stays_in_view_until_the_game_accepts_it(database: Database) {
    const OPEN: &str = "SELECT id, raised_at FROM findings WHERE kind = 'undelivered_webhook' AND resolved_at IS NULL";
    let receiver = Receiver::start(Mood::Accept).await;
    let app = (app().database(database).toml(receiver.toml("dragon")))
        .toml("reconciler.interval = '100ms'")
        .start()
        .await;
    let (channel, sql) = (app.channel("dragon", Platform::Junhai), app.sql().await);
    let (paid, bystander) = (channel.buy(600).await, channel.buy(600).await);
    let path = path_of(&app, &paid).await;
    act_and_follow(&app, &format!("{path}/move"), &[("server_id", "2")]).await;
    receiver.wait_until_accepted([1, 2, 3, 4]).await;
    crate::webhooks::wait_until_idle(&app).await;
    assert_has(&steps(&app, &path).await, "Delivered to the game");

    // As if the game had refused the take-back until its retries ran out, and taken the new grant.
    receiver.set(Mood::Refuse);
    let queued_at = topup_ledger::now_ms() - 1000;
    sql.execute(&format!(
        "INSERT INTO webhook_deliveries (game, sequence, lane, queued_at, claim, failures, replays)
         VALUES ('dragon', 3, 'dragon/1', {queued_at}, 0, 9, 0)"
    ))
    .await;
    let given_up = steps(&app, &path).await;
    assert_has(
        &given_up,
        "The game did not accept it</b><span>Event 3, payment.reversed",
    );
    let stuck = page(&app, "/events?game=dragon&status=undelivered").await;
    assert_eq!(stuck.matches("data-row").count(), 1, "{stuck}");
    assert_lacks(&stuck, bystander.key());

    let finding = eventually("the finding", async || sql.rows(OPEN).await.pop()).await;
    let replayed = act_and_follow(&app, "/events/dragon/replay", &[("first", "3")]).await;
    assert_has(&replayed, "the same again, by webhook.");
    eventually("the finding to speak of the replay", async || {
        sql.count("findings WHERE code = 'webhook_overdue'").await == 1
    })
    .await;
    assert_eq!(sql.rows(OPEN).await, [finding]);
    assert_eq!(
        sql.value("SELECT owed_since FROM webhook_deliveries").await,
        queued_at
    );

    receiver.set(Mood::Accept);
    act_and_follow(
        &app,
        "/events/dragon/replay",
        &[("first", "3"), ("submission", "2")],
    )
    .await;
    eventually("the finding to close", async || {
        sql.rows(OPEN).await.is_empty()
    })
    .await;
    assert_has(
        &page(&app, "/events?game=dragon&status=undelivered").await,
        "No event is waiting",
    );
}

#[tokio::test]
async fn a_game_with_no_webhook_is_promised_no_replay() {
    let app = app().start().await;
    app.channel("dragon", Platform::Junhai).buy(600).await;
    let replayed = act_and_follow(&app, "/events/dragon/replay", &[("first", "1")]).await;
    assert_has(&replayed, "Nothing was sent");
    assert_lacks(&replayed, "/events/dragon/replay");
}

async fn check_again_says_what_it_did_and_finds_callbacks_older_than_their_channel(
    database: Database,
) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let (new, ordered) = (channel.purchase(600), channel.order(600).await);
    let strangers = Purchase {
        user_id: "404".into(),
        ..ordered
    };
    for callback in [
        channel.callback(&new),
        channel.callback(&new).retried(),
        channel.callback(&strangers),
        channel
            .callback(&channel.purchase(600))
            .signed_with("a guess"),
    ] {
        app.ingress()
            .get(&format!("/callback/dragon/later?{}", callback.query()))
            .await;
    }
    wait_for_refusals(&app, "cause = 'unknown_channel'", 4).await;
    app.rename_channel("dragon", "junhai", "later", "renamed_from = ['junhai']")
        .await;

    // A channel goes by its first name.
    let row = |count| format!("junhai</span></td><td class=\"number\">{count}<");
    assert_has(&page(&app, "/refusals").await, &row(4));
    let listed = page(&app, "/refusals?game=dragon&channel=junhai&lang=zh").await;
    assert_has(&listed, new.key());
    assert_lacks(&listed, "没有被拒的回调");

    let check =
        async || act_and_follow(&app, "/refusals/recheck", &[("channel", "dragon/later")]).await;
    let first = check().await;
    assert_has(
        &first,
        "1 granted, 1 held for review, 1 already known. Still refused, since they do not verify: 1.",
    );
    assert_has(&page(&app, "/refusals").await, &row(1));
    assert_has(
        &check().await,
        "0 granted, 0 held for review, 0 already known. Still refused",
    );
}
