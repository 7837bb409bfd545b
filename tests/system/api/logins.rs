use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};
use topup_harness::{Endpoint, Platform, Port, Reply};

use super::expect_problem;

/// The platforms that must be asked, each with its endpoint.
const ASKED: [(Platform, Endpoint); 4] = [
    (Platform::P4399, Endpoint::P4399Login),
    (Platform::P4399H5, Endpoint::H5Login),
    (Platform::Junhai, Endpoint::JunhaiLogin),
    (Platform::Cubejoy, Endpoint::CubejoyLogin),
];

#[tokio::test]
async fn every_platform_gives_a_player_and_the_same_shape_of_profile() {
    let app = crate::app().standalone().start().await;
    for (platform, player, known) in [
        (
            Platform::P4399,
            "4399:42",
            json!({"is_real_name": true, "is_adult": true}),
        ),
        (Platform::P4399H5, "4399-h5:42", json!({})),
        (
            Platform::Junhai,
            "junhai:1000000:42",
            json!({"nickname": "玩家42", "access_token": "token of/42+="}),
        ),
        (
            Platform::Cubejoy,
            "cubejoy:42",
            json!({"nickname": "玩家42", "avatar_url": "https://pic.example/42.jpg"}),
        ),
        (
            Platform::Vronline,
            "vronline:42",
            json!({"nickname": "玩家42", "avatar_url": "http://pic.example/42.jpg", "is_adult": true}),
        ),
    ] {
        let login = app
            .channel("dragon", platform)
            .login("42")
            .await
            .expect_status(200);
        let fields = [
            "nickname",
            "avatar_url",
            "phone",
            "is_real_name",
            "is_adult",
            "access_token",
        ];
        let profile: Value = fields
            .into_iter()
            .map(|field| (field, known[field].clone()))
            .collect();
        let session_key = (platform == Platform::P4399H5).then_some("session-key-of-42");
        assert_eq!(
            login,
            json!({"player": player, "user_id": "42", "profile": profile, "session_key": session_key})
        );
    }
    let odd = app
        .channel("dragon", Platform::Junhai)
        .login("a b+c:滴")
        .await
        .expect_status(200);
    assert_eq!(odd["user_id"], "a b+c:滴");
    assert_eq!(
        app.metrics()
            .await
            .sum("topup_platform_calls_total", &[("outcome", "ok")]),
        6
    );
}

#[tokio::test]
async fn awkward_replies_still_log_in() {
    let app = crate::app().standalone().start().await;
    let [p4399, h5, junhai, cubejoy] = ASKED;
    for ((platform, endpoint), reply) in [
        (p4399, Reply::CodeAsString),
        (p4399, Reply::With("/result", json!({"uid": 42}))),
        (h5, Reply::Under("result")),
        (h5, Reply::Under("data")),
        (junhai, Reply::With("/msg", json!("ok"))),
        (junhai, Reply::With("/ret", json!(1))),
        (cubejoy, Reply::CodeAsString),
        (cubejoy, Reply::DataAsString),
    ] {
        app.sandbox.reply_once(endpoint, reply.clone());
        let login = app.channel("dragon", platform).login("42").await;
        assert_eq!(
            login.json["user_id"], "42",
            "{platform} {reply:?}: {}",
            login.text
        );
    }
}

#[tokio::test]
async fn a_platform_that_says_no_is_403_with_a_reason() {
    let app = crate::app().standalone().start().await;
    let [p4399, _, junhai, _] = ASKED;
    let refused = ASKED.map(|asked| (asked, Reply::Refused, "platform_refused"));
    for ((platform, endpoint), reply, reason) in refused.into_iter().chain([
        (p4399, Reply::MissingParameters, "platform_refused"),
        (p4399, Reply::SessionExpired, "login_expired"),
        (p4399, Reply::With("/result/uid", json!("43")), "wrong_user"),
        (
            junhai,
            Reply::With("/content/user_id", json!("")),
            "platform_refused",
        ),
    ]) {
        app.sandbox.reply_once(endpoint, reply);
        expect_problem(
            app.channel("dragon", platform).login("42").await,
            403,
            reason,
        );
    }
}

#[tokio::test]
async fn a_platform_that_talks_nonsense_is_502_and_no_token_is_logged() {
    let app = crate::app().standalone().start().await;
    for (platform, endpoint) in ASKED {
        let elsewhere = format!("{}/user", app.sandbox.url());
        for reply in [
            Reply::Nonsense,
            Reply::Text(String::new()),
            Reply::Json(json!({})),
            Reply::Status(500),
            Reply::Oversize,
            Reply::Redirect(elsewhere),
        ] {
            app.sandbox.reply_once(endpoint, reply);
            expect_problem(
                app.channel("dragon", platform).login("42").await,
                502,
                "platform_bad_reply",
            );
        }
    }
    assert!(
        app.sandbox.calls(Endpoint::VronlineProfile).is_empty(),
        "a redirect was followed"
    );

    let logs = app.logs();
    assert!(logs.contains("a call to a platform failed"));
    for call in ASKED
        .iter()
        .flat_map(|&(_, endpoint)| app.sandbox.calls(endpoint))
    {
        for secret in ["state", "accessToken", "session_id", "token", "sign"]
            .map(|name| call.fields.text(name))
        {
            assert!(
                secret.is_empty() || !logs.contains(&secret),
                "{secret} is in the log"
            );
        }
    }
}

#[tokio::test]
async fn a_platform_that_is_down_is_502_and_a_silent_one_504() {
    let closed = Port::reserve().unwrap();
    let down = format!("games.tiger.channels.4399.base_url = 'http://{closed}'");
    let app = crate::app().standalone().toml(down).start().await;
    let problem = expect_problem(
        app.channel("tiger", Platform::P4399).login("42").await,
        502,
        "platform_unreachable",
    );
    assert!(!problem.to_string().contains("state="), "{problem}");

    app.sandbox
        .reply_once(Endpoint::P4399Login, Reply::Late(Duration::from_secs(60)));
    expect_problem(
        app.channel("dragon", Platform::P4399).login("42").await,
        504,
        "platform_timeout",
    );
}

#[tokio::test]
async fn a_vronline_launch_needs_a_fresh_signature_and_no_profile() {
    let app = crate::app().standalone().start().await;
    let channel = app.channel("dragon", Platform::Vronline);
    for reply in [
        Reply::Refused,
        Reply::Nonsense,
        Reply::Late(Duration::from_secs(60)),
    ] {
        app.sandbox.reply_once(Endpoint::VronlineProfile, reply);
        let login = channel.login("42").await.expect_status(200);
        assert_eq!(
            (&login["player"], &login["profile"]["nickname"]),
            (&json!("vronline:42"), &Value::Null)
        );
    }

    let now = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs();
    let mut forged = app.sandbox.sign_in(&channel.account, "42");
    forged.insert("openid".into(), "43".into());
    for (params, reason) in [
        (forged, "bad_signature"),
        (
            app.sandbox
                .sign_in(&app.channel("tiger", Platform::Vronline).account, "42"),
            "bad_signature",
        ),
        (
            app.sandbox.sign_in_at(&channel.account, "42", now - 601),
            "login_expired",
        ),
    ] {
        let login = app
            .api("dragon")
            .post("/logins", &json!({"channel": "vronline", "params": params}))
            .await;
        expect_problem(login, 403, reason);
    }
}
