//! Compiles amber manifests to a scenario and diagnostics.
//!
//! [`compile`] reads each manifest (`syntax`, `manifest`, `schema`), finds the ones it names
//! (`resolve`), joins them (`config`, `link`), warns (`lint`) and simplifies (`passes`).
//! [`Overlays`] then adds interposers, from answers that the caller fetches.
//! [`evaluate`] later turns a program of the result into concrete values.

mod compile;
mod config;
mod diagnostic;
pub mod dynamic;
pub mod encoding;
pub mod evaluate;
#[cfg(test)]
mod fuzz;
mod json;
pub mod limits;
mod link;
mod lint;
mod manifest;
mod output;
mod overlay;
mod passes;
mod resolve;
pub mod scenario;
mod schema;
pub mod syntax;

pub use compile::{Compilation, Input, Options, compile};
pub use diagnostic::{
    Diagnostic, ExcerptLine, Location, Severity, Source, Span, Style, harmless, nearest,
};
pub use overlay::{Application, Overlays};
pub use passes::Pruned;
pub use resolve::{FetchError, Fetched, Load};
pub use scenario::Scenario;
