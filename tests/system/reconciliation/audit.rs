use std::collections::BTreeSet;
use std::num::NonZeroU64;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::Value;
use topup_harness::{Database, TestApp, on_both_databases};
use topup_ledger::{Ledger, now_ms};
use topup_messages::{NoticeSource, PaymentNotice};

use super::{app, ledger, signoff, wait_for_findings, wait_for_rounds};

const TABLES: [&str; 6] = [
    "payments",
    "wallets",
    "ledger_entries",
    "spends",
    "outbox",
    "games",
];

/// Damage to the books of [`keep_books`], and rules that must then be reported.
const CORRUPTIONS: &[(&str, &[&str])] = &[
    ("UPDATE ledger_entries SET account = 'issued' WHERE transfer_id = 2", &["transfer_balance"]),
    ("INSERT INTO ledger_entries VALUES (2, 'grant', 'issued', 'dragon', -59, NULL, NULL, NULL, 0)", &["transfer_balance"]),
    ("INSERT INTO ledger_entries VALUES (2, 'grant', 'spent', 'dragon', -60, NULL, NULL, NULL, 0)", &["transfer_balance"]),
    ("DELETE FROM ledger_entries WHERE transfer_id = 2", &["payment_grant", "wallet_balance", "wallet_chain"]),
    ("DELETE FROM ledger_entries WHERE kind = 'reversal'", &["payment_reversal", "wallet_balance"]),
    ("DELETE FROM ledger_entries WHERE kind = 'spend'", &["spend_entry", "wallet_counts"]),
    ("UPDATE ledger_entries SET coins = coins * 2 WHERE transfer_id = 2", &["payment_grant", "wallet_chain"]),
    ("UPDATE ledger_entries SET transfer_id = 0 WHERE transfer_id = 2", &["transfer_source", "payment_grant"]),
    ("UPDATE ledger_entries SET position = 9 WHERE kind = 'spend' AND account = 'wallet'", &["wallet_chain"]),
    ("UPDATE ledger_entries SET balance = NULL WHERE transfer_id = 2", &["wallet_chain"]),
    ("UPDATE wallets SET balance = balance + 1", &["wallet_balance"]),
    ("UPDATE wallets SET grant_count = 0", &["wallet_counts"]),
    ("UPDATE wallets SET player = 'junhai:1:thief'", &["payment_grant", "spend_entry"]),
    ("DELETE FROM wallets", &["transfer_wallet"]),
    ("UPDATE spends SET coins = 1", &["spend_entry"]),
    ("DELETE FROM spends", &["transfer_source"]),
    ("DELETE FROM payments WHERE id = 2", &["transfer_source", "event_payment"]),
    ("UPDATE payments SET status = 'held' WHERE id = 2", &["payment_grant", "event_payment"]),
    ("UPDATE payments SET status = 'fulfilled' WHERE status = 'held'", &["payment_grant", "payment_event"]),
    ("UPDATE payments SET status = 'fulfilled' WHERE status = 'reversed'", &["payment_reversal", "event_payment"]),
    ("UPDATE payments SET status = 'paid' WHERE status = 'held'", &["payment_status"]),
    ("UPDATE payments SET order_id = 'gone' WHERE status = 'held'", &["payment_order"]),
    ("UPDATE payments SET amount_fen = 1 WHERE id = 2", &["event_body"]),
    ("DELETE FROM outbox WHERE sequence = 1", &["sequence_gap", "payment_event"]),
    ("DELETE FROM outbox WHERE sequence = 4", &["sequence_counter", "payment_event"]),
    (r#"UPDATE outbox SET body = replace(body, '"coins":60', '"coins":600')"#, &["event_body"]),
    (r#"UPDATE outbox SET body = replace(body, '"balance":120', '"balance":12')"#, &["event_body"]),
    ("UPDATE outbox SET body = '{' WHERE sequence = 2", &["event_body"]),
    (
        "INSERT INTO outbox SELECT game, 5, 'evt_again', payment_id, server_id, body, traceparent, created_at
         FROM outbox WHERE sequence = 2; UPDATE games SET last_sequence = 5",
        &["event_payment"],
    ),
    ("UPDATE games SET last_sequence = 9", &["sequence_counter"]),
    ("DELETE FROM games", &["sequence_counter"]),
];

on_both_databases!(
    each_kind_of_corruption_is_caught,
    a_live_ledger_raises_no_false_alarm,
    the_reconciler_finds_damage_on_any_page_and_notices_the_repair,
);

fn notice(number: usize) -> PaymentNotice {
    PaymentNotice {
        id: rand::random(),
        game: "dragon".into(),
        channel: "junhai".into(),
        platform: "junhai".into(),
        source: NoticeSource::Callback.into(),
        paid: true,
        platform_order_id: number.to_string(),
        payer: "1:7".into(),
        amount_fen: 600,
        coins: 60,
        received_at_ms: now_ms(),
        ..Default::default()
    }
}

async fn payment_id(ledger: &Ledger, number: usize) -> i64 {
    ledger
        .game("dragon")
        .payments()
        .get("junhai", &number.to_string())
        .await
        .unwrap()
        .unwrap()
        .id
}

/// Three grants, a reversal, a spend and a held payment, numbered from `first`.
async fn keep_books(ledger: &Ledger, first: usize) {
    let held = PaymentNotice {
        require_order: true,
        ..notice(first + 3)
    };
    ledger
        .settling()
        .settle(&[notice(first), notice(first + 1), notice(first + 2), held])
        .await
        .unwrap();
    ledger
        .scoped(topup_config::Scope::All)
        .actions()
        .decide(
            payment_id(ledger, first + 2).await,
            &topup_ledger::Decision::Refund(None),
            &signoff(),
        )
        .await
        .unwrap();
    ledger
        .game("dragon")
        .wallet("junhai:1:7", "0")
        .spend(NonZeroU64::new(25).unwrap(), &first.to_string())
        .await
        .unwrap();
}

async fn allow_tampering(app: &TestApp, database: Database) {
    let drop = match database {
        Database::Sqlite => "DROP TRIGGER append_only_update; DROP TRIGGER append_only_delete",
        Database::Postgres => "DROP TRIGGER append_only ON ledger_entries",
    };
    app.sql().await.execute(drop).await;
}

async fn migrated(database: Database) -> TestApp {
    let app = app().database(database).standalone().prepare().await;
    app.run(&["migrate"]).await.expect_code(0);
    app
}

async fn each_kind_of_corruption_is_caught(database: Database) {
    let app = migrated(database).await;
    app.run(&["audit"]).await.expect_code(0);
    keep_books(&ledger(&app).await, 1).await;
    allow_tampering(&app, database).await;
    let sql = app.sql().await;
    let for_each_table = |statements: &str| {
        TABLES
            .map(|table| statements.replace("{t}", table))
            .join(";")
    };
    sql.execute(&for_each_table(
        "CREATE TABLE sound_{t} AS SELECT * FROM {t}",
    ))
    .await;

    for (corruption, rules) in CORRUPTIONS {
        sql.execute(corruption).await;
        let output = app.run(&["audit", "--json"]).await;
        let rule = |line| {
            serde_json::from_str::<Value>(line).unwrap()["rule"]
                .as_str()
                .unwrap()
                .to_owned()
        };
        let found: BTreeSet<_> = output.stdout.lines().map(rule).collect();
        assert!(
            rules.iter().all(|rule| found.contains(*rule)),
            "{corruption}: {output:?}"
        );
        output.expect_code(1);
        sql.execute(&for_each_table(
            "DELETE FROM {t}; INSERT INTO {t} SELECT * FROM sound_{t}",
        ))
        .await;
    }
    let output = app.run(&["audit"]).await.expect_code(0);
    let summary = "Checked credits: 0, days: 1, entries: 5, events: 4, payments: 4, spends: 1, wallets: 1.\nThe books balance.\n";
    assert_eq!((&*output.stdout, &*output.stderr), (summary, ""));
}

async fn a_live_ledger_raises_no_false_alarm(database: Database) {
    let app = migrated(database).await;
    let (ledger, done) = (ledger(&app).await, AtomicBool::new(false));
    let traffic = async |start: usize| {
        let mut first = start;
        while !done.load(Ordering::Relaxed) {
            keep_books(&ledger, first).await;
            ledger
                .scoped(topup_config::Scope::All)
                .actions()
                .decide(
                    payment_id(&ledger, first + 3).await,
                    &topup_ledger::Decision::Grant(Default::default()),
                    &signoff(),
                )
                .await
                .unwrap();
            first += 4;
        }
    };
    let audits = async {
        let mut summaries = BTreeSet::new();
        while summaries.len() < 6 {
            summaries.insert(app.run(&["audit"]).await.expect_code(0).stdout);
        }
        done.store(true, Ordering::Relaxed);
    };
    tokio::join!(traffic(0), traffic(1_000_000), audits);
}

async fn the_reconciler_finds_damage_on_any_page_and_notices_the_repair(database: Database) {
    const KIND: &str = "broken_invariant";
    let app = migrated(database).await;
    let notices: Vec<_> = (1..=1100).map(notice).collect();
    ledger(&app)
        .await
        .settling()
        .settle(&notices)
        .await
        .unwrap();
    allow_tampering(&app, database).await;
    app.start().await;
    wait_for_rounds(&app, "audit", 2).await;
    let sql = app.sql().await;
    assert_eq!(sql.count("findings").await, 0);
    assert_eq!(
        sql.value("SELECT position FROM marks WHERE name = 'audit-new/payments'")
            .await,
        1100
    );

    // The game's side of each transfer, as older releases wrote it.
    sql.execute("INSERT INTO ledger_entries SELECT transfer_id, kind, 'issued', game, -coins, NULL, NULL, NULL, 0 FROM ledger_entries").await;
    // The last transfer of one page, the first of the next, and one on the last page.
    let shift = async |coins: i64, ids: &str| {
        let rows = format!("account = 'issued' AND transfer_id IN ({ids})");
        sql.execute(&format!(
            "UPDATE ledger_entries SET coins = coins + {coins} WHERE {rows}"
        ))
        .await;
    };
    shift(1, "500, 501, 1100").await;
    wait_for_findings(&app, KIND, 3).await;
    shift(-1, "500, 1100").await;
    let left = wait_for_findings(&app, KIND, 1).await;
    assert_eq!(left[0]["payment_id"], 501);
    assert!(
        app.run(&["audit"])
            .await
            .expect_code(1)
            .stdout
            .starts_with("transfer 501 (grant) is not one entry")
    );
    assert_eq!(sql.count("findings").await, 3);
}

#[tokio::test]
async fn a_ledger_that_cannot_be_read_is_not_called_broken() {
    let app = app()
        .standalone()
        .toml("database.url = 'sqlite://missing.db'")
        .prepare()
        .await;
    assert!(
        app.run(&["audit"])
            .await
            .expect_code(2)
            .stderr
            .contains("topup migrate")
    );
}

/// Each write is damaged as it is made, and the pass over old rows is kept away from all of them.
#[tokio::test]
async fn what_is_new_is_checked_whatever_its_id() {
    let app = migrated(Database::Sqlite).await;
    let (ledger, sql) = (ledger(&app).await, app.sql().await);
    let scoped = ledger.scoped(topup_config::Scope::All);
    keep_books(&ledger, 1).await;
    let wallet = ledger.game("dragon").wallet("junhai:1:7", "0");
    for key in 10..30 {
        wallet
            .spend(NonZeroU64::MIN, &key.to_string())
            .await
            .unwrap();
    }
    app.start().await;
    let gift = [("coins", "5"), ("server_id", "0")];
    crate::corrections::act(&app, "/players/dragon/junhai:1:7/credit", &gift).await;
    allow_tampering(&app, Database::Sqlite).await;
    sql.execute(
        "CREATE TRIGGER stay_away BEFORE UPDATE ON marks WHEN NEW.name = 'audit-old/entries' BEGIN SELECT RAISE(IGNORE); END",
    )
    .await;
    sql.execute("INSERT OR REPLACE INTO marks (name, position, moved_at) VALUES ('audit-old/entries', 1000, 0)").await;
    wait_for_rounds(&app, "audit", 3).await;
    sql.execute(
        "CREATE TRIGGER damage AFTER INSERT ON ledger_entries BEGIN
            UPDATE ledger_entries SET balance = NULL WHERE rowid = NEW.rowid; END",
    )
    .await;

    // A grant whose id a spend has had, a late grant and a refund of old payments, and a void of an old credit.
    ledger.settling().settle(&[notice(5)]).await.unwrap();
    let is_found = async |id: i64| {
        let finding = format!("findings WHERE subject = 'entries:{id:019}:WalletChain'");
        super::wait_for_rows(&app, &finding, 1).await;
    };
    is_found(payment_id(&ledger, 5).await).await;
    for (number, decision) in [
        (4, topup_ledger::Decision::Grant(Default::default())),
        (2, topup_ledger::Decision::Refund(None)),
    ] {
        let id = payment_id(&ledger, number).await;
        scoped
            .actions()
            .decide(id, &decision, &signoff())
            .await
            .unwrap();
        is_found(id).await;
    }
    scoped.actions().void_credit(1, &signoff()).await.unwrap();
    is_found(1).await;
}
