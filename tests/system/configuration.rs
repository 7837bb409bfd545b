//! `topup init`, `topup check` and `topup completions`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use topup_harness::{Output, Port, Process, Response, Scratch, sandbox};

fn topup(scratch: &Scratch, arguments: &[&str]) -> Command {
    let mut command = scratch.command(crate::TOPUP);
    command.args(arguments).env_clear();
    command
}

async fn run(scratch: &Scratch, arguments: &[&str]) -> Output {
    Output::of(topup(scratch, arguments)).await
}

#[tokio::test]
async fn the_starter_is_private_and_passes_check_and_serves_as_written() {
    let scratch = Scratch::new("init").unwrap();
    let (init, file) = (
        ["init", "--config", "etc/a.toml"],
        scratch.path().join("etc/a.toml"),
    );
    run(&scratch, &init).await.expect_code(0);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let written = fs::read_to_string(&file).unwrap();
    let again = run(&scratch, &init).await.expect_code(1);
    assert!(again.stderr.contains("exists already"), "{again:?}");
    assert_eq!(fs::read_to_string(&file).unwrap(), written);

    let check = run(&scratch, &["check", "--config", "etc/a.toml"]).await;
    assert_eq!(check.expect_code(0).stderr, "");

    let mut serve = topup(&scratch, &["serve", "--config", "etc/a.toml"]);
    let ports = ["API", "INGRESS", "CONSOLE", "OPS"].map(|listener| {
        let port = Port::reserve().unwrap();
        serve.env(format!("TOPUP_{listener}__LISTEN"), port.to_string());
        port
    });
    let serve = Process::new(&scratch, "serve", serve).unwrap();
    serve.spawn().unwrap();
    let key = written
        .lines()
        .find_map(|line| line.strip_prefix("api_key = "));
    let feed = || {
        let url = format!("http://{}/v1/games/dragon/events", ports[0]);
        let request = sandbox::http_client().unwrap().get(url);
        request.bearer_auth(key.unwrap().trim_matches('"'))
    };
    serve
        .wait_until(|| async { feed().send().await.is_ok() })
        .await
        .unwrap();
    Response::of(feed()).await.expect_status(200);
    assert!(file.with_file_name("topup.db").exists());
}

#[tokio::test]
async fn check_prints_the_urls_and_warns_of_a_shared_4399_secret() {
    let scratch = Scratch::new("check").unwrap();
    let config = "ingress.public_url = 'https://pay.example/cn/'
        [games.dragon]
        api_key = 'a-long-enough-api-key'
        coins_per_yuan = 10
        channels.ios = { platform = '4399', secret = 'hush-hush' }
        channels.android = { platform = '4399', secret = 'hush-hush' }
        channels.cube = { platform = 'cubejoy', app_id = '1', secret = 'hush' }";
    fs::write(scratch.path().join("topup.toml"), config).unwrap();
    let check = run(&scratch, &["check"]).await.expect_code(0);
    let urls = check.stdout.split_whitespace();
    let paths: Vec<_> = urls
        .filter_map(|url| url.strip_prefix("https://pay.example/cn/"))
        .collect();
    assert_eq!(
        paths,
        [
            "callback/dragon/android",
            "order-query/dragon/android",
            "callback/dragon/cube",
            "callback/dragon/ios",
            "order-query/dragon/ios",
        ]
    );
    assert!(
        check
            .stderr
            .contains("ios.secret: is the same as games.dragon.channels.android")
    );
    assert!(!format!("{check:?}").contains("hush"));
}

#[tokio::test]
async fn check_fails_with_the_fix() {
    let scratch = Scratch::new("check").unwrap();
    let complaint = async || run(&scratch, &["check"]).await.expect_code(1).stderr;
    assert!(complaint().await.contains("write one with `topup init`"));
    fs::write(scratch.path().join("topup.toml"), "").unwrap();
    assert!(complaint().await.contains("add a [games.NAME] section"));
    fs::write(scratch.path().join("topup.toml"), "ops.listne = 1").unwrap();
    assert_eq!(
        complaint().await,
        "topup: topup.toml: ops.listne: unknown key; did you mean `listen`?\n"
    );
}

#[tokio::test]
async fn completions_need_no_configuration() {
    let scratch = Scratch::new("completions").unwrap();
    for shell in ["bash", "zsh", "fish"] {
        let script = run(&scratch, &["completions", shell]).await.expect_code(0);
        assert!(script.stdout.contains("reconciler"), "{shell}");
    }
}
