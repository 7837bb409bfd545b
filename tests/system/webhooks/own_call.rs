//! A game that keeps its own delivery call, which can only give coins.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::Uri;
use tokio::net::TcpListener;
use topup_harness::{Database, on_both_databases};

use super::*;
use crate::corrections::{act, act_on, file_row, page, path_of};

on_both_databases!(no_change_to_a_payment_gives_its_coins_again);
on_both_databases!(a_grant_that_is_taken_back_before_the_game_accepts_it_is_not_sent);

type Fields = BTreeMap<String, String>;

/// Answers every call with HTTP 200.
#[derive(Clone, Default)]
struct OldGame {
    reply: Arc<Mutex<&'static str>>,
    /// The calls that it answered with `1`, each with its `path` among the fields.
    accepted: Arc<Mutex<Vec<Fields>>>,
    url: String,
}

impl OldGame {
    async fn start(reply: &'static str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let game = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            ..Self::default()
        };
        game.answer(reply);
        let this = game.clone();
        let router = Router::new().fallback(async move |uri: Uri, body: String| {
            let form = format!("{}&{body}&path={}", uri.query().unwrap_or(""), uri.path());
            let reply = *this.reply.lock().unwrap();
            if reply.trim() == "1" {
                let fields = url::form_urlencoded::parse(form.as_bytes()).into_owned();
                this.accepted.lock().unwrap().push(fields.collect());
            }
            reply
        });
        tokio::spawn(axum::serve(listener, router).into_future());
        game
    }

    fn answer(&self, reply: &'static str) {
        *self.reply.lock().unwrap() = reply;
    }

    fn toml(&self, send: &str) -> String {
        let url = &self.url;
        format!(
            "[games.dragon.webhook]
            url = '{url}/s{{server_id}}/pay.php?act=pay'
            secret = 'any text'
            send = '{send}'
            fields = {{ oid = '{{platform_order_id}}', gold = '{{coins}}', sign = '{{$signature}}' }}
            signature = {{ text = '{{gold}}{{$secret}}', algorithm = 'md5', output = 'hex' }}
            accepted = '1'"
        )
    }

    fn got(&self, field: &str) -> Vec<String> {
        let calls = self.accepted.lock().unwrap();
        calls.iter().map(|call| call[field].clone()).collect()
    }
}

/// Waits until no event is on its way, and gives the text of each open `not_sent` finding.
async fn tasks(app: &TestApp) -> Vec<String> {
    let unqueued = "games g WHERE last_sequence > coalesce((SELECT sequence FROM webhook_cursors WHERE game = g.game), 0)";
    wait_for_rows(app, unqueued, 0).await;
    super::wait_until_idle(app).await;
    let query = "SELECT code, params FROM findings WHERE kind = 'not_sent' ORDER BY id";
    let rows = app.sql().await.rows(query).await;
    let text = |row: &serde_json::Value| {
        let (code, params) = (row["code"].as_str(), row["params"].as_str());
        topup_ledger::Detail::stored(code.unwrap(), params.unwrap()).to_string()
    };
    rows.iter().map(text).collect()
}

async fn replay_all(app: &TestApp, form: &str) {
    let range = [("first", "1"), ("last", "99"), ("submission", form)];
    assert_eq!(act(app, "/events/dragon/replay", &range).await, "replayed");
}

#[tokio::test]
async fn any_other_reply_is_shown_and_retried() {
    let game = OldGame::start("fail: <b>bad sign").await;
    let app = crate::corrections::app().toml(game.toml("query"));
    let app = app.start().await;
    let purchase = app.channel("dragon", Platform::Vronline).buy(600).await;

    eventually("a refusal", async || {
        app.sql().await.count("webhook_attempts").await > 0
    })
    .await;
    let path = path_of(&app, purchase.key()).await;
    let shown = page(&app, &path).await;
    assert!(shown.contains("fail: &lt;b&gt;bad sign") && !shown.contains("Delivered to the game"));

    game.answer("1\n");
    assert_eq!(tasks(&app).await, [""; 0]);
    assert!(page(&app, &path).await.contains("Delivered to the game"));
    let expected = [
        ("path", "/s1/pay.php"),
        ("act", "pay"),
        ("oid", purchase.key()),
        ("gold", "60"),
        // The MD5 of `60any text`.
        ("sign", "6cc57e12eaf109a7fc4f2dff460613eb"),
    ];
    for (field, value) in expected {
        assert_eq!(game.got(field), [value]);
    }
}

