use std::sync::LazyLock;

use topup_config::Secrets;
use topup_telemetry::metrics::{CALLBACKS, SERVICE_RUNNING};

/// Which services a process runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    All,
    Ingress,
    Worker,
    Reconciler,
    Api,
    Console,
}

impl Role {
    /// The default `service.name` in traces.
    pub fn service_name(self) -> &'static str {
        match self {
            Self::All => "topup",
            Self::Ingress => "topup-ingress",
            Self::Worker => "topup-worker",
            Self::Reconciler => "topup-reconciler",
            Self::Api => "topup-api",
            Self::Console => "topup-console",
        }
    }

    pub fn runs(self, service: Self) -> bool {
        self == Self::All || self == service
    }

    /// Exports 0 for the services that this process does not run, so that an alert can detect a service that no process
    /// runs.
    pub fn export_services(self) {
        use Role::{Api, Console, Ingress, Reconciler, Worker};
        if self.runs(Ingress) {
            LazyLock::force(&CALLBACKS);
        }
        for service in [Ingress, Worker, Reconciler, Api, Console] {
            let name = service.service_name().trim_start_matches("topup-");
            SERVICE_RUNNING
                .with_label_values(&[name])
                .set(self.runs(service).into());
        }
    }

    pub fn needs(self) -> &'static [Secrets] {
        use Secrets::{ApiKeys, Channels, Database, Nats, Operators, Webhooks};
        match self {
            Self::All => Secrets::ALL,
            Self::Ingress | Self::Reconciler => &[Database, Nats, Channels],
            Self::Worker => &[Database, Nats, Webhooks],
            Self::Api => &[Database, Channels, ApiKeys],
            Self::Console => &[Database, Nats, Channels, Operators],
        }
    }

    pub fn uses_nats(self) -> bool {
        self.needs().contains(&Secrets::Nats)
    }
}
