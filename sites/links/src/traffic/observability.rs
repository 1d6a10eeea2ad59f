use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use url::Url;

/// Where a run's interactions go.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Observability {
    /// To `observability/events.ndjson` in the run root.
    #[default]
    Local,
    Off,
    /// To this OTLP/HTTP base URL, along with the programs' output and their own telemetry.
    Otlp(Url),
}

impl FromStr for Observability {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text, Url::parse(text)) {
            ("local", _) => Ok(Self::Local),
            ("off" | "none", _) => Ok(Self::Off),
            (_, Ok(url)) if matches!(url.scheme(), "http" | "https") => Ok(Self::Otlp(url)),
            _ => Err(
                "expected `local`, `off`, or the base URL of an OTLP/HTTP collector, \
                      such as http://127.0.0.1:4318"
                    .to_owned(),
            ),
        }
    }
}

impl fmt::Display for Observability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Local => "local",
            Self::Off => "off",
            Self::Otlp(url) => url.as_str(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_a_mode_or_an_http_url() {
        assert_eq!("local".parse(), Ok(Observability::Local));
        assert_eq!("none".parse(), Ok(Observability::Off));
        assert!(matches!(
            "https://otel.test/base".parse(),
            Ok(Observability::Otlp(_))
        ));
        for bad in ["", "on", "localhost:4318", "grpc://otel.test:4317"] {
            assert!(bad.parse::<Observability>().is_err(), "{bad}");
        }
    }
}
