//! Compiles amber manifests to a scenario and diagnostics.

mod diagnostic;
pub mod encoding;
pub mod scenario;
pub mod syntax;

pub use diagnostic::{
    Diagnostic, ExcerptLine, Location, Severity, Source, Span, Style, harmless, nearest,
};
pub use scenario::Scenario;
