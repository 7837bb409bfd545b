use std::net::Ipv4Addr;

use serde_json::json;
use tokio::net::TcpListener;
use topup_harness::sandbox::Site;
use topup_harness::{Output, Platform, Service, api_key, tool};

const WEB: [Platform; 3] = [Platform::P4399H5, Platform::Cubejoy, Platform::Vronline];

#[tokio::test]
async fn a_player_logs_in_and_buys_in_chromium_on_each_web_platform() {
    let app = crate::app()
        .standalone()
        .toml("games.dragon.channels.test.platform = 'test'")
        .start()
        .await;
    let channels = WEB
        .map(|platform| app.channel("dragon", platform))
        .map(|channel| (channel.account.clone(), channel.callback_url()));
    let api_url = app.instance(Service::Api).client("api").url("");
    let site = Site::new(
        "dragon",
        &api_url,
        &api_key("dragon"),
        app.sandbox.clone(),
        channels.into(),
    )
    .unwrap();
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();

    let mut command = app
        .scratch
        .command(tool("playwright").with_file_name("python3"));
    command
        .arg(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../tests/system/api/browser.py"
        ))
        .arg(tool("chromium"))
        .arg(format!("http://{}", listener.local_addr().unwrap()));
    tokio::select! {
        stopped = site.serve(listener) => panic!("the site stopped: {stopped:?}"),
        output = Output::of(command) => output.expect_code(0),
    };

    let events = app.events("dragon").await;
    let bought: Vec<_> = events
        .iter()
        .map(|event| {
            json!([
                event["player"],
                event["product_id"],
                event["amount_fen"],
                event["test"]
            ])
        })
        .collect();
    let platforms = WEB.map(Platform::name).into_iter().chain(["test"]);
    let expected =
        platforms.map(|name| json!([format!("{name}:10001"), "gem60", 600, name == "test"]));
    assert_eq!(bought, Vec::from_iter(expected));
}
