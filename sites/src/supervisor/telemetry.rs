//! How a program is told where to send its own telemetry.

use crate::control::SiteKind;
use crate::plan::Program;
use crate::site::host_ports;

/// Slots count up from the next one.
const FIRST_CHOICE: u16 = 19_999;

/// A loopback port that the program has no other use for. A VM gets none, having no environment.
pub(super) fn port(program: &Program) -> Option<u16> {
    let endpoints = program.endpoints.iter().map(|endpoint| endpoint.port);
    let taken = endpoints.chain(program.slots.iter().map(|slot| slot.port));
    let mut ports = (1..=FIRST_CHOICE).rev();
    let free = ports.find(|port| taken.clone().all(|taken| taken != *port));
    let free = free.filter(|_| program.site != SiteKind::Vm)?;
    Some(host_ports::for_slot(&program.moniker, free))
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
