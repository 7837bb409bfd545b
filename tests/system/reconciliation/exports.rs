//! Settlement files as back offices export them, and the guards on `--apply`.

use serde_json::{Value, json};
use topup_harness::{Builder, Database, Platform, Purchase, TestApp, on_both_databases};

use super::statements::ids;

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/statements");
const SECOND: &str = "4200000000202611210002";

on_both_databases!(a_comparison_that_looks_wrong_files_nothing_unless_forced);

/// An app with the three payments that the files are about.
async fn with_payments(app: Builder) -> TestApp {
    let app = app.standalone().start().await;
    let channel = app.channel("dragon", Platform::P4399);
    for (number, fen) in [(1, 600), (2, 3000), (3, 6800)] {
        let purchase = Purchase {
            platform_order_id: format!("420000000020261121000{number}"),
            ..channel.purchase(fen)
        };
        channel.pay(&purchase).await;
    }
    app
}

/// The report, if there is one, and what went to stderr.
async fn run(
    app: &TestApp,
    channel: &str,
    file: &str,
    flags: &[&str],
    code: i32,
) -> (Value, String) {
    let arguments = [&["statement", "dragon", channel, file, "--json"], flags].concat();
    let output = app.run(&arguments).await.expect_code(code);
    (
        serde_json::from_str(&output.stdout).unwrap_or_default(),
        output.stderr,
    )
}

fn write(app: &TestApp, text: &str) -> &'static str {
    std::fs::write(app.scratch.path().join("a.csv"), text).unwrap();
    "a.csv"
}

#[tokio::test]
async fn real_layouts_give_their_right_results() {
    let app = with_payments(crate::app()).await;
    let run = async |file: &str, flags: &[&str], code| {
        let flags = [flags, &["--apply"]].concat();
        run(&app, "4399", &format!("{FILES}/{file}"), &flags, code).await
    };
    for (file, flags) in [
        ("wechat-refund.csv", &["--id-column", "微信订单号"][..]),
        ("wechat-refund.csv", &[]),
        ("wechat-app-refunded.csv", &[]),
        ("alipay.csv.zip", &["--id-column", "支付宝交易号"]),
    ] {
        let (report, _) = run(file, flags, 1).await;
        assert_eq!(ids(&report, "refunds"), [SECOND], "{file}");
        assert_eq!(report["refunds"][0]["amount_fen"], 3000, "{file}");
        for list in [
            "missing_here",
            "missing_there",
            "amount_differs",
            "duplicates",
        ] {
            assert_eq!(report[list], json!([]), "{file}: {list}");
        }
    }
    for (file, flags, not_paid) in [
        ("two-status-columns.csv", &[][..], 1),
        ("game-platform.xls", &["--paid", "1"], 1),
        ("html.xls", &[], 0),
    ] {
        let (report, _) = run(file, flags, 0).await;
        assert_eq!(
            (&report["matched"], &report["not_paid"]),
            (&json!(3), &json!(not_paid)),
            "{file}"
        );
    }
    for (file, parts) in [
        (
            "wechat-app-comma-lost.csv",
            &["row 8", "more cells than the header"][..],
        ),
        ("currency-column.csv", &["row 3", "USD"]),
        (
            "game-platform.xls",
            &["\"1\" in 3 rows", "\"0\" in 1 row", "--paid"],
        ),
    ] {
        let (_, error) = run(file, &[], 2).await;
        assert!(
            parts.iter().all(|part| error.contains(part)),
            "{file}: {error}"
        );
    }
    assert_eq!(app.sql().await.count("payments").await, 3);
}

#[tokio::test]
async fn a_file_that_is_not_whole_or_not_understood_never_agrees() {
    let app = with_payments(crate::app()).await;
    for (file, flags, code, says) in [
        (
            "count-in-title.csv",
            "--apply",
            1,
            "the count in row 1 is 4, but there are 3",
        ),
        (
            "wechat-lacks-row.csv",
            "--apply",
            1,
            "the count in row 6 is 4, but there are 3",
        ),
        ("html-cut.xls", "--apply", 2, "cut short"),
        ("csv-php-error.csv", "--apply", 2, "the export failed"),
        (
            "csv-cut-in-quotes.csv",
            "--apply --skip-row=5",
            2,
            "opens a quote",
        ),
        ("two-row-header.xlsx", "--apply", 1, "Refunded in the file"),
        (
            "formula-refund.xlsx",
            "--apply",
            2,
            "a formula with no result",
        ),
        ("struck-row.xlsx", "--apply", 2, "struck through"),
        ("dollar-format.xlsx", "--apply", 2, "another currency"),
        (
            "yes-no-heading.csv",
            "--apply",
            2,
            "\"否\" in the column \"是否充值成功\"",
        ),
        (
            "yes-no-heading.csv",
            "--apply --paid=是否充值成功=是",
            0,
            "agree",
        ),
        (
            "test-order-column.csv",
            "--apply",
            2,
            "\"是\" in the column \"是否测试订单\"",
        ),
        (
            "test-order-column.csv",
            "--apply --paid=是否测试订单=否",
            0,
            "agree",
        ),
        ("split-sheets.xlsx", "--apply", 2, "--sheet"),
        (
            "split-sheets.xlsx",
            "--sheet=* --count=4",
            1,
            "proved whole by the count of 4",
        ),
        (
            "bill-with-letter.zip",
            "--apply",
            0,
            "left out: [\"结算确认函.docx\"]",
        ),
        (
            "zip-times-differ.xlsx",
            "--total=¥104 --count=3",
            0,
            "is proved whole",
        ),
        (
            "zip-times-differ.xlsx",
            "--total=752",
            1,
            "on the bill is ¥752.00",
        ),
        ("jxl.xls", "--to=2020-01-01", 1, "202611210000100002"),
    ] {
        let path = format!("{FILES}/{file}");
        let arguments = ["statement", "dragon", "4399", &path]
            .into_iter()
            .chain(flags.split(' '));
        let output = app.run(&Vec::from_iter(arguments)).await.expect_code(code);
        assert!(
            format!("{}{}", output.stdout, output.stderr).contains(says),
            "{file}: {output:?}"
        );
    }
    assert_eq!(app.sql().await.count("payments").await, 3);
}

