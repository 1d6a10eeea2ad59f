//! Carries every connection between programs, and in and out of a scenario.
//!
//! This crate is internal to amber, and its API may change in any release.

mod a2a;
pub mod accept;
mod desk;
mod external;
mod http;
pub mod journal;
mod link;
pub mod mesh;
mod provider;
mod rolling;
mod service;
pub mod stand_in;
mod switchboard;
mod tcp;
mod telemetry;
#[cfg(test)]
mod tests;
pub mod traffic;
mod wiring;

pub use desk::{Desk, Extension, Pass, Unredeemed, Verdict};
pub use external::{External, Tls};
pub use http::server as http_server;
pub(crate) use http::turn_away;
pub use link::Link;
pub use provider::{Dial, Provider};
pub use service::Service;
pub use switchboard::Switchboard;
pub use tcp::copy_both_ways;
