//! Reloading and draining.

use std::os::unix::fs::symlink;

use topup_harness::{Database, Platform, Service, Signal, Sql, eventually};

/// Makes every grant wait, inside PostgreSQL, until the table `go` has a row.
pub async fn hold_grants_until_go(sql: &Sql) {
    sql.execute(
        "CREATE TABLE go ();
         CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             WHILE NOT EXISTS (SELECT FROM go) LOOP PERFORM pg_sleep(0.01); END LOOP; RETURN NULL; END $$;
         CREATE TRIGGER linger AFTER INSERT ON outbox EXECUTE FUNCTION linger()",
    )
    .await;
}

#[tokio::test]
async fn sigterm_turns_unready_and_keeps_serving_for_the_drain_delay() {
    let app = crate::app().standalone().toml("drain_delay = '10m'");
    let app = app.start().await;
    let serve = app.instance(Service::Serve);

    serve.signal(Signal::TERM);
    eventually("draining", async || {
        serve.client("ops").get("/readyz").await.text == "draining\n"
    })
    .await;
    app.channel("dragon", Platform::Junhai).buy(600).await;
}

#[tokio::test]
async fn sigterm_finishes_what_is_in_flight() {
    let app = crate::app().database(Database::Postgres).standalone();
    let app = app
        .services(&[Service::Ingress, Service::Worker])
        .start()
        .await;
    let (channel, sql) = (app.channel("dragon", Platform::Junhai), app.sql().await);
    hold_grants_until_go(sql).await;

    let ingress = app.instance(Service::Ingress);
    let stop_meanwhile = async {
        let lingering =
            "pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()";
        eventually("the write", async || sql.count(lingering).await > 0).await;
        ingress.signal(Signal::TERM);
        let address = ingress.address("ingress");
        eventually("the listener to close", async || {
            tokio::net::TcpStream::connect(address).await.is_err()
        })
        .await;
        sql.execute("INSERT INTO go DEFAULT VALUES").await;
    };
    let callback = channel.callback(&channel.purchase(600));
    let (answer, ()) = tokio::join!(channel.send(&callback), stop_meanwhile);

    assert!(answer.is_success(), "{answer:?}");
    assert!(ingress.exited().await.success());
    assert_eq!(sql.count("outbox").await, 1);
    assert!(app.instance(Service::Worker).terminate().await.success());
}

#[tokio::test]
async fn a_secret_reloads_through_a_symlink_swap() {
    let app = crate::app().standalone().prepare().await;
    let mount = app.scratch.path().join("mount");
    // As the kubelet does it: the file links through `..data`, which is renamed over.
    let publish = |version: &str| {
        std::fs::create_dir_all(mount.join(version)).unwrap();
        std::fs::write(
            mount.join(version).join("secret"),
            format!("{version}-secret\n"),
        )
        .unwrap();
        symlink(version, mount.join("..data_tmp")).unwrap();
        std::fs::rename(mount.join("..data_tmp"), mount.join("..data")).unwrap();
    };
    publish("old");
    symlink("..data/secret", mount.join("secret")).unwrap();
    app.reconfigure("games.dragon.channels.junhai.secret = { file = 'mount/secret' }");
    app.start().await;

    let channel = app.channel("dragon", Platform::Junhai);
    let accepts = async |key| {
        channel
            .send(&channel.callback(&channel.purchase(600)).signed_with(key))
            .await
            .is_success()
    };
    assert!(accepts("old-secret").await && !accepts("new-secret").await);
    publish("new");
    eventually("the new secret", async || accepts("new-secret").await).await;
    assert!(!accepts("old-secret").await);
}

#[tokio::test]
async fn a_bad_file_keeps_the_last_good_configuration() {
    let app = crate::app().standalone().start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    let reload_ok = async || app.metrics().await.sum("topup_config_reload_ok", &[]);

    app.reconfigure("games.dragon.coins_per_yuan = 'many'");
    eventually("the metric to fall", async || reload_ok().await == 0).await;
    assert_eq!(
        app.metrics()
            .await
            .sum("topup_config_reload_failures_total", &[]),
        1
    );
    assert!(app.logs().contains("games.dragon.coins_per_yuan"));
    assert_eq!(channel.balance(&channel.buy(600).await).await, 60);

    app.reconfigure("games.dragon.coins_per_yuan = 100");
    eventually("the metric to rise", async || reload_ok().await == 1).await;
    assert_eq!(channel.balance(&channel.buy(600).await).await, 600);
}

#[tokio::test]
async fn a_worker_settles_a_game_that_it_has_never_heard_of() {
    let app = crate::app().services(&[Service::Ingress]).start().await;
    let stale = app.scratch.path().join("stale.toml");
    std::fs::copy(app.config_path(), &stale).unwrap();
    let mut command = app.command();
    command
        .arg("worker")
        .arg("--config")
        .arg(&stale)
        .env("TOPUP_OPS__LISTEN", "127.0.0.1:0");
    let worker = topup_harness::Process::new(&app.scratch, "stale-worker", command).unwrap();
    worker.spawn().unwrap();

    let mut channel = app.channel("dragon", Platform::Junhai);
    channel.game = "phoenix".into();
    app.reconfigure(&format!(
        "[games.phoenix]\napi_key = '{}'\ncoins_per_yuan = 7\n[games.phoenix.channels.junhai]\n{}",
        topup_harness::api_key("phoenix"),
        channel.account.channel_toml(&app.sandbox.url()),
    ));
    let callback = channel.callback(&channel.purchase(600));
    eventually("ingress to know the game", async || {
        channel.send(&callback).await.is_success()
    })
    .await;
    assert_eq!(
        app.subscribe("phoenix").await.next().await.event["coins"],
        42
    );
}
