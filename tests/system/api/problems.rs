use reqwest::Method;
use topup_harness::{Database, Platform, Response, Service, eventually};

use super::{expect_problem, spend};

#[tokio::test]
async fn every_bad_request_gets_a_problem_document_that_names_the_cause() {
    let app = crate::app()
        .database(Database::Postgres)
        .standalone()
        .start()
        .await;
    let api = app.api("dragon");
    let check = |response, status, reason, cause: &str| {
        let problem = expect_problem(response, status, reason);
        assert!(
            problem["detail"].as_str().unwrap().contains(cause),
            "{problem}"
        );
        assert!(!problem.to_string().contains("hush"), "{problem}");
    };

    for (path, cause) in [
        (
            "/events?limit=1001",
            "`limit` must be a whole number from 1 to 1000",
        ),
        ("/events?after=x", "`after`"),
        ("/events?after=99999999999999999999", "`after`"),
        ("/events?wait=61", "`wait`"),
        ("/events?after=1&after=2", "twice"),
        ("/wallets/a%00b", "NUL"),
        ("/wallets/a?server_id=%00", "`server_id`"),
        ("/wallets/%FF", "UTF-8"),
        ("/payments/4399/%00", "`platform_order_id`"),
        (&format!("/orders/{}", "x".repeat(5000)), "200 characters"),
    ] {
        check(api.get(path).await, 400, "malformed_request", cause);
    }

    let nested = |depth| format!(r#"{{"params":{}{}}}"#, "[".repeat(depth), "]".repeat(depth));
    for (body, status, cause) in [
        ("", 400, "not JSON"),
        (r#"{"channel":"4399""#, 400, "not JSON"),
        (r#"["4399",{}]"#, 400, "JSON object"),
        (&nested(16), 400, "16 deep"),
        (&nested(20_000), 400, "16 deep"),
        (r#"{"params":{}}"#, 422, "`channel` is required"),
        (
            r#"{"channel":"4399","channel":"junhai","params":{}}"#,
            422,
            "`channel` is given twice",
        ),
        (
            r#"{"channel":"4399","params":"hush"}"#,
            422,
            "`params` must be",
        ),
        (
            r#"{"channel":"4399","params":{"uid":7}}"#,
            422,
            "`params.uid` must be a string",
        ),
        (
            r#"{"channel":"4399","params":{"state":"hush\u0000"}}"#,
            422,
            "NUL",
        ),
        (
            r#"{"channel":"4399","params":{"state":"hush"}}"#,
            422,
            "`params.uid` is required",
        ),
    ] {
        let response =
            Response::of(api.request(Method::POST, "/logins").body(body.to_owned())).await;
        check(
            response,
            status,
            if status == 400 {
                "malformed_request"
            } else {
                "invalid_field"
            },
            cause,
        );
    }

    let keyless = api
        .post("/wallets/a/spend", &serde_json::json!({"coins": 1}))
        .await;
    check(keyless, 400, "malformed_request", "Idempotency-Key");
    check(
        spend(&api, "a", 1, &"k".repeat(256)).await,
        400,
        "malformed_request",
        "255",
    );
    check(api.get("/nowhere").await, 404, "not_found", "route");
    let wrong_method = api.get("/logins").await;
    assert_eq!(wrong_method.header("allow"), "POST");
    check(wrong_method, 405, "method_not_allowed", "Allow");

    let huge = Response::of(
        api.request(Method::POST, "/logins")
            .body(" ".repeat(70_000)),
    )
    .await;
    assert_eq!(
        (huge.status, huge.header("content-type")),
        (413, "application/problem+json")
    );
}

#[tokio::test]
async fn without_the_database_all_but_login_is_503_until_it_is_back() {
    let app = crate::app()
        .database(Database::Postgres)
        .standalone()
        .proxied()
        .start()
        .await;
    let (api, channel) = (app.api("dragon"), app.channel("dragon", Platform::P4399));
    let order = channel.order_body(&channel.purchase(600));
    let link = app.instance(Service::Api).database_link();
    link.cut();
    let reads = [
        "/events?wait=30",
        "/wallets/a",
        "/wallets/a/history",
        "/orders/a",
        "/payments/4399/a",
    ];
    let reads = futures_util::future::join_all(reads.map(|path| api.get(path)));
    let (reads, ordered, spent) =
        tokio::join!(reads, api.post("/orders", &order), spend(&api, "a", 1, "k"));
    for response in reads.into_iter().chain([ordered, spent]) {
        assert_eq!(response.header("retry-after"), "1");
        expect_problem(response, 503, "database_unavailable");
    }
    channel.login("42").await.expect_status(200);

    link.restore();
    eventually("the api to recover", async || {
        api.post("/orders", &order).await.status == 201
    })
    .await;
}
