use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use topup_harness::{Database, VIEWER_TOKEN, eventually, on_both_databases};

use super::*;
use crate::console::finance::{carried_file, upload};
use crate::console::{assert_says, quoted};
use crate::corrections::{act, act_on, file_row, try_action, with_coupon};

on_both_databases!(
    differences_are_kept_and_worked_through,
    a_channel_is_no_longer_settled_once_a_matched_payment_changes,
    a_channel_is_no_longer_settled_once_a_late_callback_changes_an_amount,
    refunds_are_recorded_many_at_once_and_only_once
);

async fn differences_are_kept_and_worked_through(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let (listed, unlisted) = (channel.buy(600).await, channel.buy(100).await);
    backdate(&app).await;
    let file = format!(
        "订单号,金额\n{},6\nlost1,30\nlost2,68\n=1+1,1\n",
        listed.key()
    );
    let id = &compare(&channel, &file, last_month(), 1).await["comparison_id"];
    let (home, resolve) = (
        format!("/statements/{id}"),
        format!("/statements/{id}/resolve"),
    );
    let shown = page(&app, &home).await;
    assert!(
        shown.contains("a.csv") && shown.contains(unlisted.key()) && shown.contains("Open: 4"),
        "{shown}"
    );

    assert_eq!(
        try_action(&app, &resolve, &[("do", "hold")]).await.status,
        422
    );
    let held = try_action(
        &app,
        &resolve,
        &[("do", "hold"), ("d1", "yes"), ("d2", "yes")],
    )
    .await;
    assert_says(
        &app.console().get(held.header("location")).await,
        200,
        "Held for review: 2",
    );
    for done in ["accepted", "already"] {
        assert_eq!(
            act(&app, &resolve, &[("do", "accept"), ("all", "yes")]).await,
            done
        );
    }
    let download = page(&app, &format!("{home}/differences.csv")).await;
    assert_eq!(
        column(&download, "resolution"),
        ["filed", "filed", "accepted", "accepted"]
    );
    assert_eq!(column(&download, "platform_order_id")[2], "'=1+1");

    // What was accepted stays so, and what was filed counts in the file's month.
    let again = compare(&channel, &file, last_month(), 1).await;
    let shown = page(&app, &format!("/statements/{}", again["comparison_id"])).await;
    assert!(
        shown.contains("has been dealt with") && shown.contains("Matched but still held: 2"),
        "{shown}"
    );
    let review = page(&app, "/finance/close").await;
    assert!(
        review.contains("Settled") && review.contains("¥98.00"),
        "{review}"
    );
}

async fn a_channel_is_no_longer_settled_once_a_matched_payment_changes(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let (listed, forged) = (channel.buy(600).await, channel.buy(100).await);
    backdate(&app).await;
    let file = format!("订单号,金额\n{},6\n", listed.key());
    let id = &compare(&channel, &file, last_month(), 1).await["comparison_id"];
    let accept = [("do", "accept"), ("all", "yes")];
    act(&app, &format!("/statements/{id}/resolve"), &accept).await;
    for (purchase, state) in [(&forged, "Settled"), (&listed, "compare again")] {
        act_on(&app, purchase, "void", &[]).await;
        let review = page(&app, "/finance/close").await;
        assert!(review.contains(state), "{review}");
    }
}

async fn a_channel_is_no_longer_settled_once_a_late_callback_changes_an_amount(database: Database) {
    let app = app().toml("games.dragon.channels.4399.add_coupon = true");
    let app = app.database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let recovered = Purchase {
        amount_fen: 2500,
        ..channel.order(3000).await
    };
    file_row(&channel, &recovered).await;
    let order = [("order_id", &*recovered.order_id), ("coupon_yuan", "5")];
    act_on(&app, &recovered, "grant", &order).await;
    backdate(&app).await;
    let file = format!("订单号,金额\n{},25\n", recovered.key());
    compare(&channel, &file, last_month(), 0).await;
    let review = page(&app, "/finance/close").await;
    assert!(review.contains("Settled"), "{review}");

    let callback = with_coupon(&channel, &recovered, "5");
    channel.deliver(&callback).await;
    let review = page(&app, "/finance/close").await;
    assert!(review.contains("compare again"), "{review}");
}

async fn refunds_are_recorded_many_at_once_and_only_once(database: Database) {
    let app = app().database(database).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let mut bought = Vec::new();
    let mut file = "订单号,金额,状态,退款金额\n".to_owned();
    for refund in [
        "已退款,",
        "成功,10",
        "成功,10",
        "成功,10",
        "部分退款,",
        "成功,31",
    ] {
        let purchase = channel.buy(3000).await;
        file += &format!("{},30,{refund}\n", purchase.key());
        bought.push(purchase);
    }
    act_on(&app, &bought[1], "refund", &[("amount_fen", "400")]).await;
    let first = compare(&channel, &file, Month::current(), 1).await;
    let second = compare(&channel, &file, Month::current(), 1).await;
    act_on(&app, &bought[2], "refund", &[("amount_fen", "1000")]).await;
    act_on(&app, &bought[3], "refund", &[("amount_fen", "100")]).await;

    for (report, says) in [
        (
            &first,
            "Refunds recorded: 2. Already known: 1. Left out: 3.",
        ),
        (
            &first,
            "Refunds recorded: 0. Already known: 0. Left out: 3.",
        ),
        (
            &second,
            "Refunds recorded: 0. Already known: 3. Left out: 3.",
        ),
    ] {
        let resolve = format!("/statements/{}/resolve", report["comparison_id"]);
        let done = try_action(&app, &resolve, &[("do", "refund"), ("all", "yes")]).await;
        let shown = app.console().get(done.header("location")).await;
        assert_says(&shown, 200, says);
        assert_says(&shown, 200, "Open: 3");
    }
    assert_eq!(
        net(&app, &period(Month::current())).await,
        18_000 - 3000 - 1000 - 1000 - 100
    );
    app.run(&["audit"]).await.expect_code(0);
}

