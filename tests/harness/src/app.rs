//! A running topup with its stores and simulated platforms.

use std::{
    fs,
    path::PathBuf,
    process::Command,
    sync::{Arc, Mutex},
    time::Duration,
};

use serde_json::Value;
use tokio::sync::OnceCell;
use topup_sandbox::Courier;

use crate::{
    ADMIN_TOKEN, Builder, Channel, Client, Instance, Metrics, Nats, Platform, Postgres, Sandbox,
    Scratch, Service, Sql, Subscriber, api_key, eventually, settings,
};

/// Dropping it ends its processes and removes its files. If the test is failing, it prints the logs.
pub struct TestApp {
    pub(crate) instances: Vec<Instance>,
    pub(crate) binary: PathBuf,
    pub(crate) env: Vec<(String, String)>,
    pub(crate) config: Mutex<toml::Table>,
    pub(crate) accounts: settings::Accounts,
    pub courier: Courier,
    pub sandbox: Sandbox,
    pub(crate) sql: OnceCell<Sql>,
    pub database_url: String,
    pub(crate) postgres: Option<(Arc<Postgres>, String)>,
    pub(crate) private_postgres: bool,
    pub(crate) nats: Option<Nats>,
    /// Holds the configuration, and is the working folder of every process.
    pub scratch: Scratch,
}

/// How a command ended.
#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub async fn of(command: Command) -> Self {
        let mut command = tokio::process::Command::from(command);
        let output = tokio::time::timeout(
            Duration::from_secs(300),
            command.kill_on_drop(true).output(),
        )
        .await;
        let output = output
            .expect("a command that ends")
            .unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn expect_code(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stdout, self.stderr);
        self
    }
}

impl TestApp {
    pub fn builder(binary: impl Into<PathBuf>) -> Builder {
        Builder::new(binary.into())
    }

    /// Starts every process that is not running, and waits until all are ready.
    pub async fn start(&self) {
        self.instances
            .iter()
            .filter(|instance| instance.process().pid().is_none())
            .for_each(Instance::spawn);
        for instance in &self.instances {
            instance.ready().await;
        }
    }

    pub fn instances(&self) -> &[Instance] {
        &self.instances
    }

    /// The processes that run `service`, `serve` included.
    pub fn copies(&self, service: Service) -> Vec<&Instance> {
        self.instances
            .iter()
            .filter(|instance| [service, Service::Serve].contains(&instance.service()))
            .collect()
    }

    /// The first process that runs `service`.
    pub fn instance(&self, service: Service) -> &Instance {
        self.copies(service)
            .first()
            .unwrap_or_else(|| panic!("this app has no {}", service.name()))
    }

    pub fn nats(&self) -> &Nats {
        self.nats.as_ref().expect("this app is standalone")
    }

    /// The server of [`Builder::private_postgres`].
    pub fn postgres(&self) -> &Postgres {
        &self
            .postgres
            .as_ref()
            .filter(|_| self.private_postgres)
            .expect("this needs Builder::private_postgres")
            .0
    }

    pub async fn sql(&self) -> &Sql {
        self.sql
            .get_or_init(|| Sql::connect(&self.database_url))
            .await
    }

    pub fn config_path(&self) -> PathBuf {
        self.scratch.path().join("topup.toml")
    }

    /// Lays `toml` over the configuration and replaces the file in one step.
    pub fn reconfigure(&self, toml: &str) {
        let mut config = self.config.lock().expect("an unpoisoned lock");
        settings::merge(&mut config, &toml.replace("{sandbox}", &self.sandbox.url()));
        let draft = self.config_path().with_extension("draft");
        fs::write(&draft, config.to_string())
            .and_then(|()| fs::rename(&draft, self.config_path()))
            .expect("writing");
    }

    /// Gives a channel another name, and lays `toml` over its keys. Returns once ingress knows the name.
    pub async fn rename_channel(&self, game: &str, old: &str, new: &str, toml: &str) {
        {
            let mut config = self.config.lock().expect("an unpoisoned lock");
            let channels = config["games"][game]["channels"]
                .as_table_mut()
                .expect("channels");
            let settings = channels.remove(old).expect("such a channel");
            channels.insert(new.into(), settings);
        }
        self.reconfigure(&format!("[games.{game}.channels.{new}]\n{toml}"));
        self.reload().await;
    }

    /// Gives a channel these keys and no others, and restarts every process.
    pub async fn replace_channel(&self, game: &str, name: &str, toml: &str) {
        self.config.lock().expect("an unpoisoned lock")["games"][game]["channels"][name] =
            toml::Table::new().into();
        self.reconfigure(&format!("[games.{game}.channels.{name}]\n{toml}"));
        self.reload().await;
    }

