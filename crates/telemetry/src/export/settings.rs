//! Reads the `OTEL_*` variables as the OpenTelemetry specification says: a value that can't be used gets a warning
//! and is ignored. The SDK's own warnings never reach our log.

use std::time::Duration;

use opentelemetry::KeyValue;
use percent_encoding::percent_decode_str;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const SAMPLERS: [&str; 6] = [
    "always_on",
    "always_off",
    "traceidratio",
    "parentbased_always_on",
    "parentbased_always_off",
    "parentbased_traceidratio",
];

pub(super) struct Settings {
    pub is_grpc: bool,
    /// The endpoint is `http://`, so no certificates need loading.
    pub is_plain: bool,
    pub timeout: Duration,
    /// The contents of PEM files: the authority to trust, and our own certificate with its key.
    pub authority: Option<Vec<u8>>,
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// If a key occurs twice, the later value wins.
    pub resource: Vec<KeyValue>,
}

pub(super) struct Variables<'a> {
    pub get: &'a dyn Fn(&str) -> Option<String>,
    pub warnings: &'a mut Vec<String>,
}

impl Variables<'_> {
    /// `None` if spans are not to be exported. An error names a variable, but never quotes an endpoint or a header.
    pub fn read(&mut self, service: &'static str) -> Result<Option<Settings>, String> {
        let is_off = self.choice("OTEL_SDK_DISABLED", &["true", "false"]) == Some("true")
            || self.choice("OTEL_TRACES_EXPORTER", &["otlp", "none"]) == Some("none");
        let Some((_, endpoint)) = self.otlp("ENDPOINT").filter(|_| !is_off) else {
            return Ok(None);
        };
        self.choice("OTEL_TRACES_SAMPLER", &SAMPLERS);
        self.otlp_choice("COMPRESSION", &["none"]);
        let identity = match (self.file("CLIENT_CERTIFICATE")?, self.file("CLIENT_KEY")?) {
            (Some(certificate), Some(key)) => Some((certificate, key)),
            (None, None) => None,
            _ => {
                let names =
                    "OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY";
                return Err(format!("set both or neither of {names}"));
            }
        };
        Ok(Some(Settings {
            is_grpc: self.otlp_choice("PROTOCOL", &["http/protobuf", "grpc"]) == Some("grpc"),
            is_plain: endpoint.starts_with("http://"),
            timeout: self.timeout(),
            authority: self.file("CERTIFICATE")?,
            identity,
            resource: self.resource(service),
        }))
    }

    fn choice(&mut self, name: &str, known: &[&'static str]) -> Option<&'static str> {
        let value = (self.get)(name)?;
        let is_it = |known: &&str| known.eq_ignore_ascii_case(value.trim());
        let found = known.iter().copied().find(is_it);
        if found.is_none() {
            let known = known.join(", ");
            self.warnings.push(format!(
                "{name} is ignored: `{value}` is not supported; use one of: {known}"
            ));
        }
        found
    }

    fn otlp_choice(&mut self, setting: &str, known: &[&'static str]) -> Option<&'static str> {
        let names = otlp_names(setting);
        names.iter().find_map(|name| self.choice(name, known))
    }

    /// The name of the variable that gives the setting, and its value.
    fn otlp(&self, setting: &str) -> Option<(String, String)> {
        let with_value = |name: String| (self.get)(&name).map(|value| (name, value));
        otlp_names(setting).into_iter().find_map(with_value)
    }

    fn file(&self, setting: &str) -> Result<Option<Vec<u8>>, String> {
        let Some((name, path)) = self.otlp(setting) else {
            return Ok(None);
        };
        // The value is not quoted: someone may have put the key itself there.
        match std::fs::read(path) {
            Ok(pem) if String::from_utf8_lossy(&pem).contains("-----BEGIN") => Ok(Some(pem)),
            Ok(_) => Err(format!("the file that {name} names is not in PEM")),
            Err(error) => Err(format!("cannot read the file that {name} names: {error}")),
        }
    }

    fn timeout(&mut self) -> Duration {
        let Some((name, value)) = self.otlp("TIMEOUT") else {
            return DEFAULT_TIMEOUT;
        };
        match value.trim().parse::<u32>() {
            // Zero means no limit.
            Ok(0) => Duration::from_millis(u32::MAX.into()),
            Ok(milliseconds) => Duration::from_millis(milliseconds.into()),
            Err(_) => {
                let warning =
                    format!("{name} is ignored: `{value}` is not a number of milliseconds");
                self.warnings.push(warning);
                DEFAULT_TIMEOUT
            }
        }
    }

    /// The resource attributes. They are read here because the SDK neither percent-decodes them nor lets
    /// `OTEL_SERVICE_NAME` override them.
    fn resource(&mut self, service: &'static str) -> Vec<KeyValue> {
        const NAME: &str = "OTEL_RESOURCE_ATTRIBUTES";
        let mut resource = vec![
            KeyValue::new("service.name", service),
            KeyValue::new("service.version", env!("CARGO_PKG_VERSION")),
        ];
        let decode = |text: &str| {
            percent_decode_str(text.trim())
                .decode_utf8_lossy()
                .into_owned()
        };
        let listed = (self.get)(NAME).unwrap_or_default();
        for pair in listed.split(',').filter(|pair| !pair.trim().is_empty()) {
            match pair
                .split_once('=')
                .map(|(key, value)| (decode(key), decode(value)))
            {
                Some((key, value)) if key == "service.name" && value.is_empty() => {}
                Some((key, value)) if !key.is_empty() => resource.push(KeyValue::new(key, value)),
                _ => self.warnings.push(format!(
                    "{NAME} has a part that is not key=value, which is ignored"
                )),
            }
        }
        let named = (self.get)("OTEL_SERVICE_NAME");
        resource.extend(named.map(|name| KeyValue::new("service.name", name)));
        resource
    }
}

/// The two variables that may hold `setting`. The one that is specific to traces takes precedence, so it comes first.
fn otlp_names(setting: &str) -> [String; 2] {
    ["TRACES_", ""].map(|signal| format!("OTEL_EXPORTER_OTLP_{signal}{setting}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(set: &[(&str, &str)]) -> (Result<Option<Settings>, String>, Vec<String>) {
        let endpoint = [("OTEL_EXPORTER_OTLP_ENDPOINT", "http://127.0.0.1:4318")];
        let get = |name: &str| {
            let found = set
                .iter()
                .chain(&endpoint)
                .find(|(other, _)| *other == name);
            found.map(|(_, value)| (*value).to_owned())
        };
        let mut warnings = Vec::new();
        let mut variables = Variables {
            get: &get,
            warnings: &mut warnings,
        };
        (variables.read("topup-api"), warnings)
    }

    #[test]
    fn a_value_that_is_not_understood_gets_one_warning_and_exporting_goes_on() {
        for (name, value) in [
            ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/json"),
            ("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", "pigeon"),
            ("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip"),
            ("OTEL_EXPORTER_OTLP_TIMEOUT", "10s"),
            ("OTEL_TRACES_EXPORTER", "zipkin"),
            ("OTEL_TRACES_SAMPLER", "xray"),
            ("OTEL_SDK_DISABLED", "yes"),
            ("OTEL_RESOURCE_ATTRIBUTES", "a=1,b"),
        ] {
            let (settings, warnings) = read(&[(name, value)]);
            assert!(!settings.unwrap().unwrap().is_grpc);
            assert!(
                matches!(&warnings[..], [one] if one.starts_with(name)),
                "{warnings:?}"
            );
        }
        let (settings, _) = read(&[
            ("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", "pigeon"),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", "GRPC"),
        ]);
        assert!(settings.unwrap().unwrap().is_grpc);
    }

    #[test]
    fn only_its_own_key_names_the_service() {
        for (attributes, variable, name) in [
            ("k8s.service.name=web", None, "topup-api"),
            ("note=service.name=x,service.name=", None, "topup-api"),
            ("a=1, service.name = pay%2Cment", None, "pay,ment"),
            ("service.name=listed", Some("named"), "named"),
        ] {
            let mut set = vec![("OTEL_RESOURCE_ATTRIBUTES", attributes)];
            set.extend(variable.map(|name| ("OTEL_SERVICE_NAME", name)));
            let resource = read(&set).0.unwrap().unwrap().resource;
            let last = resource
                .iter()
                .rfind(|pair| pair.key.as_str() == "service.name");
            assert_eq!(last.unwrap().value.as_str(), name);
        }
    }
}
