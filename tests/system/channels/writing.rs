//! An integrator's way from a platform's page to a first grant.

use std::fs;

use topup_harness::{Service, eventually};

use super::{case, text};

const MANUAL: &str = include_str!("../../../docs/recipes.md");

/// The manual's first block of this language that starts with `start`.
fn block(language: &str, start: &str) -> &'static str {
    let opening = format!("```{language}\n");
    let blocks = MANUAL.split(&opening).skip(1);
    let mut blocks = blocks.map(|rest| rest.split_once("```").unwrap().0);
    blocks.find(|block| block.starts_with(start)).unwrap()
}

#[tokio::test]
async fn the_manuals_walk_ends_in_a_grant_without_a_restart() {
    let app = crate::app().standalone().start().await;
    let file = app.scratch.path().join("recipes/acme.toml");
    app.run(&["recipe", "new", "acme"]).await.expect_code(0);
    let example = app.run(&["recipe", "test"]).await.expect_code(0);
    assert!(
        example.stdout.ends_with("3 passed, 0 failed.\n"),
        "{example:?}"
    );
    app.run(&["recipe", "new", "acme"]).await.expect_code(1);

    app.run(&["recipe", "new", "xiaomi"]).await.expect_code(0);
    let copy = fs::read_to_string(file.with_file_name("xiaomi.toml")).unwrap();
    assert!(copy.contains("payFee"), "{copy}");

    let recipe = block("toml", "[signature]");
    fs::write(&file, recipe.replace("empty = \"drop\"", "")).unwrap();
    let failed = app.run(&["recipe", "test", "acme"]).await.expect_code(1);
    assert!(
        failed.stdout.contains("The sender dropped `memo`")
            && failed.stdout.contains("verifies with `empty = \"drop\"`"),
        "{failed:?}"
    );
    fs::write(&file, recipe).unwrap();
    let passed = app.run(&["recipe", "test", "acme"]).await.expect_code(0);
    assert!(
        passed.stdout.ends_with(block("text", "ok ")),
        "{}",
        passed.stdout
    );

    app.reconfigure(block("toml", "[games.dragon.channels.acme]"));
    let (_, query) = block("sh", "curl")
        .trim_end()
        .trim_end_matches('\'')
        .split_once('?')
        .unwrap();
    let pay = async || {
        app.ingress()
            .get(&format!("/callback/dragon/acme?{query}"))
            .await
            .text
    };
    eventually("the new channel", async || pay().await == "OK").await;
    let event = &app.wait_for_events("dragon", 1).await[0];
    assert_eq!(
        (text(&event["platform"]), text(&event["player"])),
        ("acme", "acme:42")
    );

    fs::write(&file, recipe.replace("\"OK\"", "\"DONE\"")).unwrap();
    eventually("the changed recipe", async || pay().await == "DONE").await;
    fs::write(&file, recipe.replace("&key={$secret}", "")).unwrap();
    let check = app.run(&["check"]).await.expect_code(1);
    assert!(
        check
            .stderr
            .contains("acme.toml: signature.text: has no key"),
        "{check:?}"
    );
    let ingress = app.instance(Service::Ingress);
    eventually("a failed reload", async || {
        ingress.log().contains("has no key")
    })
    .await;
    assert_eq!(pay().await, "DONE");
}

#[tokio::test]
async fn check_says_what_is_unconfirmed_and_which_key_would_help() {
    let channels = "games.dragon.channels.v = { platform = 'vivo', app_id = '1', secret = 's' }\n\
                    games.dragon.channels.o = { platform = 'oppo', app_id = '1', secret = 's' }";
    let app = crate::app().standalone().toml(channels).prepare().await;
    let check = app.run(&["check"]).await.expect_code(0);
    assert_eq!(
        check.stdout.matches("unconfirmed  rests on").count(),
        2,
        "{check:?}"
    );
    assert!(
        check.stderr.contains("channels.v.cp_id: is not set"),
        "{check:?}"
    );

    let key = text(&super::vectors()["settings"]["public_key"]).to_owned();
    let pem = format!(
        "-----BEGIN PUBLIC KEY-----\n{}\n{}\n-----END PUBLIC KEY-----\n",
        &key[..64],
        &key[64..]
    );
    let paid = case("oppo", "paid");
    let explain = ["explain", "dragon", "o", text(&paid["request"]["body"])];
    app.run(&explain).await.expect_code(1);
    app.reconfigure(&format!("games.dragon.channels.o.public_key = {pem:?}"));
    app.run(&explain).await.expect_code(0);
    app.reconfigure("games.dragon.channels.o.public_key = 'AAAA'");
    let check = app.run(&["check"]).await.expect_code(1);
    assert!(
        check
            .stderr
            .contains("o.public_key: must be an RSA public key"),
        "{check:?}"
    );
}

#[tokio::test]
async fn explain_takes_a_body_and_headers() {
    let app = super::app("{sandbox}").standalone().prepare().await;
    let (uc, signed) = (case("uc", "paid"), case("header-hmac", "paid"));
    let output = app
        .run(&["explain", "dragon", "uc", text(&uc["request"]["body"])])
        .await;
    assert!(output.expect_code(0).stdout.contains("payWay=1<secret>"));

    let (body, sign) = (
        text(&signed["request"]["body"]),
        text(&signed["request"]["headers"]["x-sign"]),
    );
    let (url, sign) = (
        "https://pay.example/callback/dragon/header-hmac",
        format!("X-Sign: {sign}"),
    );
    let explain = ["explain", "dragon", "header-hmac"];
    let flags = [
        url,
        "--body",
        body,
        "--header",
        &sign,
        "--header",
        "X-Nonce: n1",
    ];
    app.run(&[&explain[..], &flags].concat())
        .await
        .expect_code(0);
    app.run(&[&explain[..], &flags[..5]].concat())
        .await
        .expect_code(1);

    let whole = format!("POST {url} HTTP/1.1\r\n{sign}\r\nX-Nonce: n1\r\n\r\n{body}");
    app.run(&[&explain[..], &[&whole]].concat())
        .await
        .expect_code(0);
}
