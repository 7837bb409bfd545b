//! Writes log lines. Unlike `tracing_subscriber::fmt`, it does no work for a span that logs nothing.

use std::fmt::{self, Write as _};
use std::io::{IsTerminal, Write};
use std::sync::OnceLock;

use serde_json::Value;
use tracing::dispatcher::WeakDispatch;
use tracing::field::{Field, Visit};
use tracing::{Dispatch, Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use crate::Error;
use crate::ids::Ids;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Json,
    Text,
}

impl Format {
    pub(crate) fn choose(setting: Option<&str>) -> Result<Self, Error> {
        match setting {
            Some("text") => Ok(Self::Text),
            None if std::io::stderr().is_terminal() => Ok(Self::Text),
            Some("json") | None => Ok(Self::Json),
            Some(other) => Err(Error::Setting {
                variable: "TOPUP_LOG_FORMAT",
                problem: format!("`{other}` is not a format; use json or text"),
            }),
        }
    }
}

pub(crate) struct LogLayer<W> {
    service: &'static str,
    format: Format,
    writer: W,
    dispatch: OnceLock<WeakDispatch>,
}

impl<W> LogLayer<W> {
    pub(crate) fn new(service: &'static str, format: Format, writer: W) -> Self {
        Self {
            service,
            format,
            writer,
            dispatch: OnceLock::new(),
        }
    }

    fn line(&self, event: &Event<'_>, ids: Option<Ids>) -> Result<String, fmt::Error> {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let Fields { message, mut rest } = fields;
        if let Some(ids) = &ids {
            rest.retain(|(name, _)| *name != "trace_id");
            rest.push(("trace_id", format!("{:032x}", ids.trace).into()));
        }
        let (level, target) = (event.metadata().level(), event.metadata().target());
        let now = jiff::Timestamp::now();
        let mut line = String::with_capacity(256);
        match self.format {
            Format::Json => {
                let (service, message) = (self.service, Value::from(message));
                write!(line, r#"{{"timestamp":"{now:.6}","level":"{level}","#)?;
                write!(line, r#""service":"{service}","target":"{target}","#)?;
                write!(line, r#""message":{message}"#)?;
                for (name, value) in rest {
                    write!(line, r#","{name}":{value}"#)?;
                }
                if let Some(ids) = &ids {
                    write!(line, r#","span_id":"{:016x}""#, ids.span)?;
                }
                line.push('}');
            }
            Format::Text => {
                let message = message.replace(char::is_control, " ");
                write!(line, "{now:.3} {level:>5} {message}")?;
                for (name, value) in rest {
                    write!(line, " {name}={value}")?;
                }
            }
        }
        line.push('\n');
        Ok(line)
    }
}

impl<S, W> Layer<S> for LogLayer<W>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    W: for<'a> MakeWriter<'a> + 'static,
{
    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        let _ = self.dispatch.set(dispatch.downgrade());
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let ids = context.event_span(event).and_then(|span| {
            let dispatch = self.dispatch.get()?.upgrade()?;
            Ids::of(&span.id(), &dispatch)
        });
        if let Ok(line) = self.line(event, ids) {
            // A closed stderr must not stop payments.
            let _ = self.writer.make_writer().write_all(line.as_bytes());
        }
    }
}

#[derive(Default)]
struct Fields {
    message: String,
    rest: Vec<(&'static str, Value)>,
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "message" => value.clone_into(&mut self.message),
            name => self.rest.push((name, value.into())),
        }
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.rest.push((field.name(), value.into()));
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.rest.push((field.name(), value.into()));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.rest.push((field.name(), value.into()));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use tracing_subscriber::layer::SubscriberExt;

    use super::*;
    use crate::filter::Filter;
    use crate::trace;

    fn logged(filter: &str, format: Format, work: impl FnOnce()) -> String {
        let file = tempfile::NamedTempFile::new().unwrap();
        let writer = Arc::new(file.reopen().unwrap());
        let subscriber = tracing_subscriber::registry()
            .with(Filter::parse(filter).unwrap())
            .with(LogLayer::new("topup-test", format, writer));
        tracing::subscriber::with_default(subscriber, work);
        std::fs::read_to_string(file).unwrap()
    }

    #[test]
    fn a_json_line_carries_its_trace_even_when_the_log_is_quiet() {
        let mut traceparent = String::new();
        let log = logged("warn", Format::Json, || {
            let span = tracing::info_span!("callback").entered();
            tracing::info!("too quiet");
            tracing::warn!(game = "龙\"\n", coins = 60, "held");
            traceparent = trace::traceparent(&span);
        });
        let line: Value = serde_json::from_str(&log).unwrap();
        assert_eq!(line["message"], "held");
        assert_eq!(line["game"], "龙\"\n");
        assert_eq!(line["coins"], 60);
        assert_eq!(line["trace_id"], trace::trace_id(&traceparent));
    }

    #[test]
    fn libraries_are_silent_at_every_level() {
        let log = logged("trace,sqlx=trace", Format::Text, || {
            tracing::error!(target: "sqlx::query", "postgres://u:password@host");
            tracing::trace!("ours\nin one line");
        });
        assert!(log.ends_with("TRACE ours in one line\n"), "{log}");
        assert_eq!(log.lines().count(), 1);
    }

    #[test]
    fn a_misspelt_level_is_an_error() {
        let error = Filter::parse("verbose").err().unwrap().to_string();
        assert!(error.starts_with("TOPUP_LOG: `verbose` is not a level"));
    }
}
