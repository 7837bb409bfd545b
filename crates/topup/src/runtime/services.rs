//! Starts the services of a role.

use std::net::SocketAddr;

use anyhow::Context;
use platform_client::PlatformClient;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use topup_config::SharedConfig;
use topup_http::{Limits, Site};

use super::Role;
use super::stores::Stores;

pub struct Services {
    tasks: JoinSet<std::io::Result<()>>,
    shutdown: CancellationToken,
}

impl Services {
    pub async fn start(role: Role, config: &SharedConfig, stores: &Stores) -> anyhow::Result<Self> {
        let shutdown = CancellationToken::new();
        let mut services = Self {
            tasks: JoinSet::new(),
            shutdown: shutdown.clone(),
        };
        let (settings, ledger, queue) = (config.current(), &stores.ledger, &stores.queue);

        if role.runs(Role::Ingress) {
            let (site, background) =
                topup_ingress::start(config.clone(), ledger.clone(), queue.clone());
            services.spawn(background);
            services.serve(
                "ingress",
                settings.ingress.listen,
                site,
                topup_ingress::limits(&settings.ingress),
            )?;
        }
        let ingress_settles = queue.is_none() || settings.ingress.database_fallback;
        if role.runs(Role::Worker) || (role.runs(Role::Ingress) && ingress_settles) {
            services.spawn(topup_worker::deferred::run(
                ledger.clone(),
                shutdown.clone(),
            ));
        }
        if role.runs(Role::Worker) {
            services.spawn(topup_worker::clock::run(ledger.clone(), shutdown.clone()));
            services.spawn(topup_worker::webhooks::start(
                config.clone(),
                ledger.clone(),
                shutdown.clone(),
            )?);
            if let Some(queue) = queue {
                services.spawn(topup_worker::inbox::run(
                    stores.settling.clone(),
                    queue.clone(),
                    shutdown.clone(),
                ));
                services.spawn(topup_worker::game_consumers::run(
                    config.clone(),
                    queue.clone(),
                    shutdown.clone(),
                ));
                services.spawn(topup_worker::relay::run(
                    stores.relaying.clone(),
                    ledger.clone(),
                    queue.clone(),
                    shutdown.clone(),
                ));
            }
        }
        if role.runs(Role::Reconciler) {
            services.spawn(topup_reconciler::run(
                config.clone(),
                ledger.clone(),
                queue.clone(),
                PlatformClient::new()?,
                shutdown.clone(),
            ));
        }
        if role.runs(Role::Api) {
            let router = topup_api::router(
                config.clone(),
                ledger.clone(),
                PlatformClient::new()?,
                shutdown.clone(),
            );
            services.serve("api", settings.api.listen, router, Limits::default())?;
        }
        if role.runs(Role::Console) {
            let router = topup_console::router(
                config.clone(),
                ledger.clone(),
                queue.clone(),
                PlatformClient::new()?,
            );
            services.serve(
                "console",
                settings.console.listen,
                router,
                topup_console::limits(),
            )?;
        }
        Ok(services)
    }

    /// Waits for a task to end, which none should before [`Services::stop`], and says how it did.
    pub async fn next_to_end(&mut self) -> String {
        match self.tasks.join_next().await {
            Some(Err(panic)) => panic.to_string(),
            Some(Ok(Err(error))) => error.to_string(),
            Some(Ok(Ok(()))) => "it gave no reason".to_owned(),
            None => std::future::pending().await,
        }
    }

    /// Stops taking work, and finishes what is in flight.
    pub async fn stop(&mut self) -> anyhow::Result<()> {
        self.shutdown.cancel();
        while let Some(ended) = self.tasks.join_next().await {
            ended??;
        }
        Ok(())
    }

    fn spawn(&mut self, task: impl Future<Output = ()> + Send + 'static) {
        self.tasks.spawn(async {
            task.await;
            Ok(())
        });
    }

    fn serve(
        &mut self,
        name: &'static str,
        address: SocketAddr,
        site: impl Into<Site>,
        limits: Limits,
    ) -> anyhow::Result<()> {
        let listener = listen(name, address)?;
        self.tasks.spawn(topup_http::serve(
            name,
            listener,
            site.into(),
            limits,
            self.shutdown.clone(),
        ));
        Ok(())
    }
}

pub fn listen(name: &str, address: SocketAddr) -> anyhow::Result<TcpListener> {
    let listener = topup_http::bind(address).with_context(|| {
        let variable = name.to_uppercase();
        format!("can't listen on {address} (choose another with {name}.listen or TOPUP_{variable}__LISTEN)")
    })?;
    tracing::info!(listener = name, address = %listener.local_addr()?, "listening");
    Ok(listener)
}
