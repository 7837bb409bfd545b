//! What `topup migrate` and `topup serve` do to streams that exist.

use serde_json::json;
use topup_harness::{Platform, Service, eventually};

use super::{EVENTS, INBOX, api, app, buy, config_of, create_inbox, migrate_with, tune};

const SECOND: i64 = 1_000_000_000;

#[tokio::test]
async fn an_operator_s_settings_outlive_migrate_serve_and_the_search_for_lost_events() {
    let app = app().nats_cluster().toml("reconciler.interval = '150ms'");
    let app = app.prepare().await;
    app.run(&["migrate"]).await.expect_code(0);
    let file = std::fs::read_to_string(app.config_path()).unwrap();
    assert!(file.contains("replicas = 3\n"));
    std::fs::write(app.config_path(), file.replace("replicas = 3\n", "")).unwrap();
    // One server of a cluster may be too old for it.
    assert!(config_of(&app, EVENTS).await["allow_batched"].is_null());
    let own = json!({
        "max_bytes": 123_456_789, "compression": "s2", "deny_purge": true, "metadata": {"team": "sre"},
        "description": "ours", "duplicate_window": 600 * SECOND,
    });
    let inbox = tune(&app, INBOX, own.clone()).await;
    tune(&app, EVENTS, own).await;
    let events = tune(
        &app,
        EVENTS,
        json!({"max_age": 3600 * SECOND, "allow_batched": true}),
    )
    .await;
    assert_eq!(events["num_replicas"], 3);

    app.run(&["migrate"]).await.expect_code(0);
    app.start().await;
    buy(&app).await;
    app.subscribe("dragon").await.next().await;
    api(
        &app,
        &format!("STREAM.MSG.DELETE.{EVENTS}"),
        &json!({"seq": 1}),
    )
    .await;
    api(
        &app,
        &format!("STREAM.MSG.GET.{EVENTS}"),
        &json!({"seq": 2}),
    )
    .await;

    assert_eq!(config_of(&app, INBOX).await, inbox);
    assert_eq!(config_of(&app, EVENTS).await, events);
}

#[tokio::test]
async fn what_is_stated_or_depended_on_is_changed_and_named() {
    let stated = "[nats]\ninbox_max_bytes = '2MiB'\nevents_max_age = '1m'";
    let app = app().services(&[Service::Ingress]).prepare().await;
    app.run(&["migrate"]).await.expect_code(0);
    app.reconfigure(stated);
    let lossy = json!({"discard": "old", "max_age": 600 * SECOND, "max_msgs_per_subject": 5, "deny_purge": true});
    tune(&app, INBOX, lossy).await;
    tune(
        &app,
        EVENTS,
        json!({"allow_atomic": false, "allow_batched": false, "discard": "new"}),
    )
    .await;
    let consumer = json!({"durable_name": "settle", "ack_policy": "explicit", "max_deliver": 3, "ack_wait": 7 * SECOND});
    let update = json!({"stream_name": INBOX, "config": consumer});
    api(&app, "CONSUMER.CREATE.TOPUP_INBOX.settle", &update).await;

    app.start().await;
    eventually("a service to ask for the migration", async || {
        app.logs()
            .contains("run `topup migrate`, to change discard of TOPUP_INBOX")
    })
    .await;
    let said = app.run(&["migrate"]).await.expect_code(0).stdout;
    assert!(
        said.contains("max_bytes of TOPUP_INBOX from 1073741824 to 2097152"),
        "{said}"
    );

    let consumer = api(&app, "CONSUMER.INFO.TOPUP_INBOX.settle", &json!({})).await["config"].take();
    for (config, expected) in [
        (
            config_of(&app, INBOX).await,
            json!({"discard": "new", "max_age": 0, "max_msgs_per_subject": -1, "deny_purge": true}),
        ),
        (
            config_of(&app, EVENTS).await,
            json!({"allow_atomic": true, "discard": "old", "max_age": 60 * SECOND, "duplicate_window": 60 * SECOND}),
        ),
        (consumer, json!({"max_deliver": -1, "ack_wait": 7 * SECOND})),
    ] {
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(&config[key], value, "{key}");
        }
    }
    // It would keep an operator from going back to an older nats-server.
    assert!(config_of(&app, EVENTS).await["allow_batched"].is_null());
    let again = app.run(&["migrate"]).await.expect_code(0).stdout;
    assert!(!again.contains("Changed"), "{again}");
}

#[tokio::test]
async fn while_the_database_is_down_the_inbox_can_grow_but_not_shrink_over_its_callbacks() {
    let app = app().private_postgres().services(&[Service::Ingress]);
    let app = app.start().await;
    app.postgres().kill();
    let channel = app.channel("dragon", Platform::Junhai);
    for _ in 0..10 {
        channel.pay(&channel.purchase(600)).await;
    }
    let resize = async |size| {
        migrate_with(&app, "TOPUP_NATS__INBOX_MAX_BYTES", size)
            .await
            .expect_code(1)
    };

    let grown = resize("2GiB").await;
    assert!(
        grown.stdout.contains("to 2147483648") && grown.stderr.contains("database"),
        "{grown:?}"
    );
    let shrunk = resize("2KiB").await;
    assert!(
        shrunk.stderr.contains("let the workers empty it first"),
        "{shrunk:?}"
    );

    let inbox = api(&app, "STREAM.INFO.TOPUP_INBOX", &json!({})).await;
    assert_eq!(inbox["config"]["max_bytes"], 2_i64 << 30);
    assert_eq!(inbox["state"]["first_seq"], 1);
}

#[tokio::test]
async fn an_inbox_that_could_lose_callbacks_for_good_is_refused() {
    let app = app().services(&[Service::Ingress]).start().await;
    app.instance(Service::Ingress).terminate().await;
    for (settings, cause) in [
        (json!({"storage": "memory"}), "in memory"),
        (json!({"persist_mode": "async"}), "persist_mode: async"),
        (json!({"retention": "limits"}), "not a work queue"),
    ] {
        app.nats()
            .jetstream()
            .await
            .delete_stream(INBOX)
            .await
            .unwrap();
        create_inbox(&app, settings).await;
        for command in ["migrate", "ingress", "serve"] {
            let said = app.run(&[command]).await.expect_code(1).stderr;
            assert!(said.contains(cause) && said.contains("delete it"), "{said}");
        }
    }
}

#[tokio::test]
async fn a_stream_that_the_server_can_t_hold_is_refused_with_the_fix() {
    let app = app().prepare().await;
    for (variable, value, fix) in [
        ("TOPUP_NATS__INBOX_MAX_BYTES", "2000GiB", "max_file_store"),
        ("TOPUP_NATS__REPLICAS", "3", "nats.replicas"),
    ] {
        let said = migrate_with(&app, variable, value)
            .await
            .expect_code(1)
            .stderr;
        assert!(said.contains(fix), "{said}");
    }
}
