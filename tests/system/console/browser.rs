use topup_harness::{ADMIN_TOKEN, Output, Platform, tool};

use super::{app, held};
use crate::webhooks::receiver::{Mood, Receiver};

#[tokio::test]
async fn an_operator_finds_grants_and_replays_in_chromium() {
    let receiver = Receiver::start(Mood::Accept).await;
    let app = app().toml(receiver.toml("dragon")).start().await;
    let channel = app.channel("dragon", Platform::P4399);
    let bought = channel.buy(3_000).await;
    let (_, paid) = held(&channel).await;
    receiver.wait_until_accepted([1]).await;

    let mut command = app
        .scratch
        .command(tool("playwright").with_file_name("python3"));
    command
        .arg(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../tests/system/console/browser.py"
        ))
        .arg(tool("chromium"))
        .args([&app.console().url(""), ADMIN_TOKEN, &bought.user_id]);
    Output::of(command).await.expect_code(0);

    assert_eq!(channel.balance(&paid).await, 60);
    let requests = receiver.wait_for_requests(3).await;
    let mut sequences: Vec<_> = requests
        .iter()
        .map(|request| request.event["sequence"].as_i64().unwrap())
        .collect();
    sequences.sort_unstable();
    assert_eq!(sequences, [1, 1, 2]);
}