async fn no_change_to_a_payment_gives_its_coins_again(database: Database) {
    let game = OldGame::start("1").await;
    let app = crate::corrections::app().database(database);
    let app = app.toml(game.toml("form")).start().await;
    let channel = app.channel("dragon", Platform::Vronline);
    let purchase = channel.buy(3000).await;
    let payer = format!("player {} on server 1", channel.player(&purchase));
    let bo = "player vronline:bo on server 1";
    assert_eq!(tasks(&app).await, [""; 0]);

    let mut expected = Vec::new();
    #[rustfmt::skip]
    let changes = [
        ("refund", ("amount_fen", "1000"), format!("take back 100 coins from {payer}")),
        ("move", ("player", "vronline:bo"), format!("first take back 200 coins from {payer}; then give 200 coins to {bo}")),
        ("chargeback", ("amount_fen", "2000"), format!("take back 200 coins from {bo}")),
    ];
    for (verb, field, task) in changes {
        act_on(&app, &purchase, verb, &[field]).await;
        expected.push(task);
        assert_eq!(tasks(&app).await, expected);
        let shown = page(&app, &path_of(&app, purchase.key()).await).await;
        assert!(shown.contains("was not sent") && !shown.contains("Delivered to the game"));
    }

    // Nor does a replay, once the record of the attempts has expired.
    let sql = app.sql().await;
    sql.execute("DELETE FROM webhook_attempts").await;
    replay_all(&app, "a").await;
    let gift = [("coins", "5"), ("server_id", "1")];
    act(&app, "/players/dragon/vronline:bo/credit", &gift).await;
    act(&app, "/credits/1/void", &[]).await;
    expected.push(format!("give 5 coins to {bo}"));
    expected.push(format!("take back 5 coins from {bo}"));
    assert_eq!(tasks(&app).await, expected);
    assert_eq!(game.got("gold"), ["300"]);
}

#[tokio::test]
async fn a_payment_that_replaces_a_withdrawn_or_voided_grant_is_left_to_a_person() {
    let game = OldGame::start("1").await;
    let app = crate::corrections::app().toml(game.toml("form"));
    let app = app.start().await;
    let channel = app.channel("dragon", Platform::Vronline);
    let purchase = channel.purchase(600);
    let player = channel.player(&purchase);
    file_row(&channel, &purchase).await;
    let wallet = [("player", &*player), ("server_id", "1")];
    act_on(&app, &purchase, "grant", &wallet).await;
    tasks(&app).await;
    act_on(&app, &purchase, "withdraw", &[]).await;
    tasks(&app).await;

    channel.pay(&purchase).await;

    let tasks = tasks(&app).await;
    assert!(tasks[0].starts_with("take back 60 coins"), "{tasks:?}");
    assert!(tasks[1].starts_with("this payment replaces"), "{tasks:?}");
    assert!(tasks[1].ends_with(&format!("give 60 coins to player {player} on server 1")));

    let voided = channel.buy(100).await;
    self::tasks(&app).await;
    act_on(&app, &voided, "void", &[]).await;
    let real = Purchase {
        amount_fen: 200,
        ..voided
    };
    channel.pay(&real).await;
    let tasks = self::tasks(&app).await;
    assert!(tasks[2].starts_with("take back 10 coins"), "{tasks:?}");
    assert!(tasks[3].starts_with("this payment replaces"), "{tasks:?}");
    assert_eq!(game.got("gold"), ["60", "10"]);
}

async fn a_grant_that_is_taken_back_before_the_game_accepts_it_is_not_sent(database: Database) {
    let game = OldGame::start("0").await;
    let app = crate::corrections::app().database(database);
    let app = app
        .toml(game.toml("form"))
        .toml("games.dragon.webhook.retry_for = '1ms'");
    let app = app.start().await;
    let channel = app.channel("dragon", Platform::Vronline);
    let (refunded, partly) = (channel.buy(600).await, channel.buy(3000).await);
    tasks(&app).await;
    act_on(&app, &refunded, "refund", &[]).await;
    tasks(&app).await;
    act_on(&app, &partly, "refund", &[("amount_fen", "1000")]).await;
    tasks(&app).await;

    game.answer("1");
    replay_all(&app, "a").await;

    let tasks = tasks(&app).await;
    assert!(tasks[0].contains("no longer sent"), "{tasks:?}");
    assert!(tasks[1].starts_with("once the game has the first grant, take back 100 coins"));
    assert_eq!(game.got("oid"), [partly.key()]);
    assert_eq!(app.sql().await.count("webhook_deliveries").await, 0);
}

#[tokio::test]
async fn a_server_id_that_does_not_fit_the_url_waits_for_a_person() {
    let game = OldGame::start("1").await;
    let app = crate::corrections::app().toml(game.toml("form"));
    let app = app.start().await;
    let channel = app.channel("dragon", Platform::Vronline);
    let purchase = Purchase {
        server_id: "1.cn".into(),
        ..channel.purchase(600)
    };
    channel.pay(&purchase).await;
    let told = tasks(&app).await;
    assert!(told[0].starts_with("server id 1.cn can't go"), "{told:?}");
    assert_eq!(game.got("path"), [""; 0]);

    let own_url = format!("games.dragon.webhook.servers.'1.cn' = '{}/cn'", game.url);
    app.reconfigure(&own_url);
    app.reload().await;
    replay_all(&app, "a").await;
    tasks(&app).await;
    assert_eq!(game.got("path"), ["/cn"]);
}
