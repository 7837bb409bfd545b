use reqwest::Method;
use topup_harness::{
    ADMIN_TOKEN, Client, Platform, Response, Service, VIEWER_TOKEN, api_key, eventually,
};

use super::{app, assert_says, held, path_of, quoted};

const PAGES: [&str; 13] = [
    "/",
    "/payments",
    "/payments.csv",
    "/payments/1",
    "/orders/dragon/1",
    "/players/dragon/4399:1",
    "/review",
    "/events",
    "/finance",
    "/finance.csv",
    "/statements",
    "/refusals",
    "/audit",
];

/// A browser that has signed in.
struct Session {
    cookie: String,
}

impl Session {
    async fn start(console: &Client, token: &str) -> Self {
        let response = console.post_form("/login", &[("token", token)]).await;
        assert_eq!(response.status, 303, "{}", response.text);
        Self {
            cookie: response
                .header("set-cookie")
                .split(';')
                .next()
                .unwrap()
                .to_owned(),
        }
    }

    async fn get(&self, console: &Client, path: &str) -> Response {
        Response::of(
            console
                .request(Method::GET, path)
                .header("cookie", &self.cookie),
        )
        .await
    }

    async fn post(&self, console: &Client, path: &str, form: &[(&str, &str)]) -> Response {
        Response::of(
            console
                .request(Method::POST, path)
                .header("cookie", &self.cookie)
                .form(form),
        )
        .await
    }

