//! Each shipped set of accounts, with either form of the subject that a game acknowledges on.

use std::fs;

use async_nats::ConnectOptions;
use topup_harness::{Platform, eventually};

use super::isolation::{assert_reaches_nobody, next_event};
use super::manifests::deploy_folder;

/// The file's accounts, each with one user, whose name and password are its own.
fn accounts(file: &str) -> String {
    let text = fs::read_to_string(deploy_folder().join(file)).unwrap();
    let with_user = |line: &str| match line.trim().strip_prefix("include ") {
        Some(file) => {
            let name = file.rsplit('-').next().unwrap().replace(".conf\"", "");
            format!("users: [{{ user: {name}, password: {name} }}]\n")
        }
        None => format!("{line}\n"),
    };
    let lines = text.lines().skip_while(|line| *line != "accounts {");
    lines.map(with_user).collect()
}

#[tokio::test]
async fn a_game_s_acknowledgements_arrive_in_both_forms_and_only_for_its_own_events() {
    for (file, newer_form) in [
        ("compose/nats.conf", false),
        ("compose/nats.conf", true),
        ("kubernetes/overlays/dev/accounts.conf", true),
        ("kubernetes/overlays/production/accounts.conf", true),
    ] {
        let settings = format!(
            "{}feature_flags {{ js_ack_fc_v2: {newer_form} }}",
            accounts(file)
        );
        let app = crate::app().nats_settings(&settings).toml(
            "nats = { user = 'topup', password = 'topup' }
             games = { dragon.nats_consumer = true, tiger.nats_consumer = true }",
        );
        let app = app.start().await;
        let connect = async |name: &str| {
            let options = ConnectOptions::with_user_and_password(name.into(), name.into());
            options.connect(app.nats().url()).await.unwrap()
        };
        let (dragon, topup) = (connect("dragon").await, connect("topup").await);
        app.channel("dragon", Platform::Junhai).buy(600).await;

        // This waits for the server to confirm the acknowledgement.
        assert_eq!(next_event(&dragon, "dragon").await["sequence"], 1);
        let events = async_nats::jetstream::new(topup)
            .get_stream("TOPUP_EVENTS")
            .await
            .unwrap();
        eventually("tiger's consumer", async || {
            events.consumer_info("tiger").await
        })
        .await;
        for subject in [
            "$JS.ACK.TOPUP_EVENTS.tiger.TOPUP_EVENTS.dragon.1.1.0",
            "$JS.ACK.TOPUP_EVENTS.dragon.TOPUP_EVENTS.tiger.1.1.1.1.0",
        ] {
            assert_reaches_nobody(&dragon, subject.into(), &"".into()).await;
        }
    }
}
