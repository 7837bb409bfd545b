//! `topup demo`, as a newcomer runs it.

use std::{fs, path::PathBuf, process::Command};

use topup_harness::{Output, Process, Scratch, Signal, eventually, sandbox::http_client, tool};

/// A demo whose temporary folder is inside `scratch`, and which finds only `programs` on its PATH.
fn demo(scratch: &Scratch, programs: &[&str]) -> Command {
    for folder in [scratch.path().join("bin"), temporary(scratch)] {
        fs::create_dir(folder).unwrap();
    }
    for program in ["rm", "sleep"].iter().chain(programs) {
        std::os::unix::fs::symlink(tool(program), scratch.path().join("bin").join(program))
            .unwrap();
    }
    let mut command = scratch.command(crate::TOPUP);
    command
        .arg("demo")
        .env("PATH", scratch.path().join("bin"))
        .env("TMPDIR", temporary(scratch));
    // The demo must never reach the database of whoever runs it.
    command.env("TOPUP_DATABASE__URL", "not a database");
    command
}

fn temporary(scratch: &Scratch) -> PathBuf {
    scratch.path().join("tmp")
}

fn is_cleared(scratch: &Scratch) -> bool {
    fs::read_dir(temporary(scratch)).unwrap().next().is_none()
}

async fn run_once(programs: &[&str]) -> String {
    let scratch = Scratch::new("test").unwrap();
    let mut command = demo(&scratch, programs);
    command.arg("--once");
    let output = Output::of(command).await.expect_code(0);
    assert!(is_cleared(&scratch));
    for step in [
        "4399",
        "4399-h5",
        "junhai",
        "cubejoy",
        "vronline",
        "recipe",
        "duplicate",
        "forgery",
        "retry",
        "lost",
        "operator",
        "wallets",
    ] {
        assert!(
            output.stdout.contains(&format!("✓ {step} ")),
            "{}",
            output.stdout
        );
    }
    output.stdout
}

#[tokio::test]
async fn once_passes_on_nats() {
    assert!(
        run_once(&["nats-server"])
            .await
            .contains("subscribes on NATS")
    );
}

#[tokio::test]
async fn once_passes_standalone_and_says_so() {
    assert!(run_once(&[]).await.contains("standalone"));
}

#[tokio::test]
async fn what_it_prints_works_and_a_kill_leaves_nothing_behind() {
    let scratch = Scratch::new("test").unwrap();
    let demo = Process::new(&scratch, "demo", demo(&scratch, &["nats-server"])).unwrap();
    demo.spawn().unwrap();
    demo.wait_until(|| async { demo.log().contains("Ctrl-C") })
        .await
        .unwrap();
    let (log, http) = (demo.log(), http_client().unwrap());
    let printed = |name: &str| {
        log.lines()
            .find_map(|line| line.trim().strip_prefix(name))
            .unwrap()
            .trim()
    };

    let callback = http
        .get(printed("curl").trim_matches('\''))
        .send()
        .await
        .unwrap();
    assert_eq!(callback.text().await.unwrap(), "success");
    demo.wait_until(|| async { demo.log().contains("✓ dragon") })
        .await
        .unwrap();
    let search = http
        .get(format!("{}/payments", printed("console")))
        .bearer_auth(printed("token"));
    assert!(
        search
            .send()
            .await
            .unwrap()
            .text()
            .await
            .unwrap()
            .contains("vronline")
    );

    let children = Command::new(tool("pgrep"))
        .args(["-P", &demo.pid().unwrap().to_string()])
        .output()
        .unwrap();
    let children = String::from_utf8(children.stdout)
        .unwrap()
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(",");
    let running = || {
        let states = Command::new(tool("ps"))
            .args(["-o", "stat=", "-p", &children])
            .output()
            .unwrap();
        String::from_utf8(states.stdout)
            .unwrap()
            .lines()
            .filter(|state| !state.starts_with('Z'))
            .count()
    };
    assert!(running() >= 2, "topup and nats-server");
    demo.signal(Signal::KILL).unwrap();
    eventually("the demo's processes and files to go", async || {
        running() == 0 && is_cleared(&scratch)
    })
    .await;
}
