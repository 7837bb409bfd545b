//! Exports spans over OTLP, from threads of its own, so that a dead collector costs only the spans.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::tonic_types::transport::ClientTlsConfig;
use opentelemetry_otlp::{SpanExporter, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{SdkTracerProvider, SpanData};
use tokio::runtime::Runtime;
use tracing::Subscriber;
use tracing_subscriber::Layer;
use tracing_subscriber::registry::LookupSpan;

use crate::{Error, variable};

/// How long an exiting process waits for its last spans to be taken.
const FLUSH_LIMIT: Duration = Duration::from_secs(2);

pub(crate) struct Export {
    provider: SdkTracerProvider,
    grpc_runtime: Option<Runtime>,
}

impl Export {
    pub(crate) fn from_env(service: &'static str) -> Result<Option<Self>, Error> {
        let is = |name, value| variable(name).is_some_and(|set| set.eq_ignore_ascii_case(value));
        let is_off = is("OTEL_SDK_DISABLED", "true") || is("OTEL_TRACES_EXPORTER", "none");
        let Some(endpoint) = otlp_setting("ENDPOINT").filter(|_| !is_off) else {
            return Ok(None);
        };
        let protocol = otlp_setting("PROTOCOL").map(|name| name.to_ascii_lowercase());
        let (exporter, grpc_runtime) = match protocol.as_deref() {
            None | Some("http/protobuf") => {
                let exporter = SpanExporter::builder().with_http().build();
                (exporter.map_err(failed)?, None)
            }
            Some("grpc") => grpc(&endpoint).map(|(exporter, runtime)| (exporter, Some(runtime)))?,
            Some(other) => {
                return Err(Error::Setting {
                    variable: "OTEL_EXPORTER_OTLP_PROTOCOL",
                    problem: format!("`{other}` is not supported; use http/protobuf or grpc"),
                });
            }
        };
        let provider = SdkTracerProvider::builder()
            .with_resource(resource(service))
            .with_batch_exporter(Reporting {
                exporter,
                failing: AtomicBool::new(false),
            })
            .build();
        Ok(Some(Self {
            provider,
            grpc_runtime,
        }))
    }

    pub(crate) fn layer<S>(&self) -> impl Layer<S> + use<S>
    where
        S: Subscriber + for<'a> LookupSpan<'a>,
    {
        tracing_opentelemetry::layer()
            .with_tracer(self.provider.tracer("topup"))
            .with_context_activation(false)
            .with_tracked_inactivity(false)
            .with_location(false)
            .with_threads(false)
            .with_target(false)
    }
}

impl Drop for Export {
    fn drop(&mut self) {
        let _ = self.provider.shutdown_with_timeout(FLUSH_LIMIT);
        if let Some(runtime) = self.grpc_runtime.take() {
            runtime.shutdown_background();
        }
    }
}

fn otlp_setting(name: &str) -> Option<String> {
    variable(&format!("OTEL_EXPORTER_OTLP_TRACES_{name}"))
        .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::Exporter(error.to_string())
}

/// The gRPC client needs a runtime, and one that outlives the services'.
fn grpc(endpoint: &str) -> Result<(SpanExporter, Runtime), Error> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("otlp")
        .enable_all()
        .build()
        .map_err(failed)?;
    let mut builder = SpanExporter::builder().with_tonic();
    if !endpoint.starts_with("http://") {
        builder = builder.with_tls_config(ClientTlsConfig::new().with_enabled_roots());
    }
    let built = {
        let _inside = runtime.enter();
        builder.build()
    };
    match built {
        Ok(exporter) => Ok((exporter, runtime)),
        Err(error) => {
            // Dropping a runtime inside another one panics.
            runtime.shutdown_background();
            Err(failed(error))
        }
    }
}

fn resource(service: &'static str) -> Resource {
    let version = opentelemetry::KeyValue::new("service.version", env!("CARGO_PKG_VERSION"));
    let builder = Resource::builder().with_attribute(version);
    let is_named = variable("OTEL_SERVICE_NAME").is_some()
        || variable("OTEL_RESOURCE_ATTRIBUTES").is_some_and(|set| set.contains("service.name="));
    if is_named {
        builder.build()
    } else {
        builder.with_service_name(service).build()
    }
}

/// Says once when the collector stops taking spans, and once when it is back.
#[derive(Debug)]
struct Reporting {
    exporter: SpanExporter,
    failing: AtomicBool,
}

impl opentelemetry_sdk::trace::SpanExporter for Reporting {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let result = self.exporter.export(batch).await;
        let failing = result.is_err();
        // The error's text stays out of the log: it quotes the endpoint, which may hold a key.
        match (self.failing.swap(failing, Ordering::Relaxed), failing) {
            (false, true) => tracing::warn!(
                "spans are being dropped; check the collector and the OTEL_EXPORTER_OTLP_* variables"
            ),
            (true, false) => tracing::info!("the collector takes spans again"),
            _ => {}
        }
        result
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.exporter.set_resource(resource);
    }
}
