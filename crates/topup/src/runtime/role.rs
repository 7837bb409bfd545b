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

    pub fn uses_nats(self) -> bool {
        self != Self::Api
    }
}
