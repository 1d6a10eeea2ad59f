//! Plans an amber scenario, runs its programs and links them.

pub mod control;
pub mod inputs;
pub mod links;
pub mod plan;
pub mod traffic;
