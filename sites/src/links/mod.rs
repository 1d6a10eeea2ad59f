//! Carries every connection between programs, and in and out of a scenario.

mod a2a;
mod desk;
mod external;
mod http;
mod link;
mod provider;
mod service;
mod switchboard;
mod tcp;
mod telemetry;
#[cfg(test)]
mod tests;
mod wiring;

pub(crate) use desk::{Desk, Extension, Pass, Unredeemed, Verdict};
pub(crate) use external::{External, Tls};
pub(crate) use http::{server as http_server, turn_away};
pub(crate) use link::Link;
pub(crate) use provider::{Dial, Provider};
pub(crate) use service::Service;
pub(crate) use switchboard::Switchboard;
pub(crate) use tcp::copy_both_ways;