    /// Restarts every process, so that all of them have the configuration as it is now.
    pub async fn reload(&self) {
        for instance in &self.instances {
            instance.terminate().await;
        }
        self.start().await;
    }

    /// The topup binary with this app's configuration and none of the caller's own settings.
    pub fn command(&self) -> Command {
        let mut command = self.scratch.topup(&self.binary);
        for (name, _) in std::env::vars_os() {
            if name.as_encoded_bytes().starts_with(b"OTEL_") {
                command.env_remove(name);
            }
        }
        command.envs(self.env.iter().cloned());
        command
    }

    /// Runs a topup command to its end.
    pub async fn run(&self, arguments: &[&str]) -> Output {
        let mut command = self.command();
        command.args(arguments);
        Output::of(command).await
    }

    pub fn channel(&self, game: &str, platform: Platform) -> Channel<'_> {
        let account = self
            .accounts
            .get(&(game.to_owned(), platform))
            .expect("one of GAMES")
            .clone();
        Channel {
            app: self,
            game: game.to_owned(),
            name: platform.name().to_owned(),
            account,
        }
    }

    pub fn ingress(&self) -> Client {
        self.instance(Service::Ingress).client("ingress")
    }

    /// A client for the paths under `/v1/games/{game}`, with that game's key.
    pub fn api(&self, game: &str) -> Client {
        let root = self.instance(Service::Api).client("api");
        Client {
            base: root.url(&format!("/v1/games/{game}")),
            token: Some(api_key(game)),
            ..root
        }
    }

    /// A client with the admin's token.
    pub fn console(&self) -> Client {
        self.instance(Service::Console)
            .client("console")
            .with_token(Some(ADMIN_TOKEN))
    }

    pub async fn balance(&self, game: &str, player: &str, server_id: &str) -> i64 {
        let wallet = self
            .api(game)
            .get(&format!("/wallets/{player}?server_id={server_id}"))
            .await
            .expect_status(200);
        wallet["balance"].as_i64().expect("a balance")
    }

    /// The game's whole feed.
    pub async fn events(&self, game: &str) -> Vec<Value> {
        let mut events: Vec<Value> = Vec::new();
        loop {
            let after = events
                .last()
                .and_then(|event| event["sequence"].as_i64())
                .unwrap_or(0);
            let page = self
                .api(game)
                .get(&format!("/events?after={after}&limit=1000"))
                .await
                .expect_status(200);
            let page = page["events"].as_array().expect("a list of events");
            events.extend_from_slice(page);
            if page.len() < 1000 {
                return events;
            }
        }
    }

    /// The game's whole feed, once it has at least `count` events.
    pub async fn wait_for_events(&self, game: &str, count: usize) -> Vec<Value> {
        eventually(&format!("{count} events of {game}"), async || {
            let events = self.events(game).await;
            if events.len() >= count {
                Ok(events)
            } else {
                Err(events.len())
            }
        })
        .await
    }

    /// Returns once every callback acknowledged so far is in the ledger, or parked.
    pub async fn wait_until_settled(&self) {
        if let Some(nats) = &self.nats {
            let jetstream = nats.jetstream().await;
            eventually("an empty inbox", async || {
                match jetstream
                    .get_stream("TOPUP_INBOX")
                    .await
                    .map(|inbox| inbox.cached_info().state.messages)
                {
                    Ok(0) => Ok(()),
                    waiting => Err(waiting),
                }
            })
            .await;
        }
        eventually("no deferred notice", async || {
            self.sql().await.count("deferrals").await == 0
        })
        .await;
    }

    pub async fn subscribe(&self, game: &str) -> Subscriber {
        Subscriber::new(&self.nats().jetstream().await, game).await
    }

    /// The metrics of all running processes together.
    pub async fn metrics(&self) -> Metrics {
        let mut text = String::new();
        for instance in self
            .instances
            .iter()
            .filter(|instance| instance.process().pid().is_some())
        {
            text += &instance.metrics().await.text;
        }
        Metrics { text }
    }

    /// The logs of all topup processes together.
    pub fn logs(&self) -> String {
        self.instances.iter().map(Instance::log).collect()
    }
}

impl Drop for TestApp {
    fn drop(&mut self) {
        if std::thread::panicking() {
            for process in self.instances.iter().map(Instance::process) {
                eprintln!(
                    "---- the end of {}'s log\n{}",
                    process.name(),
                    process.log_tail()
                );
            }
        }
        self.instances.clear();
        if let Some((server, name)) = self.postgres.as_ref().filter(|_| !self.private_postgres) {
            server.drop_database(name);
        }
    }
}
