//! How a program is told where to send its own telemetry.

use crate::control::SiteKind;
use crate::plan::Program;

/// A VM gets none, having no environment.
pub(super) fn port(program: &Program) -> Option<u16> {
    (program.site != SiteKind::Vm).then(|| program.spare_port(0))?
}

pub(super) fn variables(port: u16) -> [(String, String); 3] {
    [
        (
            "OTEL_EXPORTER_OTLP_ENDPOINT",
            &*format!("http://127.0.0.1:{port}"),
        ),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/protobuf"),
        ("OTEL_TRACES_SAMPLER", "always_on"),
    ]
    .map(|(name, value)| (name.to_owned(), value.to_owned()))
}
