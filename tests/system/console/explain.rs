use topup_harness::{Callback, Channel, Platform, eventually};

use super::{app, assert_says, page};

#[track_caller]
fn assert_keeps_secrets(text: &str, channel: &Channel, valid: &Callback) {
    for secret in [&channel.account.secret, &valid.signature()] {
        assert!(
            !text.to_lowercase().contains(&secret.to_lowercase()),
            "{secret} is in {text}"
        );
    }
}

#[tokio::test]
async fn the_command_names_the_mistake_and_exits_by_the_verdict() {
    let app = app().prepare().await;
    for platform in Platform::ALL {
        let (channel, other) = (
            app.channel("dragon", platform),
            app.channel("tiger", platform),
        );
        let purchase = channel.purchase(600);
        let valid = channel.callback(&purchase);
        let misdirected = format!("another channel, tiger/{platform}");
        for (callback, code, verdict) in [
            (valid.clone(), 0, "The signature verifies"),
            (other.callback(&purchase), 1, &misdirected),
            (
                valid.clone().signed_with("a guess"),
                1,
                "None of the usual mistakes",
            ),
        ] {
            let url = format!(
                "https://pay.example/callback/dragon/{platform}?{}",
                callback.query()
            );
            let output = app
                .run(&["explain", "dragon", platform.name(), &url])
                .await
                .expect_code(code)
                .stdout;
            assert!(
                output.contains("Signed text: ") && output.contains(verdict),
                "{platform}: {output}"
            );
            assert_keeps_secrets(&output, &channel, &valid);
        }
    }
    let unknown = app
        .run(&["explain", "dragon", "steam", "a=1"])
        .await
        .expect_code(1);
    assert!(
        unknown.stderr.contains("dragon junhai"),
        "{}",
        unknown.stderr
    );
}

#[tokio::test]
async fn refused_callbacks_are_explained_and_found_by_their_ids() {
    let app = app().start().await;
    let channel = app.channel("dragon", Platform::Vronline);
    let purchase = channel.purchase(600);
    let valid = channel.callback(&purchase);
    let extended = valid.clone().tamper("utm", "x");
    assert!(!channel.send(&extended).await.is_success());
    eventually("the refusal", async || {
        app.sql().await.count("refusals").await == 1
    })
    .await;

    let pasted = app
        .console()
        .post_form(
            "/explain",
            &[("channel", "dragon/vronline"), ("url", &extended.query())],
        )
        .await;
    assert_says(&pasted, 200, "does not verify");
    for html in [
        page(&app, "/refusals").await,
        page(&app, &format!("/payments?q={}", purchase.key())).await,
        pasted.text,
    ] {
        assert!(
            html.contains("without the extra parameter <code>utm</code>"),
            "{html}"
        );
        assert_keeps_secrets(&html, &channel, &valid);
    }
    assert!(
        page(&app, "/refusals?lang=zh")
            .await
            .contains("去掉多余的参数")
    );
    assert!(
        page(&app, "/refusals?game=tiger")
            .await
            .contains("No refused callbacks")
    );
    assert!(page(&app, "/").await.contains("Last one refused"));
    assert!(
        !page(&app, &format!("/payments?q={}", &valid.signature()[..8]))
            .await
            .contains("utm")
    );
}
