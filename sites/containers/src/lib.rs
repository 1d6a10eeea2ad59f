//! The sites that run images, on Docker and on Kubernetes, and the compiled outputs.
//!
//! This crate is internal to amber, and its API may change in any release.

pub mod companion;
#[cfg_attr(target_os = "macos", path = "compose/unavailable.rs")]
mod compose;
pub mod gateway;
mod http_client;
mod kubernetes;
pub mod outputs;

pub use compose::{Compose, remove_containers};
pub use kubernetes::{Kubernetes, remove_namespaces};