    async fn csrf(&self, console: &Client) -> String {
        quoted(&self.get(console, "/").await.text, r#"name="csrf" value=""#)[0].to_owned()
    }
}

#[tokio::test]
async fn no_page_opens_without_an_operators_token() {
    let app = app().start().await;
    let stranger = app.console().with_token(None);
    for path in PAGES {
        assert_eq!(stranger.get(path).await.status, 401, "{path}");
    }
    assert_eq!(
        app.console()
            .with_token(Some(&api_key("dragon")))
            .get("/")
            .await
            .status,
        401
    );

    let person = Response::of(
        stranger
            .request(Method::GET, "/payments?q=1")
            .header("accept", "text/html"),
    )
    .await;
    assert_eq!(person.header("location"), "/login?next=%2Fpayments%3Fq%3D1");
    for (next, location) in [
        ("/payments?q=1", "/payments?q=1"),
        ("//elsewhere.example", "/"),
    ] {
        let response = stranger
            .post_form("/login", &[("token", ADMIN_TOKEN), ("next", next)])
            .await;
        assert_eq!(response.header("location"), location);
    }
    for response in [
        stranger.get("/login").await,
        app.console().get("/").await,
        app.console().get("/none").await,
    ] {
        let policy = response.header("content-security-policy");
        assert!(
            policy.starts_with("default-src 'none'") && !policy.contains("unsafe"),
            "{policy}"
        );
        assert_eq!(response.header("cache-control"), "no-store");
    }
    assert!(!app.logs().contains(ADMIN_TOKEN));
}

#[tokio::test]
async fn with_no_operator_it_is_closed() {
    let app = app().prepare().await;
    let config = std::fs::read_to_string(app.config_path()).unwrap();
    let tables: Vec<_> = config
        .split("\n[")
        .filter(|table| !table.contains("console.operators"))
        .collect();
    std::fs::write(app.config_path(), tables.join("\n[")).unwrap();
    app.start().await;

    assert_says(
        &app.console().get("/").await,
        403,
        "no operator is configured",
    );
    assert_eq!(
        app.console()
            .post_form("/login", &[("token", "")])
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn the_cookie_is_secure_exactly_behind_https() {
    let app = app().start().await;
    let console = app.console().with_token(None);
    for (protocol, is_secure) in [("http", false), ("https", true)] {
        let request = console
            .request(Method::POST, "/login")
            .header("x-forwarded-proto", protocol);
        let response = Response::of(request.form(&[("token", ADMIN_TOKEN)])).await;
        let cookie = response.header("set-cookie");
        assert!(
            cookie.contains("HttpOnly; SameSite=Lax") && !cookie.contains(ADMIN_TOKEN),
            "{cookie}"
        );
        assert_eq!(cookie.contains("Secure"), is_secure, "{cookie}");
    }
}

#[tokio::test]
async fn a_session_holds_on_every_copy_until_it_ends() {
    let app = app()
        .services(&[Service::Console, Service::Console])
        .start()
        .await;
    let copies = app.copies(Service::Console);
    let (one, other) = (copies[0].client("console"), copies[1].client("console"));

    let session = Session::start(&one, ADMIN_TOKEN).await;
    let csrf = session.csrf(&one).await;
    assert_eq!(
        session
            .post(&other, "/logout", &[("csrf", &csrf)])
            .await
            .status,
        303
    );
    assert_eq!(session.get(&one, "/").await.status, 401);

    let session = Session::start(&one, ADMIN_TOKEN).await;
    app.sql()
        .await
        .execute("UPDATE console_sessions SET expires_at = 1")
        .await;
    assert_eq!(session.get(&one, "/").await.status, 401);

    let (old, new_token) = (
        Session::start(&one, ADMIN_TOKEN).await,
        "a-new-token-for-ada-0123456789abcdef",
    );
    app.reconfigure(&format!("console.operators.ada.token = ['{new_token}', '{ADMIN_TOKEN}']\nconsole.operators.ada.role = 'viewer'"));
    eventually("the new role", async || {
        old.get(&other, "/").await.text.contains("Viewer")
    })
    .await;
    let new = Session::start(&other, new_token).await;
    app.reconfigure(&format!("console.operators.ada.token = '{new_token}'"));
    eventually("the old token's session to end", async || {
        old.get(&other, "/").await.status == 401
    })
    .await;
    assert_eq!(new.get(&other, "/").await.status, 200);
}

#[tokio::test]
async fn only_an_admins_own_form_acts() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let (_, paid) = held(&channel).await;
    let (console, payment) = (app.console().with_token(None), path_of(&app, &paid).await);
    let grant = format!("{payment}/grant");
    let (admin, viewer) = (
        Session::start(&console, ADMIN_TOKEN).await,
        Session::start(&console, VIEWER_TOKEN).await,
    );
    let (csrf, viewers_csrf) = (admin.csrf(&console).await, viewer.csrf(&console).await);

    assert!(admin.get(&console, &payment).await.text.contains(&grant));
    assert!(!viewer.get(&console, &payment).await.text.contains(&grant));
    let of_payment =
        ["grant", "reject", "refund", "chargeback"].map(|verb| format!("{payment}/{verb}"));
    let others = [
        "/findings/1/dismiss",
        "/parked/1/retry",
        "/orders/dragon/1/poll",
        "/events/dragon/replay",
    ];
    for action in of_payment.iter().map(String::as_str).chain(others) {
        let form = [("reason", "why"), ("csrf", &viewers_csrf)];
        assert_says(
            &viewer.post(&console, action, &form).await,
            403,
            "Viewers can look",
        );
        assert_says(
            &app.console()
                .with_token(Some(VIEWER_TOKEN))
                .post_form(action, &form)
                .await,
            403,
            "Viewers can look",
        );
        assert_says(
            &admin.post(&console, action, &form).await,
            403,
            "another site",
        );
        assert_says(
            &admin.post(&console, action, &form[..1]).await,
            403,
            "another site",
        );
    }
    let form = [("reason", "why"), ("csrf", &csrf), ("token", ADMIN_TOKEN)];
    for path in [&grant, "/login"] {
        for (name, value) in [
            ("origin", "http://elsewhere.example"),
            ("sec-fetch-site", "same-site"),
        ] {
            let request = console
                .request(Method::POST, path)
                .header("cookie", &admin.cookie)
                .header(name, value);
            assert_says(
                &Response::of(request.form(&form)).await,
                403,
                "another site",
            );
        }
    }
    assert_eq!(
        admin
            .get(&console, &format!("{grant}?reason=why&csrf={csrf}"))
            .await
            .status,
        405
    );
    assert_eq!(app.sql().await.count("operator_actions").await, 0);

    assert_eq!(admin.post(&console, &grant, &form).await.status, 303);
    assert_eq!(channel.balance(&paid).await, 60);
}

#[tokio::test]
async fn wrong_tokens_are_throttled_and_lock_nobody_out() {
    let app = app()
        .toml("console.trusted_proxies = ['127.0.0.1']")
        .start()
        .await;
    let console = app.console().with_token(None);
    let mut statuses = Vec::new();
    for _ in 0..4 {
        statuses.push(
            console
                .post_form("/login", &[("token", "wrong")])
                .await
                .status,
        );
        statuses.push(
            app.console()
                .with_token(Some("wrong"))
                .get("/")
                .await
                .status,
        );
    }
    assert_eq!(statuses, [401, 401, 401, 401, 401, 429, 429, 429]);

    let from_elsewhere = console
        .request(Method::GET, "/")
        .bearer_auth("wrong")
        .header("x-forwarded-for", "192.0.2.7");
    assert_eq!(Response::of(from_elsewhere).await.status, 401);
    assert_eq!(app.console().get("/").await.status, 200);
    assert_eq!(
        Session::start(&console, ADMIN_TOKEN)
            .await
            .get(&console, "/")
            .await
            .status,
        200
    );
}
