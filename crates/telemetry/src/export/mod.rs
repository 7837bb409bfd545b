//! Exports spans over OTLP from separate threads, so that a collector that is down loses spans but delays nothing.

mod settings;
mod transport;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::SpanExporter;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::resource::TelemetryResourceDetector;
use opentelemetry_sdk::trace::{SdkTracerProvider, SpanData};
use tokio::runtime::Runtime;
use tracing::Subscriber;
use tracing_subscriber::Layer;
use tracing_subscriber::registry::LookupSpan;

use self::settings::Variables;

/// How long an exiting process waits for its last spans to be taken.
const FLUSH_LIMIT: Duration = Duration::from_secs(2);

pub(crate) struct Export {
    provider: SdkTracerProvider,
    grpc_runtime: Option<Runtime>,
}

impl Export {
    /// A mistake in the variables never stops the process. It is added to `warnings`, since logging is not set up yet.
    pub(crate) fn from_env(service: &'static str, warnings: &mut Vec<String>) -> Option<Self> {
        Self::build(service, warnings).unwrap_or_else(|problem| {
            warnings.push(format!("spans are not exported: {problem}"));
            None
        })
    }

    fn build(service: &'static str, warnings: &mut Vec<String>) -> Result<Option<Self>, String> {
        let get = &crate::variable;
        let mut variables = Variables { get, warnings };
        let Some(settings) = variables.read(service)? else {
            return Ok(None);
        };
        let (exporter, grpc_runtime) = if settings.is_grpc {
            transport::grpc(&settings).map(|(exporter, runtime)| (exporter, Some(runtime)))?
        } else {
            (transport::http(&settings)?, None)
        };
        let resource = Resource::builder_empty()
            .with_detector(Box::new(TelemetryResourceDetector))
            .with_attributes(settings.resource);
        let provider = SdkTracerProvider::builder()
            .with_resource(resource.build())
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
