//! Compiles amber manifests to a scenario and diagnostics.
