//! What a connection URL asks of TLS.

use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore};
use url::Url;

use crate::verify::Verifier;

/// The value of `sslrootcert` that stands for the public authorities.
const PUBLIC_ROOTS: &str = "system";

/// libpq's `sslmode`, apart from `disable`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// How well a connection is protected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protection {
    Plain,
    Encrypted,
    /// Encrypted, with a certificate from a trusted authority.
    AuthorityChecked,
    /// Encrypted, with a certificate from a trusted authority that names the host.
    HostChecked,
}

#[derive(Clone)]
pub struct Settings {
    /// The name that the certificate must have.
    pub(crate) host: String,
    /// Where to connect: `hostaddr`, or else the host.
    pub(crate) address: (String, u16),
    pub(crate) mode: Mode,
    root: Option<String>,
    cert: Option<String>,
    key: Option<String>,
}

impl Settings {
    /// Reads the TLS parameters from `url` or the environment, since sqlx has no getters for them. It accepts the same
    /// names as sqlx.
    pub fn new(url: &Url, host: &str, port: u16, mode: Mode) -> Self {
        let parameter = |names: &[&str], variable| {
            let given = url
                .query_pairs()
                .filter(|(name, _)| names.contains(&&**name));
            let last = given.last().map(|(_, value)| value.into_owned());
            last.or_else(|| std::env::var(variable).ok())
                .filter(|value| !value.is_empty())
        };
        let host = host.trim_matches(['[', ']']).to_owned();
        let address = parameter(&["hostaddr"], "PGHOSTADDR").unwrap_or_else(|| host.clone());
        let root = parameter(&["sslrootcert", "ssl-root-cert", "ssl-ca"], "PGSSLROOTCERT");
        Self {
            host,
            address: (address, port),
            mode: match (mode, root.as_deref()) {
                // Anyone can get a certificate from a public authority, so it proves nothing unless its host name is
                // checked too.
                (_, Some(PUBLIC_ROOTS)) => Mode::VerifyFull,
                (Mode::Require, Some(_)) => Mode::VerifyCa,
                _ => mode,
            },
            root: root.filter(|root| root != PUBLIC_ROOTS),
            cert: parameter(&["sslcert", "ssl-cert"], "PGSSLCERT"),
            key: parameter(&["sslkey", "ssl-key"], "PGSSLKEY"),
        }
    }

    /// Whether a connection without TLS will do.
    pub fn is_optional(&self) -> bool {
        matches!(self.mode, Mode::Allow | Mode::Prefer)
    }

    /// What a connection has once its handshake has passed.
    pub(crate) fn protection(&self) -> Protection {
        match self.mode {
            Mode::Allow | Mode::Prefer | Mode::Require => Protection::Encrypted,
            Mode::VerifyCa => Protection::AuthorityChecked,
            Mode::VerifyFull => Protection::HostChecked,
        }
    }

    /// Reads the files anew for each connection, so that a renewed certificate needs no restart.
    pub(crate) async fn client_config(&self) -> Result<ClientConfig, String> {
        #[allow(
            deprecated,
            reason = "ring builds with only a C compiler; it lacks post-quantum key exchange"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = Verifier {
            algorithms: provider.signature_verification_algorithms,
            roots: match self.protection() {
                Protection::Encrypted => None,
                _ => Some(self.roots().await?),
            },
            host: (self.mode == Mode::VerifyFull).then(|| self.host.clone()),
        };
        let config = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let (cert, key) = match (&self.cert, &self.key) {
            (Some(cert), Some(key)) => (cert, key),
            (None, None) => return Ok(config.with_no_client_auth()),
            _ => return Err("give sslcert and sslkey together".to_owned()),
        };
        let key = PrivateKeyDer::from_pem_slice(&read("sslkey", key).await?)
            .ok()
            .and_then(|key| provider.key_provider.load_private_key(key).ok())
            .ok_or("sslkey holds no usable private key: it must be PEM, with no passphrase")?;
        // rustls' usual way to add these would refuse a version 1 certificate.
        let identity = CertifiedKey::new(certificates("sslcert", cert).await?, key);
        Ok(config.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))))
    }

    async fn roots(&self) -> Result<RootCertStore, String> {
        let Some(root) = &self.root else {
            return Ok(webpki_roots::TLS_SERVER_ROOTS.iter().cloned().collect());
        };
        let mut roots = RootCertStore::empty();
        for certificate in certificates("sslrootcert", root).await? {
            roots.add(certificate).map_err(|error| {
                format!("sslrootcert holds a certificate that can't be read: {error}")
            })?;
        }
        Ok(roots)
    }
}

async fn certificates(name: &str, source: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let pem = read(name, source).await?;
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&pem).collect();
    all.ok()
        .filter(|all| !all.is_empty())
        .ok_or_else(|| format!("{name} holds no certificate in PEM"))
}

/// `source` is a path, or the PEM itself.
async fn read(name: &str, source: &str) -> Result<Vec<u8>, String> {
    if source.contains("-----BEGIN") {
        return Ok(source.into());
    }
    tokio::fs::read(source)
        .await
        .map_err(|error| format!("{name} names {source}, which can't be read: {error}"))
}
