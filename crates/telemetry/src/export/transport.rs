//! Builds the exporter for each protocol.
//!
//! The libraries' errors are not passed on, because they quote the endpoint, which may hold a key.

use opentelemetry_otlp::tonic_types::transport::{Certificate, ClientTlsConfig, Identity};
use opentelemetry_otlp::{
    Protocol, SpanExporter, WithExportConfig, WithHttpConfig, WithTonicConfig,
};
use tokio::runtime::Runtime;

use super::settings::Settings;

const UNUSABLE: &str = "the endpoint, a certificate or the key that the OTEL_EXPORTER_OTLP_* variables give is not valid";

pub(super) fn http(settings: &Settings) -> Result<SpanExporter, String> {
    // A blocking client can't be built on a thread that runs async code.
    let client = std::thread::scope(|scope| scope.spawn(|| http_client(settings)).join());
    let client = client.ok().and_then(Result::ok).ok_or(UNUSABLE)?;
    SpanExporter::builder()
        .with_http()
        .with_protocol(Protocol::HttpBinary)
        .with_timeout(settings.timeout)
        .with_http_client(client)
        .build()
        .map_err(|_| UNUSABLE.to_owned())
}

fn http_client(settings: &Settings) -> reqwest::Result<reqwest::blocking::Client> {
    let mut builder = reqwest::blocking::Client::builder().timeout(settings.timeout);
    if let Some(pem) = &settings.authority {
        builder = builder.tls_certs_only(reqwest::Certificate::from_pem_bundle(pem)?);
    }
    if let Some((certificate, key)) = &settings.identity {
        let pem = [certificate.as_slice(), b"\n", key].concat();
        builder = builder.identity(reqwest::Identity::from_pem(&pem)?);
    }
    builder.build()
}

/// The gRPC client gets a runtime of its own, so that it can still flush spans after the services' runtime has stopped.
pub(super) fn grpc(settings: &Settings) -> Result<(SpanExporter, Runtime), String> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("otlp")
        .enable_all()
        .build()
        .map_err(|error| error.to_string())?;
    let mut builder = SpanExporter::builder()
        .with_tonic()
        .with_timeout(settings.timeout);
    if !settings.is_plain {
        builder = builder.with_tls_config(grpc_tls(settings));
    }
    let built = {
        let _inside = runtime.enter();
        builder.build()
    };
    match built {
        Ok(exporter) => Ok((exporter, runtime)),
        Err(_) => {
            // Dropping a runtime inside another one panics.
            runtime.shutdown_background();
            Err(UNUSABLE.to_owned())
        }
    }
}

fn grpc_tls(settings: &Settings) -> ClientTlsConfig {
    let tls = match &settings.authority {
        Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
        None => ClientTlsConfig::new().with_enabled_roots(),
    };
    match &settings.identity {
        Some((certificate, key)) => tls.identity(Identity::from_pem(certificate, key)),
        None => tls,
    }
}