#[tokio::test]
async fn a_recovered_payment_keeps_its_rows_day_and_player() {
    let app = crate::app().standalone().start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let lost = channel.purchase(600);
    let row = format!(
        "{},6,2024-11-15 10:00:00,{},龙骑士",
        lost.key(),
        lost.user_id
    );
    let file = format!("订单号,金额,支付时间,用户ID,角色名\n{row}\nlost2,6,昨天,,\n");
    let (_, error) = run(&app, "4399", write(&app, &file), &["--apply"], 2).await;
    assert!(error.contains("--paid-on"), "{error}");
    run(
        &app,
        "4399",
        "a.csv",
        &["--apply", "--paid-on=2024-10-20"],
        1,
    )
    .await;

    let held = channel.wait_for_status(&lost, "held").await;
    assert_eq!(held["player"], channel.player(&lost));
    let id = app.sql().await.value("SELECT min(id) FROM payments").await;
    let page = app.console().get(&format!("/payments/{id}")).await.text;
    assert!(page.contains("角色名: 龙骑士"), "{page}");

    channel.pay(&lost).await;
    let november = ["--from=2024-11-01", "--to=2024-11-30"];
    let (report, _) = run(&app, "4399", write(&app, "订单号,金额\n"), &november, 1).await;
    assert_eq!(ids(&report, "missing_there"), [lost.key()]);
    let totals = app
        .console()
        .get("/finance.csv?from=2024-11-01&to=2024-11-30")
        .await
        .text;
    assert!(totals.contains("2024-11-15"), "{totals}");
    app.run(&["audit"]).await.expect_code(0);
}

#[tokio::test]
async fn a_channel_keeps_its_layout_and_flags_outweigh_it() {
    let layout = "[games.dragon.channels.4399.statement]
        id_column = '凭证'
        amount_column = '流水'
        unit = 'fen'
        paid = [1, '已核']";
    let app = with_payments(crate::app().toml(layout)).await;
    let rows = "凭证,流水,状态\n#1,600,1\n#2,3000,已核\n#3,6800,1\n#8,64800,-1\n";
    let file = write(&app, &rows.replace('#', "420000000020261121000"));
    assert_eq!(run(&app, "4399", file, &[], 0).await.0["matched"], 3);
    let (report, _) = run(&app, "4399", file, &["--paid", "-1"], 1).await;
    assert_eq!(report["missing_here"][0]["amount_fen"], 64800);
}

async fn a_comparison_that_looks_wrong_files_nothing_unless_forced(database: Database) {
    let app = with_payments(crate::app().database(database)).await;
    let sql = app.sql().await;
    let ours = app
        .channel("dragon", Platform::P4399)
        .order(600)
        .await
        .order_id;
    let of_4399 = format!("订单号,金额\n{SECOND},30\n");
    let in_fen = format!("订单号,金额\n{SECOND},3000\nlost,64800\n");
    for (channel, file, doubt) in [
        ("junhai", &*of_4399, "other_channel"),
        ("4399", &format!("订单号,金额\n{ours},6\n"), "our_order_ids"),
        (
            "4399",
            "订单号,金额\na,6\nb,30\nc,68\n",
            "nothing_in_common",
        ),
        ("4399", &in_fen, "hundredfold"),
    ] {
        let (report, error) = run(&app, channel, write(&app, file), &["--apply"], 2).await;
        assert_eq!(report["doubts"][0]["kind"], doubt);
        assert!(
            error.contains("nothing was filed") && error.contains("--force"),
            "{error}"
        );
    }
    assert_eq!(
        (
            sql.count("payments").await,
            sql.count("operator_actions").await
        ),
        (3, 0)
    );

    let (report, _) = run(&app, "4399", "a.csv", &["--apply", "--force"], 1).await;
    assert_eq!(report["applied"]["held"], 1);
    run(
        &app,
        "4399",
        write(&app, &of_4399),
        &["--apply", "--reason=November"],
        1,
    )
    .await;
    let logged = "SELECT action, game, subject, reason FROM operator_actions ORDER BY id";
    let row = |reason| json!({"action": "file_statement", "game": "dragon", "subject": "4399", "reason": reason});
    assert_eq!(
        sql.rows(logged).await,
        [
            row("topup statement a.csv --apply --force"),
            row("November")
        ]
    );
}

#[tokio::test]
async fn on_cubejoy_the_key_is_our_order_id() {
    let app = crate::app().standalone().start().await;
    let channel = app.channel("dragon", Platform::Cubejoy);
    let (paid, lost) = (channel.buy(600).await, channel.order(3000).await);
    let (paid, lost) = (paid.key(), lost.key());
    let file = write(
        &app,
        &format!("平台订单号,商户订单号,金额\nFK1,{paid},6\nFK2,{lost},30\n"),
    );
    run(
        &app,
        "cubejoy",
        file,
        &["--id-column=平台订单号", "--apply"],
        2,
    )
    .await;
    let (report, _) = run(&app, "cubejoy", file, &["--apply"], 1).await;
    assert_eq!(ids(&report, "missing_here"), [lost]);
    assert_eq!(
        (&report["matched"], &report["applied"]["held"]),
        (&json!(1), &json!(1))
    );
}