#[tokio::test]
async fn an_accepted_count_stays_accepted_only_for_its_own_file() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let file = |count| format!("共{count}笔\n订单号,金额\n");
    let id = &compare(&channel, &file(1), last_month(), 1).await["comparison_id"];
    act(
        &app,
        &format!("/statements/{id}/resolve"),
        &[("do", "accept"), ("all", "yes")],
    )
    .await;
    for (count, says) in [(1, "Open: 0"), (9, "Open: 1")] {
        let id = &compare(&channel, &file(count), last_month(), 1).await["comparison_id"];
        assert_says(
            &app.console().get(&format!("/statements/{id}")).await,
            200,
            says,
        );
    }
    let earliest = page(&app, "/statements?month=1970-01").await;
    assert!(earliest.contains("1970-02") && !earliest.contains("1969"));
}

#[tokio::test]
async fn a_row_whose_month_is_in_doubt_is_filed_only_once_its_day_is_given() {
    let app = app().start().await;
    let apply = async |file: &str, flags: &[&str], code| {
        std::fs::write(app.scratch.path().join("a.csv"), file).unwrap();
        let arguments = [&["statement", "dragon", "4399", "a.csv", "--apply"], flags].concat();
        app.run(&arguments).await.expect_code(code)
    };
    let untimed = "订单号,金额\nlost1,6\n";
    let refused = apply(&format!("{} 对账单\n{untimed}", last_month()), &[], 2).await;
    assert!(refused.stderr.contains("--paid-on"), "{refused:?}");
    let refused = apply("订单号,金额,支付时间\nlost1,6,2090-01-01\n", &[], 2).await;
    assert!(refused.stdout.contains("times after today"), "{refused:?}");

    app.channel("dragon", Platform::P4399).buy(600).await;
    backdate(&app).await;
    apply(untimed, &[], 2).await;
    apply(untimed, &["--paid-on=2090-01-01"], 2).await;
    assert_eq!(app.sql().await.count("payments").await, 1);
    apply(untimed, &["--paid-on", &fifteenth()], 1).await;
    let held = format!("/payments?status=held&{}", period(last_month()));
    assert!(page(&app, &held).await.contains("lost1"));
}

#[tokio::test]
async fn the_answers_about_one_file_never_apply_to_another() {
    let app = app().start().await;
    let first = "订单号,金额,状态\nlost1,6,1\n,0.04,1\n";
    let asked = upload(&app, ADMIN_TOKEN, first, &[]).await;
    let answers = [
        ("carried_file", carried_file(&asked)),
        ("paid", "状态=1"),
        ("skip_rows", "3"),
    ];
    assert_says(
        &upload(&app, ADMIN_TOKEN, first, &answers).await,
        200,
        "skipped as asked: 1",
    );
    let next = upload(
        &app,
        ADMIN_TOKEN,
        "订单号,金额\nlost1,6\nlost2,328\n",
        &answers,
    )
    .await;
    for text in ["lost2", "were not applied"] {
        assert_says(&next, 200, text);
    }
    let typed = [
        ("total", "752"),
        ("shown_total", ""),
        ("count", "9"),
        ("shown_count", "9"),
    ];
    let billed = upload(
        &app,
        ADMIN_TOKEN,
        "订单号,金额\nlost1,6\n",
        &[&answers[..], &typed].concat(),
    )
    .await;
    assert_says(&billed, 200, "gives a total of ¥752.00");
    assert!(!billed.text.contains("count of 9"), "{}", billed.text);
    assert_eq!(
        quoted(&billed.text, r#"name="shown_total" value=""#),
        ["752"]
    );
    assert_eq!(quoted(&next.text, r#"name="paid" value=""#), [""; 0]);
    assert_says(
        &upload(&app, VIEWER_TOKEN, "", &answers).await,
        422,
        "no longer kept",
    );
}

#[tokio::test]
async fn a_stalled_upload_holds_up_nobody() {
    let app = app().start().await;
    let address = app.console().url("").replace("http://", "");
    let mut stalled = TcpStream::connect(&address).await.unwrap();
    let start = format!(
        "POST /statements HTTP/1.1\r\nHost: {address}\r\nAuthorization: Bearer {VIEWER_TOKEN}\r\nContent-Length: 9000000\r\n\
         Content-Type: multipart/form-data; boundary=cut\r\n\r\n--cut\r\nContent-Disposition: form-data; name=\"file\"\r\n\r\n{}",
        "x".repeat(1_500_000)
    );
    stalled.write_all(start.as_bytes()).await.unwrap();
    let sql = app.sql().await;
    eventually("the upload to begin", async || {
        sql.count("uploads").await > 0
    })
    .await;
    assert_says(
        &upload(&app, ADMIN_TOKEN, "订单号,金额\nlost1,6\n", &[]).await,
        200,
        "lost1",
    );
}
