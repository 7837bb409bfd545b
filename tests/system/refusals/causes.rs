//! Nothing is turned away unseen.

use topup_harness::{Platform, sandbox};

use super::{Wire, get, post, wait_for_refusals};

#[tokio::test]
async fn each_request_that_is_turned_away_is_counted_logged_and_shown() {
    let app = crate::app().standalone().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let callback = channel.callback(&channel.purchase(600));
    let (path, query, sign) = (
        "/callback/dragon/junhai",
        callback.query(),
        callback.signature(),
    );
    let target = format!("{path}?{query}");
    let with_header = |header: &str| format!("GET {target} HTTP/1.1\r\n{header}\r\n\r\n").into();
    let json = format!(r#"{{"total_fee":"600","sign":"{sign}"}}"#);
    let multipart =
        format!("--b\r\ncontent-disposition: form-data; name=\"sign\"\r\n\r\n{sign}\r\n--b--\r\n");
    let others_query = sandbox::order_query(&app.channel("tiger", Platform::P4399).account, "1");
    let long = "x".repeat(70_000);

    #[rustfmt::skip]
    let cases: [(Vec<u8>, u16, &str, &str); 17] = [
        (get(target.replace("dragon", "dargon")), 404, "unknown_channel", "dargon/junhai</code> names an unknown game"),
        (get(target.replace("junhai", "<b>")), 404, "unknown_channel", "&lt;b&gt;</code> names an unknown channel"),
        (get(target.replace("callback", "notify")), 404, "unknown_path", "/notify/dragon/junhai"),
        (get(format!("{path}/more?{query}")), 404, "unknown_path", "junhai/more"),
        (get(format!("{path}%3Fsign%3D{sign}")), 404, "unknown_channel", "***"),
        (get("/order-query/dragon/junhai"), 404, "unknown_path", "has no order query"),
        (get(format!("/order-query/dragon/4399?{others_query}")), 200, "bad_signature", "order query: the signature"),
        (get("/order-query/dragon/4399?order=1"), 200, "missing_field", "missing or malformed"),
        ([b"PUT", &get(&target)[3..]].concat(), 405, "wrong_method", "PUT /callback"),
        (post(path, &json), 200, "json_body", "the body is JSON"),
        (post(path, &multipart), 200, "multipart_body", "the body is multipart"),
        (post(path, &long), 413, "too_large", "the body is larger than"),
        (get(format!("{target}&x={}", &long[..20_000])), 414, "too_large", "the URL is longer than"),
        (with_header(&format!("x: {long}")), 431, "too_large", "bytes before the body"),
        (with_header("no colon"), 400, "malformed_http", "not plain HTTP/1"),
        (format!("GET {target}\r\n\r\n").into(), 400, "malformed_http", "not plain HTTP/1"),
        (b"\x16\x03\x01\x02\0\x01".into(), 400, "malformed_http", "%16%03%01"),
    ];
    for (sent, (request, status, cause, words)) in (1..).zip(&cases) {
        let counted = async || {
            let metrics = app.metrics().await;
            metrics.sum("topup_refusals_total", &[("cause", cause)])
        };
        let before = counted().await;

        let reply = Wire::open(&app).await.ask(request).await;

        assert_eq!(reply.0, *status, "{words}: {reply:?}");
        wait_for_refusals(&app, "true", sent).await;
        assert_eq!(counted().await, before + 1, "{words}");
        let page = app.console().get("/refusals").await.text;
        assert!(
            page.contains(words) && !page.contains(&sign),
            "{words}: {page}"
        );
    }

    let mut wire = Wire::open(&app).await;
    wire.send(format!("GET {target}").as_bytes()).await;
    drop(wire);
    wait_for_refusals(&app, "cause = 'incomplete' AND channel = 'junhai'", 1).await;

    let logs = app.logs();
    assert!(
        cases.iter().all(|(_, _, cause, _)| logs.contains(cause)),
        "{logs}"
    );
    assert!(!logs.contains(&sign), "{logs}");
    assert_eq!(app.sql().await.count("payments").await, 0);
}
