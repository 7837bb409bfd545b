//! Where connections go: straight to the server, or through a local tunnel that handles TLS as libpq does.

use sea_orm::sqlx::postgres::{PgConnectOptions, PgSslMode};
use sea_orm::sqlx::{ConnectOptions as _, PgPool};
use topup_postgres_tls::{Bypass, Mode, Protection, Settings, Tunnel};
use url::Url;

use crate::{LedgerError, Result};

pub(super) const APPLICATION_NAME: &str = "topup";

pub(super) struct Route {
    /// Connection options that work whether or not the server has TLS.
    pub options: PgConnectOptions,
    /// Whether the server is on this host, so that nothing crosses a network.
    pub is_local: bool,
    tunnel: Option<Tunnel>,
    /// Options for connecting directly, which saves the tunnel's cost for as long as the server offers no TLS.
    bypass: Option<(Bypass, PgConnectOptions)>,
}

impl Route {
    pub async fn choose(url: &str) -> Result<Self> {
        // sea-orm's own message would quote the URL, password included.
        if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err(bad_url("it must start with postgres:// or sqlite://"));
        }
        let url = Url::parse(url).map_err(bad_url)?;
        let options = PgConnectOptions::from_url(&url)
            .map_err(bad_url)?
            .application_name(APPLICATION_NAME)
            // PgBouncer refuses a connection that sets `extra_float_digits`, and the ledger has no floats.
            .extra_float_digits(None)
            .disable_statement_logging();
        let is_socket = options.get_socket().is_some() || options.get_host().starts_with('/');
        let direct = Self {
            is_local: is_socket
                || ["localhost", "127.0.0.1", "[::1]"].contains(&options.get_host()),
            options,
            tunnel: None,
            bypass: None,
        };
        let Some(mode) = mode_of(&direct.options).filter(|_| !is_socket) else {
            return Ok(direct);
        };
        let settings = Settings::new(
            &url,
            direct.options.get_host(),
            direct.options.get_port(),
            mode,
        );
        let bypass = Bypass::ask_for(&settings).await;
        let bypass = bypass.map(|bypass| (bypass, direct.options.clone()));
        let tunnel = Tunnel::open(settings, APPLICATION_NAME)
            .await
            .map_err(|error| bad_url(format!("its TLS needs a port on loopback: {error}")))?;
        Ok(Self {
            options: (direct.options)
                .hostaddr(tunnel.address().ip())
                .port(tunnel.address().port())
                .ssl_mode(PgSslMode::Disable)
                .application_name(tunnel.secret()),
            is_local: direct.is_local,
            tunnel: Some(tunnel),
            bypass,
        })
    }

    /// Makes the new connections of `pool` skip the tunnel, until the bypass ends.
    pub fn shorten(&self, pool: &PgPool) {
        if let Some((bypass, direct)) = &self.bypass {
            pool.set_connect_options(direct.clone());
            let (pool, tunnelled) = (pool.clone(), self.options.clone());
            bypass.on_end(move || pool.set_connect_options(tunnelled));
        }
    }

    pub fn protection(&self) -> Protection {
        self.tunnel
            .as_ref()
            .map_or(Protection::Plain, Tunnel::protection)
    }
}

fn mode_of(options: &PgConnectOptions) -> Option<Mode> {
    match options.get_ssl_mode() {
        PgSslMode::Disable => None,
        PgSslMode::Allow => Some(Mode::Allow),
        PgSslMode::Prefer => Some(Mode::Prefer),
        PgSslMode::Require => Some(Mode::Require),
        PgSslMode::VerifyCa => Some(Mode::VerifyCa),
        PgSslMode::VerifyFull => Some(Mode::VerifyFull),
    }
}

fn bad_url(cause: impl ToString) -> LedgerError {
    LedgerError::BadUrl(cause.to_string())
}
