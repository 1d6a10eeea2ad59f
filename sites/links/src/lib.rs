//! Carries every connection between programs, and in and out of a scenario.
//!
//! This crate is internal to amber, and its API may change in any release.

mod a2a;
pub mod accept;
mod api_handler;
mod external;
mod http;
pub mod journal;
mod link;
mod link_registry;
pub mod mesh;
mod provider;
mod rolling;
mod service;
pub mod stand_in;
mod stream;
mod tcp;
mod telemetry;
#[cfg(test)]
mod tests;
pub mod traffic;
mod wiring;

pub use api_handler::{ApiHandler, DynamicRoute, RefError, RoutedCall, Verdict};
pub use external::{External, Tls};
pub(crate) use http::refuse_request;
pub use http::server as http_server;
pub use link::Link;
pub use link_registry::LinkRegistry;
pub use provider::{Dial, Provider};
pub use service::Service;
pub use stream::{BoxStream, Stream};
pub use tcp::copy_both_ways;
