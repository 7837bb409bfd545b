//! Chooses what a [`TestApp`] is made of, and starts it.

use std::{path::PathBuf, sync::Arc};

use tokio::sync::OnceCell;
use topup_sandbox::Courier;

use crate::{
    Database, Instance, Nats, Postgres, Sandbox, Scratch, Service, TestApp, nats, postgres,
    service::Links, settings,
};

/// By default: one `topup serve` on SQLite, with one nats-server.
#[must_use]
pub struct Builder {
    binary: PathBuf,
    database: Database,
    private_postgres: bool,
    postgres_settings: &'static [&'static str],
    nats_nodes: usize,
    nats_settings: String,
    proxied: bool,
    services: Vec<Service>,
    toml: Vec<String>,
    env: Vec<(String, String)>,
}

impl Builder {
    pub(crate) fn new(binary: PathBuf) -> Self {
        Self {
            binary,
            database: Database::Sqlite,
            private_postgres: false,
            postgres_settings: &[],
            nats_nodes: 1,
            nats_settings: String::new(),
            proxied: false,
            services: vec![Service::Serve],
            toml: Vec::new(),
            env: Vec::new(),
        }
    }

    pub fn database(self, database: Database) -> Self {
        Self { database, ..self }
    }

    /// PostgreSQL on a fully synced server of this test's own, which it may stop, kill or pause.
    pub fn private_postgres(self) -> Self {
        Self {
            database: Database::Postgres,
            private_postgres: true,
            ..self
        }
    }

    /// A private server with these settings, each `name=value`.
    pub fn postgres_settings(self, postgres_settings: &'static [&'static str]) -> Self {
        Self {
            postgres_settings,
            ..self.private_postgres()
        }
    }

    /// No NATS.
    pub fn standalone(self) -> Self {
        Self {
            nats_nodes: 0,
            ..self
        }
    }

    /// Three NATS nodes, and streams with three replicas.
    pub fn nats_cluster(self) -> Self {
        Self {
            nats_nodes: 3,
            ..self
        }
    }

    /// More lines for nats-server's configuration.
    pub fn nats_settings(self, settings: &str) -> Self {
        Self {
            nats_settings: settings.to_owned(),
            ..self
        }
    }

    /// Puts a proxy between each process and each store, and between the NATS nodes.
    pub fn proxied(self) -> Self {
        Self {
            proxied: true,
            ..self
        }
    }

    /// These processes in place of one `serve`. Name a service twice for two copies.
    pub fn services(self, services: &[Service]) -> Self {
        Self {
            services: services.to_vec(),
            ..self
        }
    }

    /// Configuration to lay over the default, table by table. `{sandbox}` becomes the sandbox's URL.
    pub fn toml(mut self, toml: impl Into<String>) -> Self {
        self.toml.push(toml.into());
        self
    }

    pub fn env(mut self, name: &str, value: impl Into<String>) -> Self {
        self.env.push((name.to_owned(), value.into()));
        self
    }

    /// Migrates, starts every process and waits until all are ready.
    pub async fn start(self) -> TestApp {
        let migrates_itself = self.services == [Service::Serve];
        let app = self.prepare().await;
        if !migrates_itself {
            app.run(&["migrate"]).await.expect_code(0);
        }
        app.start().await;
        app
    }

    /// Starts the stores and writes the configuration, but runs no topup command.
    pub async fn prepare(self) -> TestApp {
        let scratch = Scratch::new("test").expect("a scratch folder");
        let sandbox = Sandbox::start().await.expect("the sandbox");
        let (postgres, nats) = tokio::join!(self.start_postgres(), self.start_nats());
        let database_url = match &postgres {
            Some((server, name)) => server.url(name),
            None => format!("sqlite://{}", scratch.path().join("topup.db").display()),
        };
        let (config, accounts) = settings::games_and_operators(&sandbox);
        let mut app = TestApp {
            instances: Vec::new(),
            binary: std::path::absolute(&self.binary).expect("the path of topup"),
            env: self.env,
            config: config.into(),
            accounts,
            courier: Courier::new().expect("an HTTP client"),
            sandbox,
            sql: OnceCell::new(),
            database_url,
            postgres,
            private_postgres: self.private_postgres,
            nats,
            scratch,
        };

        let mut stores = format!("database.url = \"{}\"\n", app.database_url);
        if let Some(nats) = &app.nats {
            stores += &format!(
                "nats = {{ url = \"{}\", replicas = {} }}\n",
                nats.url(),
                self.nats_nodes
            );
        }
        app.reconfigure(&stores);
        for (index, &service) in self.services.iter().enumerate() {
            let copy = self.services[..index]
                .iter()
                .filter(|&&other| other == service)
                .count();
            let instance = instance(&app, service, copy, self.proxied).await;
            // Commands such as `check` read the first copy's addresses from the file.
            for (listener, port) in instance.ports.iter().filter(|_| copy == 0) {
                app.reconfigure(&format!("{listener}.listen = \"{port}\""));
            }
            app.instances.push(instance);
        }
        for toml in &self.toml {
            app.reconfigure(toml);
        }
        app
    }

    async fn start_postgres(&self) -> Option<(Arc<Postgres>, String)> {
        let server = match self.database {
            Database::Sqlite => return None,
            Database::Postgres if self.private_postgres => {
                Arc::new(Postgres::start_with(self.postgres_settings).await)
            }
            Database::Postgres => Postgres::shared().await,
        };
        let name = server.create_database().await;
        Some((server, name))
    }

    async fn start_nats(&self) -> Option<Nats> {
        match self.nats_nodes {
            0 => None,
            size => Some(Nats::start_with(size, self.proxied, &self.nats_settings).await),
        }
    }
}

async fn instance(app: &TestApp, service: Service, copy: usize, proxied: bool) -> Instance {
    let mut command = app.command();
    let links = proxied.then(Links::default);
    if let (Some(links), Some((server, name))) = (&links, &app.postgres) {
        command.env(
            "TOPUP_DATABASE__URL",
            postgres::url_at(links.database.forward(server.address()).await, name),
        );
    }
    if let (Some(links), Some(nats)) = (&links, &app.nats) {
        let mut addresses = nats.addresses();
        for address in &mut addresses {
            *address = links.nats.forward(*address).await;
        }
        command.env("TOPUP_NATS__URL", nats::url_of(&addresses));
    }
    Instance::new(&app.scratch, service, copy, command, links)
}
