//! Bounds on what a scenario may ask of the compiler, all far above real use.

use crate::Diagnostic;

/// Bytes in a local manifest or in a file that it refers to.
pub(crate) const MAX_FILE_BYTES: u64 = 16 << 20;
/// Bytes in a manifest that is fetched over HTTP.
pub const MAX_REMOTE_BYTES: u64 = 1 << 20;
/// Bytes in a Scenario IR file or a bundle's index.
pub const MAX_IR_BYTES: u64 = 512 << 20;

/// Brackets inside one another. The IR that a manifest becomes must still be readable as JSON.
pub(crate) const MAX_NESTING: usize = 100;
/// Manifests inside one another.
pub(crate) const MAX_DEPTH: usize = 256;
pub const MAX_COMPONENTS: usize = 100_000;
/// Bytes of manifest text, counting a manifest once for each component made from it.
pub(crate) const MAX_SCENARIO_BYTES: usize = 256 << 20;
pub(crate) const MAX_EDGES: usize = 1_000_000;
/// Endpoints or mounts of one program, after `each`.
pub(crate) const MAX_EXPANDED: usize = 10_000;
/// Subschemas of one `config_schema`, counting each once for every `$ref` to it.
pub(crate) const MAX_SUBSCHEMAS: usize = 100_000;
/// Bytes of one component's config, and of all of them, after references are filled in.
pub(crate) const MAX_CONFIG_BYTES: usize = 16 << 20;
pub(crate) const MAX_TOTAL_CONFIG_BYTES: usize = 256 << 20;

/// Errors of one sort that are reported for one manifest.
pub(crate) const MAX_REPORTED: usize = 100;

pub(crate) fn exceeded(message: String) -> Diagnostic {
    Diagnostic::coded("compiler::limit_exceeded", message)
}
